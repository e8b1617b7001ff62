"""A segment: many parts laid end to end as one lattice, with tables to find the way back."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from phonespot.errors import DamageError
from phonespot.index.lazy_checks import LazyChecks
from phonespot.index.part import Extent, Part
from phonespot.index.postings import Postings
from phonespot.kernels.index.windows import WINDOW_NODES, located
from phonespot.kernels.jit import Bytes, Longs
from phonespot.kernels.lattice.lattice_layout import DEGREE, MAX_STEPS, STEPS
from phonespot.models.profile import Profile
from phonespot.recognition.lattice import Lattice

# What a search filters by, so that it need not decode the extents of parts without hits.
PART_ROW = np.dtype(
    [
        ("serial", "<i8"),
        ("name_key", "<u8"),
        ("source_key", "<u8"),
        ("started", "<f8"),  # Unix time of the stream's start, or NaN
        ("first_step", "<i8"),  # in the stream
        ("step", "<i8"),  # in the segment
        ("node", "<u4"),
        ("nodes", "<u4"),
        ("seconds", "<f4"),  # without the lead
        ("extent_end", "<u4"),
    ]
)
WINDOW_ROW = np.dtype([("arc", "<i8"), ("step", "<i8")])

# Follows each part: a silence too long for any match to cross.
_BARRIER = Lattice.silence(MAX_STEPS)
_EXTENT = msgspec.msgpack.Decoder(Extent)

Table = NDArray[Any]


def key_of(text: bytes) -> np.uint64:
    return np.uint64(int.from_bytes(hashlib.blake2b(text, digest_size=8).digest(), "little"))


@dataclass(frozen=True, eq=False)
class Segment:
    """Read `lattice` only through `span`, `ranges` or `locate`, and `postings` through `lists`.

    In a large index it is they that check the bytes, and they may raise a DamageError.
    """

    profile: Profile
    lattice: Lattice
    windows: Table  # where every WINDOW_NODES-th node starts
    parts: Table
    extents: Bytes
    postings: Postings | None  # the live tail has none, and is scanned
    checks: LazyChecks | None = None  # none if all of it is known to be sound

    @classmethod
    def of(cls, profile: Profile, parts: Sequence[Part], with_postings: bool) -> "Segment":
        lattice = Lattice.joined(piece for part in parts for piece in (part.lattice, _BARRIER))
        encoded = [msgspec.msgpack.encode(part.extent) for part in parts]
        table = np.array(list(_part_rows(parts, encoded, profile.step_seconds)), PART_ROW)
        extents = np.frombuffer(b"".join(encoded), np.uint8)
        postings = Postings.of(lattice) if with_postings else None
        return cls(profile, lattice, window_table(lattice), table, extents, postings)

    @cached_property
    def window_rows(self) -> Longs:
        """`windows` as kernels take it."""
        rows = self.windows.view(np.int64).reshape(-1, 2)
        rows.flags.writeable = False
        return rows

    @cached_property
    def part_edges(self) -> Longs:
        """Each part's first node, and then the number of nodes."""
        return np.append(self.parts["node"].astype(np.int64), len(self.lattice.nodes))

    @cached_property
    def seconds(self) -> float:
        return float(self.parts["seconds"].sum(dtype=float))

    @property
    def damage(self) -> DamageError | None:
        """What reading it has shown so far."""
        return self.checks.damage if self.checks else None

    def extent(self, part: int) -> Extent:
        ends = self.parts["extent_end"]
        try:
            return _EXTENT.decode(self.extents[ends[part - 1] if part else 0 : ends[part]].data)
        except (msgspec.DecodeError, ValueError, RecursionError) as error:
            if self.checks:
                self.checks.fail(str(error))
            raise

    def part(self, number: int) -> Part:
        first = int(self.parts["node"][number])
        return Part(self.extent(number), self.span(first, first + int(self.parts["nodes"][number])))

    def holds(self, serials: Sequence[int]) -> bool:
        return bool(np.isin(self.parts["serial"], serials).any())

    def parts_at(self, nodes: Longs) -> Longs:
        return self.part_edges.searchsorted(nodes, "right") - 1

    def part_nodes(self, node: int) -> tuple[int, int]:
        """The first and end node of the part that this node is in."""
        after = self.part_edges.searchsorted(node, "right")
        first, end = self.part_edges[after - 1 : after + 1].tolist()
        return first, end - len(_BARRIER.nodes)

    def span(self, first_node: int, end_node: int) -> Lattice:
        self.check(np.array([[first_node, end_node]], np.int64))
        nodes, window = self.lattice.nodes, first_node // WINDOW_NODES
        skipped = nodes[window * WINDOW_NODES : first_node, DEGREE]
        arc = int(self.windows["arc"][window]) + int(skipped.sum())
        end_arc = arc + int(nodes[first_node:end_node, DEGREE].sum())
        return Lattice(nodes[first_node:end_node], self.lattice.arcs[arc:end_arc])

    def ranges(self, chosen: NDArray[np.bool_]) -> Longs:
        """For each run of chosen windows: its first node, end node, first arc and first step."""
        runs = np.flatnonzero(np.diff(chosen, prepend=False, append=False)).reshape(-1, 2)
        return self.locate(np.minimum(runs * WINDOW_NODES, len(self.lattice.nodes)))

    def locate(self, ranges: Longs) -> Longs:
        """The same from rows of a first and an end node."""
        self.check(ranges)
        return located(self.lattice.nodes, self.window_rows, ranges)

    def check(self, ranges: Longs) -> None:
        if self.checks:
            self.checks.check_lattice(self.lattice, self.window_rows, ranges)

    def lists(self, keys: Longs) -> Longs:
        """Where each trigram's postings start and end in `postings.data`."""
        assert self.postings is not None
        spans = self.postings.spans(keys)
        if self.checks:
            self.checks.check_postings(self.postings.data, spans)
        return spans


def window_table(lattice: Lattice) -> Table:
    firsts = np.arange(0, len(lattice.nodes), WINDOW_NODES)
    table = np.zeros(len(firsts), WINDOW_ROW)
    for field, column in (("arc", DEGREE), ("step", STEPS)):
        sizes = np.add.reduceat(lattice.nodes[:, column], firsts, dtype=np.int64)
        table[field] = sizes.cumsum() - sizes
    return table


def _part_rows(
    parts: Sequence[Part], extents: list[bytes], step_seconds: float
) -> Iterator[tuple[Any, ...]]:
    step = node = extent_end = 0
    for (extent, lattice), encoded in zip(parts, extents, strict=True):
        stream, steps, nodes = extent.stream, lattice.steps, len(lattice.nodes)
        start = (extent.first_step + extent.lead_steps) * step_seconds
        end = (
            (extent.first_step + steps) * step_seconds
            if extent.duration is None
            else extent.duration
        )
        extent_end += len(encoded)
        yield (
            stream.serial,
            key_of(stream.name.encode()),
            key_of(stream.source or b""),
            np.nan if stream.started is None else stream.started,
            extent.first_step,
            step,
            node,
            nodes,
            end - start,
            extent_end,
        )
        step, node = step + steps + MAX_STEPS, node + nodes + 1
