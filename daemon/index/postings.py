"""The inverted index of a segment: from phone trigrams to cells of its lattice."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from phonespot.kernels.index.ngram_counts import ngram_counts
from phonespot.kernels.index.postings import KEY_SHIFT, LEVELS, Offsets, encode, list_spans
from phonespot.kernels.index.trigram_votes import CELL_NODES
from phonespot.kernels.jit import Bytes, Longs
from phonespot.kernels.lattice.lattice_layout import DEGREE, LONGEST_PAUSE, STEPS
from phonespot.recognition.lattice import Lattice

ORDER = 3
# The expected count from which each level starts. Rarer trigrams are left out.
LEVEL_COUNTS = np.array([0.03, 0.1, 0.3, 0.65])

_PATH_FLOOR = 0.005
_BLOCK_NODES = 20_000  # counted at a time, which bounds the memory of a merge


class Postings(NamedTuple):
    keys: Offsets  # sorted
    ends: Offsets  # of each key's list in `data`
    data: Bytes

    @classmethod
    def of(cls, lattice: Lattice) -> "Postings":
        entries = np.concatenate([_entries(block, first) for first, block in _blocks(lattice)])
        entries.sort()
        arrays = encode(entries)
        for array in arrays:  # as a memory map is, so that each kernel is compiled once for both
            array.flags.writeable = False
        return cls(*arrays)

    def spans(self, keys: Longs) -> Longs:
        """Where each key's list starts and ends in `data`."""
        return list_spans(self.keys, self.ends, len(self.data), keys)


def _blocks(lattice: Lattice) -> Iterator[tuple[int, Lattice]]:
    """Cut at long pauses, which no n-gram crosses."""
    pauses = np.flatnonzero(lattice.nodes[:, STEPS] > LONGEST_PAUSE)
    cuts = pauses[np.unique(pauses // _BLOCK_NODES, return_index=True)[1]].tolist()
    arc = 0
    for first, end in zip([0, *cuts], [*cuts, len(lattice.nodes)], strict=True):
        arcs = int(lattice.nodes[first:end, DEGREE].sum())
        yield first, Lattice(lattice.nodes[first:end], lattice.arcs[arc : arc + arcs])
        arc += arcs


def _entries(block: Lattice, first_node: int) -> Longs:
    keys, nodes, counts = ngram_counts(block.nodes, block.arcs, ORDER, _PATH_FLOOR)
    places = keys << KEY_SHIFT | (nodes + first_node) // CELL_NODES * LEVELS
    distinct, owners = np.unique(places, return_inverse=True)
    levels = np.searchsorted(LEVEL_COUNTS, np.bincount(owners, counts), "right") - 1
    return np.asarray((distinct + levels)[levels >= 0], np.int64)
