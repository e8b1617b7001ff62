"""The speech that one search covers."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phonespot.catalogue.catalogue import Catalogue, Chosen
from phonespot.index.segment import Segment, key_of
from phonespot.index.snapshot import Snapshot
from phonespot.kernels.index.windows import WINDOW_NODES
from phonespot.kernels.jit import Longs
from phonespot.records.requests import Filters

Mask = NDArray[np.bool_]


@dataclass(eq=False)
class Region:
    """Some parts of a segment. A filter may leave a few in each of hundreds, so it counts once."""

    segment: Segment
    parts: Mask

    def __iter__(self) -> Iterator[Any]:
        return iter((self.segment, self.parts))

    @cached_property
    def is_whole(self) -> bool:
        return bool(np.count_nonzero(self.parts) == len(self.parts))  # far quicker than `all`

    @property
    def serials(self) -> Longs:
        return self.segment.parts["serial"][self.parts]

    @cached_property
    def seconds(self) -> float:
        if self.is_whole:
            return self.segment.seconds
        return math.fsum(self.segment.parts["seconds"][self.parts].tolist())

    def ranges(self) -> Longs:
        """The first and end node of each run of these parts."""
        if self.is_whole:
            return np.array([[0, len(self.segment.lattice.nodes)]], np.int64)
        padded = np.zeros(len(self.parts) + 2, np.bool_)  # np.diff would take ten times as long
        padded[1:-1] = self.parts
        return self.segment.part_edges.compress(padded[1:] != padded[:-1]).reshape(-1, 2)

    def windows(self) -> Mask:
        return windows_under(self.segment, self.ranges())


def windows_under(segment: Segment, ranges: Longs) -> Mask:
    count = len(segment.windows)
    firsts, ends = ranges[:, 0] // WINDOW_NODES, -(-ranges[:, 1] // WINDOW_NODES)
    changes = np.bincount(firsts, minlength=count + 1) - np.bincount(ends, minlength=count + 1)
    return np.asarray(changes.cumsum()[:count] > 0)


@dataclass(frozen=True)
class Scope:
    """Times are Unix times. A call whose time is unknown is within no time limit."""

    stream: str | None = None
    chosen: Chosen | None = None  # the only channels to search
    since: float = -math.inf  # with the next: when a hit may start
    until: float = math.inf

    @classmethod
    def of(
        cls, filters: Filters, catalogue: Callable[[], Catalogue], whole_calls: bool = False
    ) -> "Scope":
        """With `whole_calls` the times choose calls by when they began, and not hits."""
        if not filters.narrows_calls:
            return cls(filters.stream)
        chosen = catalogue().choose(filters, under_way_too=not whole_calls)
        since = filters.since.timestamp() if filters.since and not whole_calls else -math.inf
        until = filters.until.timestamp() if filters.until and not whole_calls else math.inf
        return cls(filters.stream, chosen, since, until)

    @property
    def is_timed(self) -> bool:
        return self.since > -math.inf or self.until < math.inf

    def regions(self, snapshot: Snapshot) -> list[Region]:
        whole = [Region(segment, snapshot.present(segment)) for segment in snapshot.segments]
        return [region for region in self.narrowed(whole) if np.count_nonzero(region.parts)]

    def narrowed(self, regions: list[Region]) -> list[Region]:
        """One for each, which may be empty."""
        masks = [region.parts for region in regions]
        if self.stream is not None:
            key = key_of(self.stream.encode(errors="backslashreplace"))
            masks = [r.parts & (r.segment.parts["name_key"] == key) for r in regions]
        if self.chosen is not None and regions:
            serials = np.concatenate([region.segment.parts["serial"] for region in regions])
            is_chosen = np.isin(serials, self.chosen.serials)
            edges = pairwise(accumulate(map(len, masks), initial=0))
            masks = [mask & is_chosen[slice(*own)] for mask, own in zip(masks, edges, strict=True)]
        narrowed = [Region(r.segment, mask) for r, mask in zip(regions, masks, strict=True)]
        return [self._timed(each) for each in narrowed] if self.is_timed else narrowed

    def within_times(self, found: NDArray[Any]) -> NDArray[Any]:
        """Of these occurrences."""
        if not self.is_timed:
            return found
        times = self._beginnings(found["serial"]) + found["start"]
        return found.compress((times >= self.since) & (times < self.until))

    def _timed(self, region: Region) -> Region:
        """Of a long stream, only some parts may lie within the times."""
        segment, mask = region
        if np.count_nonzero(mask):
            mask = mask.copy()
            step = segment.profile.step_seconds
            firsts = self._beginnings(region.serials) + segment.parts["first_step"][mask] * step
            lengths = np.diff(segment.parts["step"], append=np.inf)[mask] * step
            mask[mask.nonzero()] = (firsts - 1 <= self.until) & (firsts + lengths >= self.since)
        return Region(segment, mask)

    def _beginnings(self, serials: Longs) -> NDArray[np.float64]:
        assert self.chosen
        return self.chosen.times[self.chosen.serials.searchsorted(serials)]


def filter_warnings(filters: Filters, catalogue: Catalogue) -> tuple[list[str], list[str]]:
    """What nobody would guess from an empty result: what the index lacks, and what was left out."""
    lacks, warnings = speaker_warnings(filters.speaker, catalogue) if filters.speaker else ([], [])
    lacks += [f"no call has a tag {key!r}" for key in filters.where if not catalogue.has_tag(key)]
    if filters.stream is not None and not catalogue.named(filters.stream, None):
        lacks.append(no_such_stream(filters.stream))
    if filters.call is not None and not catalogue.calls([filters.call]):
        lacks.append(f"the index has no call {filters.call[:40]!r}")
    if (filters.since or filters.until) and catalogue.has_undated():
        warnings.append("recordings with no wall-clock time were left out by the time filter")
    return lacks, warnings


def speaker_warnings(speaker: str, catalogue: Catalogue) -> tuple[list[str], list[str]]:
    if not catalogue.has_speaker(speaker):
        return [f"no call has a speaker {speaker!r}; name them with `--speakers`"], []
    if catalogue.has_speaker(None):
        return [], ["channels whose speaker is not named were not searched for any speaker"]
    return [], []


def no_such_stream(name: str) -> str:
    return f"the index has no stream named {name[:200]!r}; give the name as hits show it"
