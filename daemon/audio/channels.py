"""Which channels of a recording differ from the others."""

from collections.abc import Iterable
from itertools import combinations

import numpy as np

from phonespot.audio.reader import Frames

# A copy may be louder, quieter, inverted or late, by the same amount throughout.
_MOST_GAIN = 20
_MOST_LAG = 0.05  # of a block
# What is left may be a lossy codec's noise, 14 dB below the signal, and A-law's finest step. The
# test is made block by block, so one word sets a channel apart.
_RELATIVE_TOLERANCE, _ABSOLUTE_TOLERANCE = 0.2, 12.0
_DITHER = 2.0
_AUDIBLE = 200.0  # a block as loud as this settles the gain and the lag
_MUCH_LOUDER = 2


def distinct_channels(blocks: Iterable[Frames], channel_count: int) -> tuple[int, ...]:
    """Of channels that are copies the first stays, unless a later one is much louder.

    Blocks are on the int16 scale. Reads no further than it must: the two sides of a call differ
    within the first block or so.
    """
    if channel_count == 1:
        return (0,)
    copies = {pair: _Copy() for pair in combinations(range(channel_count), 2)}
    for block in blocks:
        copies = {(a, b): copy for (a, b), copy in copies.items() if copy.holds(block[a], block[b])}
        if not copies:
            break
    left_out: set[int] = set()
    for (first, second), copy in copies.items():
        if copy.fits and left_out.isdisjoint((first, second)):
            left_out.add(first if abs(copy.gain) > _MUCH_LOUDER else second)
    return tuple(channel for channel in range(channel_count) if channel not in left_out)


class _Copy:
    """The guess that one channel is made from another, as fitted to the loudest block so far."""

    def __init__(self) -> None:
        self.gain, self.fits, self._lag, self._level = 1.0, True, 0, _DITHER

    def holds(self, first: Frames, second: Frames) -> bool:
        level = max(_rms(first), _rms(second))
        if self._level < min(level, _AUDIBLE):
            self._level = level
            self._fit(first, second)
        if self._level >= _AUDIBLE and not self.fits:
            return False
        return self._excess(first, second) <= _ABSOLUTE_TOLERANCE * max(1, abs(self.gain))

    def _fit(self, first: Frames, second: Frames) -> None:
        size, reach = 2 * len(first), int(len(first) * _MOST_LAG)
        products = np.fft.irfft(np.fft.rfft(second, size) * np.fft.rfft(first, size).conj())
        self._lag = int(np.abs(np.roll(products, reach)[: 2 * reach + 1]).argmax()) - reach
        source, copy = self._aligned(first, second)
        self.gain = float(source @ copy / (source @ source + 1))
        is_in_range = 1 / _MOST_GAIN <= abs(self.gain) <= _MOST_GAIN
        self.fits = is_in_range and self._excess(first, second) <= _DITHER

    def _aligned(self, first: Frames, second: Frames) -> tuple[Frames, Frames]:
        count = max(0, len(first) - abs(self._lag))
        return first[max(0, -self._lag) :][:count], second[max(0, self._lag) :][:count]

    def _excess(self, first: Frames, second: Frames) -> float:
        source, copy = self._aligned(first, second)
        return _rms(copy - np.float32(self.gain) * source) - _RELATIVE_TOLERANCE * _rms(copy)


def _rms(samples: Frames) -> float:
    return float(np.sqrt(np.mean(np.square(samples)))) if len(samples) else 0.0
