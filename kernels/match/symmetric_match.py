"""James and Young's symmetric dynamic programming, with their limits on insertions and degree.

Only a phone of the shortest duration may be inserted, and only one between two query phones. Only
the `degree` cheapest arcs that leave a node are seen, so a degree of 1 leaves the best path.
"""

from typing import NamedTuple

import numpy as np

from phonespot.kernels.jit import Bytes, Longs, kernel
from phonespot.kernels.lattice.lattice_layout import (
    BLANK,
    COST,
    DEGREE,
    LONGEST_PAUSE,
    MAX_SPAN,
    PHONE,
    SPAN,
    STEPS,
)

# A state holds its cost and, counted down so that the shorter of two equal matches wins, its start.
_COST_UNIT = 1 << 32
_LATEST_START = _COST_UNIT - 1
_UNREACHED = 1 << 61


class Penalties(NamedTuple):
    """In lattice cost units. One over `max_cost` forbids its edit."""

    substitution: Longs  # (any byte as the heard phone, query phone)
    deletion: Longs  # (query phone)
    insertion: int
    max_cost: int
    degree: int


@kernel
def _rank(arcs: Bytes, arc: int) -> int:
    """The cheaper arc comes first, then the longer."""
    return int(arcs[arc, COST] << 16 | MAX_SPAN - arcs[arc, SPAN] << 8 | arcs[arc, PHONE])


@kernel
def _last_rank(arcs: Bytes, first: int, end: int, degree: int) -> int:
    if end - first <= degree:
        return _UNREACHED
    last = -1
    for _ in range(degree):
        following = _UNREACHED
        for arc in range(first, end):
            rank = _rank(arcs, arc)
            following = min(following, rank if rank > last else _UNREACHED)
        last = following
    return last


@kernel
def match_symmetric(nodes: Bytes, arcs: Bytes, ranges: Longs, penalties: Penalties) -> Longs:
    """The cheapest of each group of overlapping matches: first node, end node and cost.

    A row of `ranges` starts with a first node, an end node, and the first node's arc.
    """
    substitution, deletion, insertion, max_cost, degree = penalties
    length = len(deletion)
    # Rings of the nodes ahead, by query phones done: all paths, and those that may still insert.
    every = np.empty((MAX_SPAN + 1, length + 1), np.int64)
    clean = np.empty_like(every)
    found, count = np.empty(((ranges[:, 1] - ranges[:, 0]).sum(), 3), np.int64), 0
    for row in range(len(ranges)):
        every[:], clean[:] = _UNREACHED, _UNREACHED
        end, arc = ranges[row, 1], ranges[row, 2]
        for node in range(ranges[row, 0], end + 1):
            here = node & MAX_SPAN
            every[here, 0] = _LATEST_START - node
            for done in range(1, length + 1):
                deleted = every[here, done - 1] + deletion[done - 1] * _COST_UNIT
                clean[here, done] = min(clean[here, done], deleted)
                every[here, done] = min(every[here, done], clean[here, done])

            cost = every[here, length] // _COST_UNIT
            first = _LATEST_START - every[here, length] % _COST_UNIT
            if cost <= max_cost and first < node:
                is_new = count == 0 or first >= found[count - 1, 1]
                count += is_new
                if is_new or cost < found[count - 1, 2]:
                    found[count - 1, 0], found[count - 1, 1] = first, node
                    found[count - 1, 2] = cost
            if node == end or arc + nodes[node, DEGREE] > len(arcs):
                break

            end_arc = arc + nodes[node, DEGREE]
            last_rank = _last_rank(arcs, arc, end_arc, degree)
            for leaving in range(arc, end_arc if nodes[node, STEPS] <= LONGEST_PAUSE else arc):
                if _rank(arcs, leaving) > last_rank:
                    continue
                phone, own = arcs[leaving, PHONE], arcs[leaving, COST] * _COST_UNIT
                there = node + arcs[leaving, SPAN] & MAX_SPAN
                if phone == BLANK:
                    for done in range(1, length):
                        clean[there, done] = min(clean[there, done], clean[here, done] + own)
                        every[there, done] = min(every[there, done], every[here, done] + own)
                    continue
                for done in range(length):
                    heard = every[here, done] + own + substitution[phone, done] * _COST_UNIT
                    clean[there, done + 1] = min(clean[there, done + 1], heard)
                for done in range(1, length if arcs[leaving, SPAN] == 1 else 0):
                    extra = clean[here, done] + own + insertion * _COST_UNIT
                    every[there, done] = min(every[there, done], extra)
            for done in range(length + 1):
                every[here, done] = clean[here, done] = _UNREACHED
            arc = end_arc
    return found[:count].copy()
