"""Keep one of each group of detections that share a stretch of time."""

import numpy as np
from numpy.typing import NDArray

from phonespot.kernels.jit import Doubles, Longs, kernel


@kernel
def unbeaten(groups: Longs, starts: Longs, ends: Longs, scores: Doubles) -> NDArray[np.bool_]:
    """Which intervals overlap no better one of their group. Sorted by group, then start.

    Of two with the same score, the first is the better.
    """
    kept = np.ones(len(scores), np.bool_)
    for one in range(len(scores)):
        for other in range(one + 1, len(scores)):
            if groups[other] != groups[one] or starts[other] >= ends[one]:
                break
            kept[other if scores[other] <= scores[one] else one] = False
    return kept
