"""Yes or no, without tuning."""

import math
from collections.abc import Callable
from typing import Annotated

import numpy as np
from msgspec import Meta
from numpy.typing import NDArray

from phonespot.search.errors import QueryError
from phonespot.search.methods.parameters import Parameters, configured

Doubles = NDArray[np.float64]  # not the kernels' own, since a client of daemons loads no numba

DEFAULT_RULE = "likely"
# From the scores of a term's candidates and the seconds searched to the lowest score accepted.
# Of the scores under LOWEST_CANDIDATE a rule may use only the sum, which is all that tallies keep.
Rule = Callable[[Doubles, float], float]

# A reader minds a miss and a false hit about equally. If scores are probabilities, the F-measure is
# best at a threshold of half its own value, and that is near 0.8.
LIKELY = 0.4

# NIST's term-weighted value counts a false alarm this much dearer than a miss, per second.
BETA = 999.9
# On minutes of speech that measure would refuse everything, so it assumes an hour at least.
_FEWEST_SECONDS = 3600
# It would also accept any guess at a rare word in a large archive, and refuse good hits on a
# common word; neither is what someone reading the hits wants.
_LOWEST, _HIGHEST = 0.25, 0.7

# The mixture is of plausible candidates. The thousands below this would make its wrong class so
# narrow that everything else looked right.
LOWEST_CANDIDATE = 0.02
# The prior is a few imagined candidates of each class, wrong then right, at these mean distances
# from the class's end of the scale. It decides for a term with few candidates of its own.
_PRIOR_COUNTS = np.array([4.0, 2.0])
_PRIOR_DISTANCES = np.array([0.12, 0.2])
_EM_ROUNDS = 30


def twv_threshold(probabilities: Doubles, seconds: float) -> float:
    """The threshold with the best expected term-weighted value (Miller et al., 2007)."""
    expected = max(1.0, float(probabilities.sum()))
    best = expected / (max(seconds, _FEWEST_SECONDS) / BETA + expected * (BETA - 1) / BETA)
    return min(max(best, _LOWEST), _HIGHEST)


class Mixture(Parameters, frozen=True):
    """Wrong scores fall away exponentially from 0, right ones from 1 (Can and Saraçlar, 2009)."""

    alpha: Annotated[float, Meta(ge=1e-6, le=1e6)] = 1.0  # a false alarm's cost, in misses

    def __call__(self, scores: Doubles, seconds: float) -> float:
        return bayes_threshold(*fit_mixture(scores), self.alpha)


def bayes_threshold(shares: Doubles, rates: Doubles, alpha: float) -> float:
    """The threshold with the least risk. It is over 1 if no score is worth the risk."""
    wrong, right = rates
    odds = alpha * shares[0] * wrong / (shares[1] * right)
    return max(float((right + math.log(odds)) / (wrong + right)), LOWEST_CANDIDATE)


def fit_mixture(scores: Doubles) -> tuple[Doubles, Doubles]:
    """The shares and the rates of the wrong and the right class, by maximum a posteriori EM."""
    scores = scores[scores >= LOWEST_CANDIDATE]
    distances = np.stack([scores, 1 - scores], axis=1)
    counts, rates = _PRIOR_COUNTS, 1 / _PRIOR_DISTANCES
    for _ in range(_EM_ROUNDS):
        joint = np.log(counts * rates) - rates * distances
        owners = np.exp(joint - np.logaddexp(joint[:, :1], joint[:, 1:]))
        counts = _PRIOR_COUNTS + owners.sum(axis=0)
        rates = counts / (_PRIOR_COUNTS * _PRIOR_DISTANCES + (owners * distances).sum(axis=0))
    return counts / counts.sum(), rates


def rule_named(rule: str | float | None) -> Rule:
    """`likely`, `twv`, `mixture`, `mixture:alpha=10`, or one threshold, as number or text."""
    if rule is None or rule == DEFAULT_RULE:
        rule = LIKELY
    if rule == "twv":
        return twv_threshold
    if isinstance(rule, str) and rule.partition(":")[0] == "mixture":
        return configured(Mixture, rule)
    try:
        threshold = float(rule)
    except (ValueError, OverflowError):
        threshold = math.nan
    if not 0 <= threshold <= 1:
        raise QueryError(
            f"a threshold is likely, twv, mixture or a number from 0 to 1, not {str(rule)[:40]!r}"
        )
    return lambda scores, seconds: threshold
