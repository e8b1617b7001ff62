"""The words heard around a hit. They are rough: the network was made to find sounds."""

from itertools import islice

import numpy as np

from phonespot.search.hits import Finding
from phonespot.search.methods.word_lattice import has_word_model, word_model
from phonespot.search.query.syntax import GAP
from phonespot.search.scope import Region
from phonespot.search.surroundings import MOST_AROUND, Spot, columns_around, spots_of
from phonespot.search.wording import best_words

_WORD_BEAM, _PATH_BEAM = 8.5, 7.0


def contexts_of(findings: list[Finding], regions: list[Region]) -> list[str | None]:
    """Of the phrases that NEAR joins, each has its own."""
    texts = map(words_around, spots_of(np.concatenate([each.rows for each in findings]), regions))
    each = ([*islice(texts, len(finding.rows))] for finding in findings)
    return [None if None in own else GAP.join(dict.fromkeys(filter(None, own))) for own in each]


def words_around(spot: Spot) -> str | None:
    """None where the language has no word model."""
    if not has_word_model(language := spot.profile.language):
        return None
    _, words = best_words(columns_around(spot, MOST_AROUND)[0], language, _WORD_BEAM, _PATH_BEAM)
    # A word at an end may be cut, unless the recording ends there too.
    first = int(spot.first_node > MOST_AROUND)
    end = len(words) - (spot.end_node + MOST_AROUND < len(spot.lattice.nodes))
    return " ".join(map(word_model(language).spelling, words[first:end].tolist()))
