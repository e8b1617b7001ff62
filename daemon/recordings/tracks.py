"""One channel's audio, wherever it is; and that of a live call."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from phonespot.audio.samples import Samples, silence
from phonespot.recordings.blocks import PEAK_SAMPLES, Block
from phonespot.recordings.codec import decode
from phonespot.recordings.folder import PART_SAMPLES, Part, RecordingsFolder


class Stretch(NamedTuple):
    values: NDArray[np.float32]
    missing: list[tuple[int, int]]  # samples of the channel, for which the values are 0


class Track(Protocol):
    def samples(self, first: int, end: int) -> Stretch: ...

    def peaks(self, first: int, end: int) -> Stretch:
        """One for each PEAK_SAMPLES of the channel that these samples reach into."""


def peak_range(first: int, end: int) -> tuple[int, int]:
    return first // PEAK_SAMPLES, -(-end // PEAK_SAMPLES)


def paste(into: Samples, first: int, piece: Samples, piece_first: int) -> None:
    """What they have in common, along the last axis."""
    low, high = max(first, piece_first), min(first + into.shape[-1], piece_first + piece.shape[-1])
    if low < high:
        into[..., low - first : high - first] = piece[..., low - piece_first : high - piece_first]


class KeptTrack:
    def __init__(self, folder: RecordingsFolder, parts: list[Part]) -> None:
        self._folder, self._parts = folder, parts

    @cached_property
    def length(self) -> int:
        ends = (b.end for part in self._parts[::-1] for b in self._folder.blocks(part).sound[::-1])
        return next(ends, 0)

    def samples(self, first: int, end: int) -> Stretch:
        samples, present = silence(end - first), []
        for block in self._blocks(first, end):
            with suppress(ValueError):
                paste(samples, first, decode(block.data, block.samples), block.first)
                present.append(block)
        return Stretch(samples, _missing(present, first, end))

    def peaks(self, first: int, end: int) -> Stretch:
        low, high = peak_range(first, end)
        peaks, present = silence(high - low), []
        for block in self._blocks(first, end):
            paste(peaks, low, block.peaks, block.first // PEAK_SAMPLES)
            present.append(block._replace(data=b""))
        return Stretch(peaks, _missing(present, first, end))

    def _blocks(self, first: int, end: int) -> Iterator[Block]:
        for part in self._parts:
            if first // PART_SAMPLES <= part.number <= (end - 1) // PART_SAMPLES:
                blocks = self._folder.blocks(part).sound
                yield from (each for each in blocks if each.first < end and first < each.end)


def _missing(blocks: list[Block], first: int, end: int) -> list[tuple[int, int]]:
    starts, ends = [first, *(b.end for b in blocks)], [*(b.first for b in blocks), end]
    return [(low, high) for low, high in zip(starts, ends, strict=True) if low < high]
