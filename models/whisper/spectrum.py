"""Whisper's log mel spectrum, of 8 kHz samples."""

from functools import cache

import numpy as np
import soxr
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from phonespot.kernels.jit import Floats

FRAMES_PER_SECOND = 100
_OUR_RATE, _RATE, _WINDOW, _HOP = 8000, 16_000, 400, 160
_PEAK, _QUIETEST_PEAK = 0.5, 300  # the model heeds the level, and some lines are very quiet
_RANGE = 8  # powers of ten


@cache
def _filters(bands: int) -> Floats:
    """Slaney's: linear up to 1 kHz, which is mel 15, and of equal areas. (bins, bands)"""
    step = np.log(6.4) / 27
    mels = np.linspace(0, 15 + np.log(_RATE / 2000) / step, bands + 2)
    edges = np.where(mels < 15, mels * 200 / 3, 1000 * np.exp((mels - 15) * step))
    low, middle, high = edges[:-2], edges[1:-1], edges[2:]
    hertz = np.linspace(0, _RATE / 2, _WINDOW // 2 + 1)[:, None]
    slopes = np.minimum((hertz - low) / (middle - low), (high - hertz) / (high - middle))
    return np.asarray(slopes.clip(0) * 2 / (high - low), np.float32)


def widened(samples: Floats) -> Floats:
    gain = np.float32(_PEAK / np.abs(samples).max(initial=_QUIETEST_PEAK))
    return np.asarray(soxr.resample(samples * gain, _OUR_RATE, _RATE), np.float32)


def log_mel(wide: Floats, frames: int, bands: int) -> Floats:
    """(frames, bands), with silence after the samples."""
    padded = np.pad(np.pad(wide, (0, frames * _HOP - len(wide))), _WINDOW // 2, "reflect")
    window = np.hanning(_WINDOW + 1)[:-1].astype(np.float32)
    spectra = fft.rfft(sliding_window_view(padded, _WINDOW)[::_HOP][:frames] * window)
    levels = np.log10(np.maximum(np.square(np.abs(spectra)) @ _filters(bands), 1e-10))
    return np.asarray((np.maximum(levels, levels.max() - _RANGE) + 4) / 4, np.float32)
