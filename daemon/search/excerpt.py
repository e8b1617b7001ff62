"""The stored lattice of a span of one stream."""

import math
from dataclasses import dataclass

import numpy as np

from phonespot.index.snapshot import Snapshot
from phonespot.kernels.jit import Longs
from phonespot.kernels.lattice.lattice_layout import DEGREE, SPAN, STEPS
from phonespot.models.profile import Profile
from phonespot.recognition.lattice import Lattice
from phonespot.records.requests import GetExcerpt
from phonespot.records.spans import MAX_EXAMPLE_SECONDS, Span
from phonespot.search.errors import NoSuchStreamError, QueryError
from phonespot.search.scope import Scope, no_such_stream


@dataclass(frozen=True)
class Excerpt:
    lattice: Lattice
    profile: Profile
    first_step: int  # in the stream

    @property
    def node_steps(self) -> Longs:
        """The step of the stream at which each node starts, and then that at which all end."""
        return np.append(self.first_step, self.lattice.nodes[:, STEPS]).cumsum(dtype=np.int64)

    @property
    def arc_nodes(self) -> tuple[Longs, Longs]:
        """The node that each arc leaves, and the one that it reaches."""
        nodes = self.lattice.nodes
        sources = np.repeat(np.arange(len(nodes)), nodes[:, DEGREE])
        return sources, np.minimum(sources + self.lattice.arcs[:, SPAN], len(nodes))

    def between(self, first_step: int, end_step: int) -> "Excerpt":
        """The nodes that touch these steps. Arcs may lead out of the last ones."""
        return self._nodes(*self._touching(first_step, end_step))

    def around(self, first_step: int, end_step: int) -> "Excerpt":
        """The same, widened to nodes that every path goes through, so that no arc is cut."""
        first, end = self._touching(first_step, end_step)
        sources, targets = self.arc_nodes
        reached = np.maximum.accumulate(targets)
        pinches = np.r_[0, sources[1:][reached[:-1] == sources[1:]], len(self.lattice.nodes)]
        return self._nodes(pinches[pinches <= first][-1], pinches[pinches >= end][0])

    def _touching(self, first_step: int, end_step: int) -> tuple[int, int]:
        steps = self.node_steps
        return int((steps[1:] <= first_step).sum()), int((steps[:-1] < end_step).sum())

    def _nodes(self, first: int, end: int) -> "Excerpt":
        nodes = self.lattice.nodes
        first_arc, end_arc = int(nodes[:first, DEGREE].sum()), int(nodes[:end, DEGREE].sum())
        lattice = Lattice(nodes[first:end], self.lattice.arcs[first_arc:end_arc])
        return Excerpt(lattice, self.profile, int(self.node_steps[first]))


def steps_of(span: Span, profile: Profile) -> tuple[int, int]:
    """The steps at which the phones of a span fire: the inverse of how hits get their times."""
    first = round((span.start - profile.start_shift) / profile.step_seconds) if span.start else 0
    end = math.floor((span.end - profile.end_shift) / profile.step_seconds + 0.5)
    return first, max(end, first + 1)


def lattice_of(snapshot: Snapshot, wanted: GetExcerpt) -> tuple[Lattice, Profile]:
    """Of a span that is to be an example."""
    span = Span(wanted.stream, wanted.start, wanted.end, wanted.channel)
    parts = parts_under(snapshot, span, MAX_EXAMPLE_SECONDS, wanted.call)
    return parts.between(*steps_of(span, parts.profile)).lattice, parts.profile


def parts_under(snapshot: Snapshot, span: Span, longest: float, call: str | None = None) -> Excerpt:
    """The parts that hold a span, joined. Of streams with one name, the latest is meant."""
    if not 0 < span.end - span.start <= longest:
        raise QueryError(f"{span}: a span must end after it starts, and within {longest:g} s")
    regions = Scope(span.stream).regions(snapshot)
    if not regions:
        raise NoSuchStreamError(no_such_stream(span.stream))
    parts = [
        (extent, segment, int(number))
        for segment, wanted in regions
        for number in np.flatnonzero(wanted)
        if (extent := segment.extent(int(number))).stream.channel == span.channel
        and call in (None, extent.stream.call_id)
    ]
    if not parts:
        where = f" in the call {call[:40]!r}" if call else ""
        raise QueryError(f"{span}: the stream has no channel {span.channel}{where}")
    latest = max(extent.stream.serial for extent, _, _ in parts)

    joined: Excerpt | None = None
    for extent, segment, number in sorted(parts, key=lambda part: part[0].first_step):
        first, end = steps_of(span, segment.profile)
        if extent.stream.serial != latest or extent.first_step >= end:
            continue
        part = Excerpt(segment.part(number).lattice, segment.profile, extent.first_step)
        if part.node_steps[-1] > first:
            joined = _continued(joined, part) if joined else part
    if not joined:
        raise QueryError(f"{span}: the index holds nothing of the stream at that time")
    return joined


def _continued(earlier: Excerpt, later: Excerpt) -> Excerpt:
    """A part starts by repeating the end of the one before."""
    rest = later.between(int(earlier.node_steps[-1]), int(later.node_steps[-1]))
    lattice = Lattice.joined([earlier.lattice, rest.lattice])
    return Excerpt(lattice, earlier.profile, earlier.first_step)
