"""Find where the trigrams of a query were heard in their order.

Each place in the query has several posting lists: its trigram, and what that may be heard as. The
best of them in a cell votes for the cells where the query's middle would then lie.
"""

import numpy as np

from phonespot.kernels.cpu.lanes import (
    LANES,
    at_least,
    first_bit,
    higher,
    load,
    plus,
    prefetch,
    spread,
    store,
)
from phonespot.kernels.index.marks import SCORE_BITS, lowest_kept
from phonespot.kernels.index.postings import raise_cells
from phonespot.kernels.jit import Bytes, Longs, kernel

CELL_NODES = 8  # about four phones

# Columns of a place: where its lists end, and how many cells after the middle it may lie.
LISTS_END, NEAREST, FARTHEST = range(3)

_LONGEST_PEAK = 4  # cells; a longer level stretch is several peaks


@kernel
def cell_votes(data: Bytes, spans: Longs, gains: Bytes, places: Longs, cells: int) -> Bytes:
    """The summed votes for each cell, and for some more. `gains` is by (list, level)."""
    margin = first = 0
    for place in places:
        margin = max(margin, -place[NEAREST], place[FARTHEST])
    for span in spans:
        prefetch(data, span[0])
    totals = np.zeros(cells + 2 * LANES, np.uint8)
    best = np.zeros(len(totals) + 2 * margin, np.uint8)
    own = best[margin : margin + cells]
    for place in places:
        for number in range(first, place[LISTS_END]):
            if spans[number, 0] < spans[number, 1]:
                raise_cells(data, spans[number, 0], spans[number, 1], gains[number], own)
        first, nearest, farthest = place[LISTS_END], place[NEAREST], place[FARTHEST]
        for cell in range(0, cells, LANES):
            vote = higher(load(best, margin + cell + nearest), load(best, margin + cell + farthest))
            for offset in range(nearest + 1, farthest):
                vote = higher(vote, load(best, margin + cell + offset))
            store(totals, cell, plus(load(totals, cell), vote))
        for cell in range(0, cells, LANES):
            store(best, margin + cell, spread(0))
    return totals


@kernel
def vote_peaks(totals: Bytes, ranges: Longs, tally: Longs, wanted: int) -> Longs:
    """Marks at the peaks of `cell_votes` that lie in these ranges of nodes."""
    floor, count, done = lowest_kept(tally, wanted), 0, 0
    marks = np.empty(len(totals), np.int64)
    for span in ranges:
        end = (span[1] + CELL_NODES - 1) // CELL_NODES
        start = span[0] // CELL_NODES
        for block in range(start, end, LANES):
            high = at_least(load(totals, block), spread(floor))
            while high:
                cell = block + first_bit(high)
                high &= high - 1
                score = totals[cell]
                if done <= cell < end and (cell == start or totals[cell - 1] <= score):
                    done = cell + 1
                    while done < min(end, cell + _LONGEST_PEAK) and totals[done] == score:
                        done += 1
                    if done == end or totals[done] <= score:
                        marks[count] = (cell + done) * CELL_NODES // 2 << SCORE_BITS | score
                        tally[score] += 1
                        count += 1
    return marks[:count].copy()
