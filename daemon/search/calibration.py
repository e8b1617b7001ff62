"""From a match to the probability that it is right: a logistic model whose weights are the pack's.

Stored profiles name these features, so one may be added here but never changed or removed.
"""

import numpy as np

from phonespot.kernels.jit import Doubles, Longs
from phonespot.kernels.lattice.lattice_layout import COSTS_PER_NAT
from phonespot.kernels.match.lattice_match import (
    EDGE_COST,
    END_STEP,
    FIRST_STEP,
    RIVALRY,
    RIVALRY_PER_NAT,
    TOTAL_COST,
)
from phonespot.models.pronunciation import Pronunciation

# A score presumes a word that is said a few times an hour: once in this long.
PRESUMED_SECONDS = 1500
# Sums grow with a query's length. A longer one counts as this many phones that are matched as well.
_LONGEST_FITTED = 16


def match_features(matches: Longs, pronunciation: Pronunciation) -> dict[str, Doubles]:
    return features_of(matches, len(pronunciation.phones), pronunciation.probability)


def features_of(
    matches: Longs, phones: int | Longs, probability: float | Doubles
) -> dict[str, Doubles]:
    """With the length and the probability of the pronunciation: one for all, or one for each."""
    ones = np.ones(len(matches))
    cost = (matches[:, TOTAL_COST] - matches[:, EDGE_COST]) / COSTS_PER_NAT
    steps = matches[:, END_STEP] - matches[:, FIRST_STEP]
    pace = np.log(np.maximum(steps, 1) / phones)
    share = np.minimum(1, _LONGEST_FITTED / phones)
    return {
        "bias": ones,
        "cost": cost * share,
        "cost_per_phone": cost / phones,
        "word_edges": matches[:, EDGE_COST] / COSTS_PER_NAT * share,
        "rivalry": matches[:, RIVALRY] / RIVALRY_PER_NAT / phones,
        "log_phones": ones * np.log(phones * share),
        "log_pronunciation": ones * np.log(probability),
        "pace": pace,
        "pace_squared": pace**2,
    }


def probabilities(features: dict[str, Doubles], weights: dict[str, float]) -> Doubles:
    logits = sum(weights.get(name, 0) * values for name, values in features.items())
    return np.asarray(np.exp(-np.logaddexp(0, -logits)))
