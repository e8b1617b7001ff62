"""From a match to the probability that it is right: a logistic model with the pack's weights."""

import numpy as np

from phonespot.kernels.jit import Doubles, Longs
from phonespot.kernels.match.match_features import FEATURES, feature_rows
from phonespot.models.pronunciation import Pronunciation

# A score presumes a word that is said a few times an hour: once in this long.
PRESUMED_SECONDS = 1500


def match_features(matches: Longs, pronunciation: Pronunciation) -> dict[str, Doubles]:
    rows = feature_rows(matches, len(pronunciation.phones), float(pronunciation.probability))
    return dict(zip(FEATURES, rows, strict=True))


def probabilities(features: dict[str, Doubles], weights: dict[str, float]) -> Doubles:
    logits = sum(weights.get(name, 0) * values for name, values in features.items())
    return np.asarray(np.exp(-np.logaddexp(0, -logits)))
