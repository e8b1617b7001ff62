"""What words pay in each column of a phone network. Costs are in nats."""

from typing import NamedTuple

import numpy as np

from phonespot.kernels.jit import Bytes, Doubles, kernel
from phonespot.kernels.lattice.lattice_context import whole_context
from phonespot.kernels.lattice.lattice_layout import DEGREE
from phonespot.kernels.lattice.phone_matrix import PhoneMatrix, phone_matrix
from phonespot.kernels.words.word_pass import Columns

_NEVER = 1e-30


class Prices(NamedTuple):
    """A label is the lattice's, and a phone the lexicon's."""

    weights: Doubles  # (label, phone): of reading it so; and in one more column, of skipping it
    phones: Doubles  # (phone): added for reading it
    edges: Doubles  # (a node's word edges, any phone | a word's first | its last)
    deletions: Doubles  # (phone)
    scale: float  # of all but the deletions, which have it already
    is_relative: bool  # then the likeliest reading of a column costs nothing


@kernel
def word_columns(matrix: PhoneMatrix, prices: Prices) -> Columns:
    chances, edges, is_pause = matrix
    phones, scale, count = len(prices.phones), prices.scale, len(chances)
    heard, rows, sums = np.empty((count, phones)), np.empty((4, count)), np.empty(phones + 1)
    starts, ends, skips, gaps = rows[0], rows[1], rows[2], rows[3]
    for column in range(count):
        sums[:] = _NEVER
        for label, chance in enumerate(chances[column]):
            for phone in range(len(sums) * (chance > 0)):
                sums[phone] += chance * prices.weights[label, phone]
        own, skip = prices.edges[edges[column]], -np.log(sums[phones])
        least = gap = 0 if is_pause[column] else skip
        for phone in range(phones):
            sums[phone] = own[0] + prices.phones[phone] - np.log(sums[phone])
            least = min(least, sums[phone])
        least *= prices.is_relative
        for phone in range(phones):
            heard[column, phone] = scale * (sums[phone] - least)
        starts[column], ends[column] = scale * own[1], scale * own[2]
        skips[column], gaps[column] = scale * (skip - least), scale * (gap - least)
    return Columns(heard, starts, ends, skips, gaps, prices.deletions)


@kernel
def context_columns(
    nodes: Bytes, arcs: Bytes, first: int, end: int, margin: int, prices: Prices
) -> tuple[Columns, int, int]:
    """Of these nodes and up to `margin` on each side; and the first and end column of their own."""
    start, stop, arc = max(0, first - margin), min(len(nodes), end + margin), 0
    for node in range(start):
        arc += nodes[node, DEGREE]
    start, own = whole_context(nodes, arcs, start, stop, arc, first)
    matrix, before = phone_matrix(nodes[start:stop], own, len(prices.weights))
    return word_columns(matrix, prices), before[first - start], before[end - start]
