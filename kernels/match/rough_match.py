"""`lattice_match.py` with a byte for each state, and all of a node's states in one vector.

A lane is a phone of a pronunciation, and several pronunciations lie side by side. It gives costs
only, stops counting at 255, and deletes at most one phone at a node.
"""

import numpy as np

from phonespot.kernels.cpu.lanes import (
    FULL,
    LANES,
    load,
    lower,
    lowest,
    plus,
    prefetch,
    shifted,
    spread,
    store,
)
from phonespot.kernels.index.marks import SCORE_BITS, lowest_kept
from phonespot.kernels.jit import Bytes, Longs, kernel
from phonespot.kernels.lattice.lattice_layout import (
    COST,
    DEGREE,
    EDGES,
    MAX_SPAN,
    PHONE,
    SPAN,
    STEPS,
)

# Where the rows of a table start. Each of the first four has a row for any byte.
SUBSTITUTION, INSERTION, EDGE, PAUSE, DELETION = range(0, 1025, 256)
# OPENING is the cost of starting at a lane, and CLOSING that of ending there. JOINING is 0 if the
# lane carries on from the one before it.
OPENING, CLOSING, JOINING, ROWS = range(DELETION + 1, DELETION + 5)

STRIDE = 4  # nodes that share one result

_CACHE_LINE = 64
_FETCHED_LINES = 10  # about the arcs of one candidate


@kernel
def _lower_costs(nodes: Bytes, arcs: Bytes, span: Longs, table: Bytes, costs: Bytes) -> None:
    """Lower each STRIDE's cost to that of the cheapest match that ends there."""
    first, end, arc = span[0], span[1], span[2]
    ring = costs[-(MAX_SPAN + 1) * LANES :]
    for slot in range(MAX_SPAN + 1):
        store(ring, slot * LANES, spread(FULL))
    deletion, closing = load(table, DELETION * LANES), load(table, CLOSING * LANES)
    opening, joining = load(table, OPENING * LANES), load(table, JOINING * LANES)
    best = spread(FULL)
    for node in range(first, end):
        state = load(ring, (node & MAX_SPAN) * LANES)
        store(ring, (node & MAX_SPAN) * LANES, spread(FULL))
        state = lower(state, plus(lower(plus(shifted(state), joining), opening), deletion))
        best = lower(best, state)
        if (node - first) % STRIDE == STRIDE - 1:
            at = np.uint64((node - first) // STRIDE)
            costs[at], best = min(costs[at], lowest(plus(best, closing))), spread(FULL)

        here = np.uint64(node)  # unsigned, which spares numba's test for a negative index
        ready = lower(plus(shifted(state), joining), opening)
        ready = plus(ready, load(table, (EDGE + nodes[here, EDGES]) * LANES))
        state = plus(state, load(table, (PAUSE + nodes[here, STEPS]) * LANES))
        last = min(arc + nodes[here, DEGREE], len(arcs))
        while arc < last:
            phone, slot = arcs[np.uint64(arc), PHONE], node + arcs[np.uint64(arc), SPAN] & MAX_SPAN
            heard = plus(ready, load(table, (SUBSTITUTION + phone) * LANES))
            extra = plus(state, load(table, (INSERTION + phone) * LANES))
            reached = plus(lower(heard, extra), spread(arcs[np.uint64(arc), COST]))
            store(ring, slot * LANES, lower(load(ring, slot * LANES), reached))
            arc += 1
    state = load(ring, (end & MAX_SPAN) * LANES)
    state = lower(state, plus(lower(plus(shifted(state), joining), opening), deletion))
    at = np.uint64((end - first) // STRIDE)
    costs[at] = min(costs[at], lowest(plus(lower(best, state), closing)))


@kernel
def rough_match(
    nodes: Bytes, arcs: Bytes, ranges: Longs, tables: Bytes, tally: Longs, wanted: int
) -> Longs:
    """Marks, scored FULL - cost, at most STRIDE nodes before the cheapest matches end.

    `ranges` is as for `match_lattice`. `tables` is (groups of pronunciations, ROWS, LANES).
    """
    floor, count, longest, room = lowest_kept(tally, wanted), 0, 0, 0
    for span in ranges:
        strides = (span[1] - span[0]) // STRIDE + 1
        longest, room = max(longest, strides), room + strides
    marks = np.empty(room, np.int64)
    costs = np.empty(longest + 1 + (MAX_SPAN + 1) * LANES, np.uint8)  # and the ring of states
    for number, span in enumerate(ranges):
        for line in range(_FETCHED_LINES):
            prefetch(arcs, 3 * ranges[min(number + 1, len(ranges) - 1), 2] + line * _CACHE_LINE)
        strides, before = (span[1] - span[0]) // STRIDE + 1, FULL
        for stride in range(strides + 1):
            costs[stride] = FULL
        for group in range(len(tables)):
            _lower_costs(nodes, arcs, span, tables[group], costs)
        for stride in range(strides):
            cost = costs[stride]
            if FULL - cost >= floor and cost < before and cost <= costs[stride + 1]:
                marks[count] = span[0] + stride * STRIDE << SCORE_BITS | FULL - cost
                tally[FULL - cost] += 1
                count += 1
            before = cost
    return marks[:count].copy()
