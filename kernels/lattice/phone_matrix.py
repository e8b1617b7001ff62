"""A lattice's confusion network as a matrix: the chance of each label in each column."""

from typing import NamedTuple

import numpy as np

from phonespot.kernels.jit import Bytes, Doubles, Longs, kernel
from phonespot.kernels.lattice.confusion_network import (
    LEAST_POSTERIOR,
    NOTHING,
    PAUSE,
    column_cores,
)
from phonespot.kernels.lattice.forward_backward import backward, forward
from phonespot.kernels.lattice.lattice_layout import (
    BLANK,
    DEGREE,
    EDGES,
    LONGEST_PAUSE,
    PHONE,
    SPAN,
    STEPS,
)

_RANKS_PER_NAT = 4096  # as 16 bits, posteriors sort in linear time


class PhoneMatrix(NamedTuple):
    chances: Doubles  # (column, label); a pause has none
    edges: Bytes  # of the node at which a column's likeliest arc starts
    is_pause: Bytes


@kernel
def _likeliest_first(posteriors: Doubles) -> Longs:
    """A radix sort, which is stable, and compiles far sooner than numba's own."""
    ranks, order = np.empty(len(posteriors), np.int64), np.arange(len(posteriors))
    for arc, posterior in enumerate(posteriors):
        ranks[arc] = max(0, int(-np.log(posterior) * _RANKS_PER_NAT))
    for shift in (0, 8):
        places, before = np.zeros(257, np.int64), order.copy()
        for rank in ranks:
            places[(rank >> shift & 255) + 1] += 1
        for digit in range(256):
            places[digit + 1] += places[digit]
        for earlier in before:
            digit = ranks[earlier] >> shift & 255
            order[places[digit]] = earlier
            places[digit] += 1
    return order


@kernel
def _likely_arcs(nodes: Bytes, arcs: Bytes) -> tuple[Longs, Doubles]:
    """Rows of first nodes, end nodes and labels, and the posteriors. Long pauses count too."""
    start = 0  # a span of a stream may begin inside a phone, at nodes that no arc leaves
    while start < len(nodes) and nodes[start, DEGREE] == 0:
        start += 1
    _, leaving, entering = backward(nodes[start:], arcs)
    posteriors = forward(nodes[start:], arcs, leaving, entering)
    likely, count, arc = np.empty((len(arcs), 3), np.int64), 0, 0
    for node in range(start, len(nodes)):
        for _ in range(nodes[node, DEGREE]):
            is_pause = nodes[node, STEPS] > LONGEST_PAUSE
            likely[count, 0], likely[count, 1] = node, min(node + arcs[arc, SPAN], len(nodes))
            likely[count, 2] = PAUSE if is_pause else arcs[arc, PHONE]
            posteriors[count] = 1 if is_pause else posteriors[arc]
            count += (likely[count, 2] != BLANK) & (posteriors[count] >= LEAST_POSTERIOR)
            arc += 1
    rows, ranked = np.empty((3, count), np.int64), np.empty(count)
    for place, arc in enumerate(_likeliest_first(posteriors[:count])):
        ranked[place] = posteriors[arc]
        for field in range(3):
            rows[field, place] = likely[arc, field]
    return rows, ranked


@kernel
def phone_matrix(nodes: Bytes, arcs: Bytes, labels: int) -> tuple[PhoneMatrix, Longs]:
    """Also how many columns have their core before each node, and before the end."""
    rows, posteriors = _likely_arcs(nodes, arcs)
    cores = column_cores(rows[0], rows[1], rows[2], len(nodes))
    before = np.zeros(len(nodes) + 1, np.int64)
    for core in cores:
        before[core + 1] = 1
    for node in range(len(nodes)):
        before[node + 1] += before[node]
    chances, totals = np.zeros((before[-1], labels)), np.zeros(before[-1])
    edges, is_pause = np.empty(len(totals), np.uint8), np.empty(len(totals), np.uint8)
    for arc, core in enumerate(cores):
        column, label = before[core], rows[2, arc]
        if totals[column] == 0:
            edges[column], is_pause[column] = nodes[rows[0, arc], EDGES], label == PAUSE
        chances[column, NOTHING if label == PAUSE else label] += posteriors[arc]
        totals[column] += posteriors[arc]
    for column, total in enumerate(totals):
        chances[column, NOTHING] = max(1 - total, 0)
        for label in range(NOTHING + 1, labels):
            chances[column, label] /= max(total, 1)
    return PhoneMatrix(chances, edges, is_pause), before
