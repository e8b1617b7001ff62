"""What the score of a match goes by.

Stored profiles name these features, so one may be added here but never changed or removed.
"""

import numpy as np

from phonespot.kernels.jit import Doubles, Longs, kernel
from phonespot.kernels.lattice.lattice_layout import COSTS_PER_NAT
from phonespot.kernels.match.lattice_match import (
    EDGE_COST,
    END_STEP,
    FIRST_STEP,
    RIVALRY,
    RIVALRY_PER_NAT,
    TOTAL_COST,
)

FEATURES = (
    "bias",
    "cost",
    "cost_per_phone",
    "word_edges",
    "rivalry",
    "log_phones",
    "log_pronunciation",
    "pace",
    "pace_squared",
)
_COUNT = len(FEATURES)
# Sums grow with a query's length. A longer one counts as this many phones that are matched as well.
_LONGEST_FITTED = 16


@kernel
def feature_rows(matches: Longs, phones: int, probability: float) -> Doubles:
    """(feature, match), for a pronunciation of this length and probability."""
    rows, share = np.empty((_COUNT, len(matches))), min(1, _LONGEST_FITTED / phones)
    for number, match in enumerate(matches):
        cost = (match[TOTAL_COST] - match[EDGE_COST]) / COSTS_PER_NAT
        pace = np.log(max(match[END_STEP] - match[FIRST_STEP], 1) / phones)
        values = (
            1.0,
            cost * share,
            cost / phones,
            match[EDGE_COST] / COSTS_PER_NAT * share,
            match[RIVALRY] / RIVALRY_PER_NAT / phones,
            np.log(phones * share),
            np.log(probability),
            pace,
            pace * pace,
        )
        for feature, value in enumerate(values):
            rows[feature, number] = value
    return rows
