"""The speech that one search covers."""

import math
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phonespot.index.segment import Segment, key_of
from phonespot.index.snapshot import Snapshot
from phonespot.kernels.index.windows import WINDOW_NODES
from phonespot.kernels.jit import Longs

Mask = NDArray[np.bool_]


class Region(NamedTuple):
    segment: Segment
    parts: Mask

    @property
    def is_whole(self) -> bool:
        return bool(np.count_nonzero(self.parts) == len(self.parts))  # far quicker than `all`

    @property
    def seconds(self) -> float:
        if self.is_whole:
            return self.segment.seconds
        return float(self.segment.parts["seconds"][self.parts].sum(dtype=float))

    def ranges(self) -> Longs:
        """The first and end node of each run of these parts."""
        if self.is_whole:
            return np.array([[0, len(self.segment.lattice.nodes)]], np.int64)
        runs = np.flatnonzero(np.diff(self.parts, prepend=False, append=False)).reshape(-1, 2)
        return self.segment.part_edges[runs]

    def windows(self) -> Mask:
        return windows_under(self.segment, self.ranges())


def windows_under(segment: Segment, ranges: Longs) -> Mask:
    count = len(segment.windows)
    firsts, ends = ranges[:, 0] // WINDOW_NODES, -(-ranges[:, 1] // WINDOW_NODES)
    changes = np.bincount(firsts, minlength=count + 1) - np.bincount(ends, minlength=count + 1)
    return np.asarray(changes.cumsum()[:count] > 0)


@dataclass(frozen=True)
class Scope:
    """Times are Unix times. A stream whose wall-clock time is unknown is within no time limit."""

    stream: str | None = None
    since: float = -math.inf
    until: float = math.inf

    @classmethod
    def between(cls, stream: str | None, since: datetime | None, until: datetime | None) -> "Scope":
        first = since.timestamp() if since else -math.inf
        return cls(stream, first, until.timestamp() if until else math.inf)

    @property
    def is_timed(self) -> bool:
        return self.since > -math.inf or self.until < math.inf

    def regions(self, snapshot: Snapshot) -> list[Region]:
        regions = []
        for segment in snapshot.segments:
            rows, wanted = segment.parts, snapshot.present(segment)
            if self.stream is not None:
                wanted &= rows["name_key"] == key_of(self.stream.encode(errors="backslashreplace"))
            if self.is_timed:
                step = segment.profile.step_seconds
                firsts = rows["started"] + rows["first_step"] * step
                lengths = np.diff(rows["step"], append=np.inf) * step
                wanted &= (firsts - 1 <= self.until) & (firsts + lengths >= self.since)
            if np.count_nonzero(wanted):
                regions.append(Region(segment, wanted))
        return regions

    def warnings(self, snapshot: Snapshot) -> list[str]:
        """What the filters leave out that nobody would guess from an empty result."""
        if not self.is_timed:
            return []
        regions = Scope(self.stream).regions(snapshot)
        starts = (region.segment.parts["started"][region.parts] for region in regions)
        if any(np.isnan(each).any() for each in starts):
            return ["recordings with no wall-clock time were left out by the time filter"]
        return []


def no_such_stream(name: str) -> str:
    return f"the index has no stream named {name[:200]!r}; give the name as hits show it"
