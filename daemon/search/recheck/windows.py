"""Cutting a channel at its pauses. Only the audio decides where, so all queries share the work."""

import math
from itertools import pairwise

import numpy as np

from phonespot.audio.samples import SAMPLE_RATE, Samples

_GRID_SECONDS = 8  # there is a cut near each multiple
_REACH_SECONDS = 2.5
_LAST_SECONDS = 5  # of audio must follow a multiple, or it has no cut: words alone are misheard
_FRAMES_PER_SECOND, _PAUSE_FRAMES = 50, 20
_DETOUR = 0.1  # for each second from the multiple, a pause counts as so much louder
_OVERHANG_SECONDS = 0.12  # of a match, beyond its window
_MARGIN_SECONDS = 2

Window = tuple[float, float]  # seconds


def stretch_around(seconds: float) -> Window:
    """The audio that decides the cuts around a moment."""
    before = int(seconds // _GRID_SECONDS) * _GRID_SECONDS
    return max(before - 2 * _GRID_SECONDS, 0), before + 2 * _GRID_SECONDS + _LAST_SECONDS


def cuts_in(samples: Samples, start: float) -> list[float]:
    """Of the audio of such a stretch. The channel's start, and the audio's end, are cuts too."""
    size, end = SAMPLE_RATE // _FRAMES_PER_SECOND, start + len(samples) / SAMPLE_RATE
    levels = samples[: len(samples) // size * size].reshape(-1, size).std(axis=1) + 1
    pauses = np.convolve(levels, np.hanning(_PAUSE_FRAMES), "same") if len(levels) else levels
    offsets = np.arange(-_REACH_SECONDS * _FRAMES_PER_SECOND, _REACH_SECONDS * _FRAMES_PER_SECOND)
    cuts = [] if start else [0.0]
    for middle in range(int(start) + _GRID_SECONDS, int(end) - _LAST_SECONDS + 1, _GRID_SECONDS):
        frames = (offsets + (middle - start) * _FRAMES_PER_SECOND).astype(int)
        loudness = pauses[frames] * (1 + _DETOUR * np.abs(offsets) / _FRAMES_PER_SECOND)
        cuts.append(round(start + int(frames[loudness.argmin()]) / _FRAMES_PER_SECOND, 2))
    return [*cuts, end]


def window_among(cuts: list[float], start: float, end: float) -> Window:
    """A match that lies across a cut has a window of its own."""
    overhang = min(_OVERHANG_SECONDS, (end - start) / 4)
    for low, high in pairwise(cuts):
        if low <= start + overhang and end - overhang <= high:
            return low, high
    return own_window(cuts, start, end)


def grid_moments(start: float, end: float) -> range:
    """One in each stretch that decides the cuts between these seconds."""
    return range(int(start // _GRID_SECONDS) * _GRID_SECONDS, math.ceil(end), _GRID_SECONDS)


def windows_near(cuts: list[float], moment: float) -> list[Window]:
    """Those that a match would have, from one of the `grid_moments` to the next."""
    return [(a, b) for a, b in pairwise(cuts) if a < moment + _GRID_SECONDS and moment < b]


def own_window(cuts: list[float], start: float, end: float) -> Window:
    first, last = math.floor(start) - _MARGIN_SECONDS, math.ceil(end) + _MARGIN_SECONDS
    return max(first, 0), min(last, cuts[-1])
