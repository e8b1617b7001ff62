"""Logistic regression, which turns the features of a match into its probability."""

from collections.abc import Container, Mapping

import numpy as np
from scipy import optimize, special

from phonespot.kernels.jit import Doubles

_RIDGE = 0.05


def fit_logistic(
    features: Mapping[str, Doubles],
    is_right: np.ndarray,
    never_positive: Container[str] = (),
    known: Doubles | float = 0,
) -> dict[str, float]:
    """A weight for each feature. `known` is a part of the log odds that they need not explain."""
    table = np.column_stack(list(features.values()))
    spread = np.maximum(table.std(axis=0), 1)
    table /= spread

    def loss_and_gradient(weights: Doubles) -> tuple[float, Doubles]:
        logits = table @ weights + known
        loss = np.logaddexp(0, logits).sum() - logits[is_right].sum()
        gradient = (special.expit(logits) - is_right) @ table
        return loss + _RIDGE * weights @ weights / 2, gradient + _RIDGE * weights

    bounds = [(None, 0 if name in never_positive else None) for name in features]
    fit = optimize.minimize(loss_and_gradient, np.zeros(len(spread)), jac=True, bounds=bounds)
    return dict(zip(features, (fit.x / spread).round(4).tolist(), strict=True))
