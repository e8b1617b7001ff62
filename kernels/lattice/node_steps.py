"""From nodes to the steps at which they start."""

import numpy as np

from phonespot.kernels.jit import Bytes, Longs, kernel
from phonespot.kernels.lattice.lattice_layout import STEPS


@kernel
def steps_between(nodes: Bytes, firsts: Longs, ends: Longs) -> Longs:
    """How long each run of nodes lasts."""
    steps = np.zeros(len(firsts), np.int64)
    for run in range(len(firsts)):
        for node in range(firsts[run], ends[run]):
            steps[run] += nodes[node, STEPS]
    return steps
