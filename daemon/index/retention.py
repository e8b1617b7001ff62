"""When to seal the tail, which segments to merge, and which to drop."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from phonespot.index.manifest import SegmentEntry

_LARGEST_LOG = 1 << 20  # every search scans the tail: this is about an hour of speech
_OLDEST_LOG = 3600
_LARGEST_SEGMENT = 12 << 20  # a merge holds a few times this in memory
_FEWEST_TO_MERGE = 4
# Segments go whole, so none may hold more than this share of the size or age that is kept.
_GRAIN = 0.08
# The rest of `max_size` is room for the log, and for a seal and a merge that are being written.
_SEALED_SHARE = 0.75


@dataclass(frozen=True)
class Retention:
    keep: float = math.inf  # seconds
    max_size: float = math.inf  # bytes
    keep_audio: float | None = None  # seconds; None keeps no more of it

    @classmethod
    def of(
        cls, keep: float | None, max_size: float | None, keep_audio: float | None = None
    ) -> "Retention":
        return cls(keep or math.inf, max_size or math.inf, keep_audio)

    def room_beside(self, index_bytes: int) -> float:
        """For audio, which gets what the index neither takes nor needs to work in."""
        working = min(self.max_size * (1 - _SEALED_SHARE), 2 * (_LARGEST_SEGMENT + _LARGEST_LOG))
        return self.max_size - index_bytes - working

    @property
    def grain_bytes(self) -> float:
        """No segment should be larger."""
        return self.max_size * _GRAIN

    def should_seal(self, log_bytes: int, log_age: float) -> bool:
        largest = min(_LARGEST_LOG, self.grain_bytes / 2)
        return log_bytes >= largest or log_age >= min(_OLDEST_LOG, self.keep * _GRAIN)

    def survivors(self, segments: Sequence[SegmentEntry], now: float) -> tuple[SegmentEntry, ...]:
        kept = [entry for entry in segments if now - entry.newest <= self.keep]
        size = sum(entry.bytes for entry in kept)
        while size > self.max_size * _SEALED_SHARE:
            size -= kept.pop(0).bytes
        return tuple(kept)

    def next_merge(self, segments: Sequence[SegmentEntry]) -> list[SegmentEntry]:
        """Neighbours from one pack that will at least double, so each byte is seldom rewritten."""
        largest = min(_LARGEST_SEGMENT, self.grain_bytes)
        for first, entry in enumerate(segments):
            run: list[SegmentEntry] = []
            for other in segments[first:]:
                if other.profile == entry.profile:
                    too_large = sum(e.bytes for e in run) + other.bytes > largest
                    if too_large or other.newest - entry.oldest > self.keep * _GRAIN:
                        break
                    run.append(other)
            sizes = [member.bytes for member in run]
            if len(run) >= _FEWEST_TO_MERGE and 2 * max(sizes) <= sum(sizes):
                return run
        return []
