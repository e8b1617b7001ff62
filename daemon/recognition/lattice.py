"""A time-stamped phone lattice. `kernels/lattice_layout.py` explains its arrays."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from phonespot.kernels.jit import Bytes, Longs
from phonespot.kernels.lattice.best_path import best_phones
from phonespot.kernels.lattice.lattice_layout import (
    BLANK,
    DEGREE,
    MAX_SPAN,
    MAX_STEPS,
    PHONE,
    SPAN,
    STEPS,
)

_FEW_NODES = 1000


def _rows(data: bytes | memoryview) -> Bytes:
    return np.frombuffer(data, np.uint8).reshape(-1, 3)


def _total(column: Bytes) -> int:
    """Most lattices are a few nodes, which numpy takes several times as long to add up."""
    return sum(column.tobytes()) if len(column) < _FEW_NODES else int(column.sum())


@dataclass(frozen=True, eq=False)
class Lattice:
    """Read-only, as a memory map is, so that each kernel is compiled once for both."""

    nodes: Bytes
    arcs: Bytes

    def __post_init__(self) -> None:
        self.nodes.setflags(write=False)
        self.arcs.setflags(write=False)

    @classmethod
    def from_bytes(cls, nodes: bytes | memoryview, arcs: bytes | memoryview) -> "Lattice":
        return cls(_rows(nodes), _rows(arcs))

    @classmethod
    def silence(cls, steps: int) -> "Lattice":
        lengths = [min(MAX_STEPS, steps - done) for done in range(0, steps, MAX_STEPS)]
        nodes = b"".join(bytes([length, 1, 0]) for length in lengths)
        return cls.from_bytes(nodes, bytes([BLANK, 1, 0]) * len(lengths))

    @classmethod
    def joined(cls, lattices: Iterable["Lattice"]) -> "Lattice":
        parts = list(lattices) or [cls.silence(0)]
        return cls(
            np.concatenate([p.nodes for p in parts]), np.concatenate([p.arcs for p in parts])
        )

    @property
    def steps(self) -> int:
        return _total(self.nodes[:, STEPS])

    @property
    def phone_arcs(self) -> int:
        """There are the more of them for each phone, the less clear the speech is."""
        return int((self.arcs[:, PHONE] != BLANK).sum())

    def best_labels(self) -> list[int]:
        return list(best_phones(self.nodes, self.arcs).tobytes())

    def ending(self, steps: int) -> "Lattice":
        """The shortest ending of at least `steps` that no arc leads into, or else the whole."""
        cuts, remaining = self._cuts(), np.cumsum(self.nodes[::-1, STEPS])[::-1]
        kept = self.part(int(cuts[remaining[cuts] >= steps].max(initial=0)), len(self.nodes))
        return Lattice(kept.nodes.copy(), kept.arcs.copy())

    def part(self, first_node: int, end_node: int) -> "Lattice":
        first_arc, nodes = _total(self.nodes[:first_node, DEGREE]), self.nodes[first_node:end_node]
        return Lattice(nodes, self.arcs[first_arc : first_arc + _total(nodes[:, DEGREE])])

    def pieces(self, nodes: int) -> Iterator["Lattice"]:
        """Whole lattices, of about so many nodes, that join into this one."""
        rest, cuts, first = self, self._cuts(), 0
        for end in [*cuts[np.unique(cuts // nodes, return_index=True)[1]][1:], len(self.nodes)]:
            yield (piece := rest.part(0, end - first))
            rest, first = Lattice(self.nodes[end:], rest.arcs[len(piece.arcs) :]), end

    def _cuts(self) -> Longs:
        """The nodes, after the first, that no arc passes over."""
        sources = np.repeat(np.arange(len(self.nodes)), self.nodes[:, DEGREE])
        reached = np.maximum.accumulate(sources + self.arcs[:, SPAN])
        return sources[1:].compress(reached[:-1] == sources[1:])

    def is_well_formed(self, phones: int) -> bool:
        """Whether kernels can walk it without leaving its arrays."""
        if self.nodes[:, DEGREE].sum() != len(self.arcs):
            return False
        spans = self.arcs[:, SPAN]
        return not len(spans) or bool(
            self.arcs[:, PHONE].max() <= phones and spans.min() >= 1 and spans.max() <= MAX_SPAN
        )
