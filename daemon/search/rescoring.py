"""A second opinion on a term's best matches, from the words that could have been said there.

Both opinions are probabilities, so a match that gets only the first ranks among the others.
Stored profiles name these features: one may be added here but never changed or removed.
"""

from collections.abc import Iterator

import numpy as np

from phonespot.kernels.jit import Doubles, Longs
from phonespot.models.pronunciation import Pronunciation
from phonespot.search.calibration import probabilities
from phonespot.search.detections import Occurrences
from phonespot.search.rivals import Spot, log_odds
from phonespot.search.scope import Region
from phonespot.search.term import Term

LOWEST_RESCORED = 2e-3
MOST_PHONES = 24  # nothing rivals a longer phrase
_HOPELESS = -6.0  # log odds, below which a nat tells less
_NEAR = 1e-9


def rescoring_features(
    scores: Doubles, variants: list[Pronunciation], spots: list[Spot]
) -> dict[str, Doubles]:
    odds, ones = log_odds(variants, spots), np.ones(len(scores))
    scores = np.clip(scores, _NEAR, 1 - _NEAR)
    return {
        "bias": ones,
        "match": np.log(scores / (1 - scores)),
        "ahead": np.maximum(odds, 0),
        "behind": np.clip(odds, _HOPELESS, 0),
        "far_behind": np.minimum(odds - _HOPELESS, 0),
        "log_phones": ones * np.log(len(variants[0].phones)),
        "phrase": ones * (len(variants[0].words) > 1),
    }


def rescored(term: Term, regions: list[Region], found: Occurrences, count: int) -> Occurrences:
    """The best `count` are scored again, where their pack has weights for it."""
    found = found.take(np.argsort(found["region"], kind="stable"))
    numbers, scores = found["region"], found["score"]
    for rows in _best_by_profile(regions, numbers, scores, count):
        profile = regions[numbers[rows[0]]].segment.profile
        variants = term.pronunciations(profile.language)
        is_code = term.grammar(profile.language)  # which has met its rivals already
        if profile.rescoring and not is_code and len(variants[0].phones) <= MOST_PHONES:
            places = found[["region", "first_node", "end_node"]][rows].tolist()
            spots = [Spot(regions[number].segment, first, end) for number, first, end in places]
            features = rescoring_features(scores[rows], variants, spots)
            scores[rows] = probabilities(features, profile.rescoring)
    return found


def _best_by_profile(
    regions: list[Region], numbers: Longs, scores: Doubles, count: int
) -> Iterator[Longs]:
    likely, chosen = np.flatnonzero(scores >= LOWEST_RESCORED), dict[str, list[int]]()
    for row in likely[np.argsort(-scores[likely], kind="stable")[:count]]:
        chosen.setdefault(regions[numbers[row]].segment.profile.name, []).append(row)
    return map(np.array, chosen.values())
