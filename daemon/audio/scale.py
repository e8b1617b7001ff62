"""Floats, and integers of over 16 bits, that were saved on another format's scale."""

from collections.abc import Generator
from contextlib import closing

import numpy as np

from phonespot.audio.reader import Frames, Reader

_BLOCKS_HEARD = 60  # that are not silent
# Floats may hold the values of 16, 24 or 32-bit integers, or just run somewhat over.
_FULL_SCALES = (1.0, 2.0**4, 2.0**15, 2.0**23, 2.0**31)
_HEADROOM = 2
_BYTE = 256.0
_SPIKES = 0.01  # the share of a block that may be clicks or damage


class Rescaled:
    def __init__(self, reader: Reader) -> None:
        self._reader, self._gain = reader, np.float32(_gain(reader))
        self.rate, self.channel_count = reader.rate, reader.channel_count
        self.seconds, self.damage = reader.seconds, reader.damage

    def read(self) -> Generator[Frames]:
        with closing(self._reader.read()) as blocks:
            for frames in blocks:
                with np.errstate(over="ignore", invalid="ignore"):
                    scaled = frames * self._gain
                yield scaled
        self.damage = self._reader.damage


def _gain(reader: Reader) -> float:
    level, peak, heard = 0.0, 0.0, 0
    with closing(reader.read()) as blocks:
        for frames in blocks:
            sizes = np.abs(frames[np.abs(frames) <= _FULL_SCALES[-1]])
            if (own_peak := float(sizes.max(initial=0))) > 1:
                level = max(level, float(np.quantile(sizes, 1 - _SPIKES)))
            peak = max(peak, own_peak)
            heard += own_peak > 1 / _BYTE and own_peak != 1  # 1 may be an integer's dither
            if heard == _BLOCKS_HEARD:
                break
    if 0 < peak <= 1 / _BYTE:  # the top byte or two were never used
        return _BYTE**2 if peak <= _BYTE**-2 else _BYTE
    return 1 / next(scale for scale in _FULL_SCALES if level <= scale * _HEADROOM)
