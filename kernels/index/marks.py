"""The promising places that one pass of a search hands to the next.

A mark is node << SCORE_BITS | score. A pass counts the scores of all its marks in a tally, so it
need not write down a place that has already been beaten often enough.
"""

import numpy as np

from phonespot.kernels.jit import Longs, kernel

SCORE_BITS = 8
SCORES = 1 << SCORE_BITS


@kernel
def lowest_kept(tally: Longs, wanted: int) -> int:
    """The score of the last of the best `wanted`, and at least 1. Ties with it are kept too."""
    score, better = SCORES - 1, tally[SCORES - 1]
    while better < wanted and score > 1:
        score -= 1
        better += tally[score]
    return score


@kernel
def ranges_around(marks: Longs, floor: int, before: int, after: int, nodes: int) -> Longs:
    """First and end nodes around the marks that reach `floor`, joined where they touch."""
    ranges, count = np.empty((len(marks), 2), np.int64), 0
    for mark in marks:
        if mark & SCORES - 1 >= floor:
            first = max(0, (mark >> SCORE_BITS) - before)
            if count == 0 or first > ranges[count - 1, 1]:
                ranges[count, 0] = first
                count += 1
            ranges[count - 1, 1] = min(nodes, (mark >> SCORE_BITS) + after)
    return ranges[:count]
