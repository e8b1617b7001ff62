"""The words heard around a hit. They are rough: the network was made to find sounds."""

from itertools import islice

import numpy as np

from phonespot.kernels.words.word_pass import Columns
from phonespot.kernels.words.word_rivals import part_of
from phonespot.models.word_model import WordModel
from phonespot.search.detections import Occurrences
from phonespot.search.hits import Finding
from phonespot.search.methods.word_lattice import word_model
from phonespot.search.query.syntax import GAP
from phonespot.search.scope import Region
from phonespot.search.surroundings import Spot, columns_around, spots_of
from phonespot.search.wording import best_words

_NODES = 50  # on each side: about two seconds of speech
_WORD_BEAM, _PATH_BEAM = 8.5, 7.0


def contexts_of(findings: list[Finding], regions: list[Region]) -> list[str | None]:
    """Of the phrases that NEAR joins, each has its own."""
    texts = iter(words_around(np.concatenate([finding.rows for finding in findings]), regions))
    each = ([*islice(texts, len(finding.rows))] for finding in findings)
    return [None if None in own else GAP.join(dict.fromkeys(filter(None, own))) for own in each]


def words_around(found: Occurrences, regions: list[Region]) -> list[str | None]:
    """None where the language has no word model."""
    texts: list[str | None] = [None] * len(found)
    for rows, spots in spots_of(found, regions):
        model = word_model(spots[0].segment.profile.language)
        columns, places = columns_around(spots, _NODES)
        for row, spot, (first, _, _, end) in zip(rows, spots, places.tolist(), strict=True):
            texts[row] = " ".join(_whole_words(part_of(columns, first, end), spot, model))
    return texts


def _whole_words(columns: Columns, spot: Spot, model: WordModel) -> list[str]:
    """A word at an end may be cut, unless the recording ends there too."""
    _, words = best_words(columns, model, _WORD_BEAM, _PATH_BEAM)
    first, end = spot.segment.part_nodes(spot.first_node)
    is_cut = int(spot.first_node - _NODES > first), int(spot.end_node + _NODES < end)
    return [model.spelling(word) for word in words[is_cut[0] : len(words) - is_cut[1]].tolist()]
