"""How loud a stretch of audio is at its loudest."""

import numpy as np

from phonespot.kernels.cpu.simd import LANES, filled, load, total
from phonespot.kernels.jit import Floats, bare_kernel


@bare_kernel
def loudest(samples: Floats, length: int) -> float:
    """The highest standard deviation among the whole steps of `length` samples."""
    highest = 0.0
    for first in range(0, len(samples) - length + 1, length):
        sums = squares = filled(0)
        for i in range(first, first + length, LANES):
            swing = load(samples, (i,)) - filled(samples[first])
            sums, squares = sums + swing, squares + swing * swing
        highest = max(highest, total(squares) / length - (total(sums) / length) ** 2)
    return float(np.sqrt(highest))
