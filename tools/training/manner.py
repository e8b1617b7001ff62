"""Makes the bands of read speech more like a caller's: hurried, slurred, of another accent."""

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from phonespot.kernels.jit import Doubles, Floats
from phonespot.models.network import STEP_FRAMES

_LEAST_STEPS_PER_PHONE = 1.5  # on average: CTC needs one for each, however a phrase is hurried
_PHRASE_FRAMES = 60
_SYLLABLE_FRAMES = 20
_FORMANT_BANDS = (0, 0.22, 0.45, 0.7, 1)  # the ends, and about the first three formants


def _wandering(rng: Generator, frames: int, period: int) -> Doubles:
    knots = rng.standard_normal(frames // period + 2)
    return np.interp(np.arange(frames) / period, np.arange(len(knots)), knots)


def _hurried(rng: Generator, bands: Floats, phones: int) -> Floats:
    """The pace changes from phrase to phrase, and steady sounds give up the most time."""
    change = np.abs(np.diff(bands, axis=0, prepend=bands[:1]).mean(1))
    change = ndimage.uniform_filter1d(change, 5) + change.mean() + 1e-6
    lengths = change ** rng.uniform(0, 0.8) * np.exp(
        0.2 * _wandering(rng, len(bands), _PHRASE_FRAMES)
    )
    fewest = min(len(bands), phones * _LEAST_STEPS_PER_PHONE * STEP_FRAMES)
    frames, ends = round(max(fewest, len(bands) / rng.uniform(0.92, 1.45))), np.cumsum(lengths)
    sources = ends.searchsorted((np.arange(frames) + 0.5) * ends[-1] / frames)
    return np.asarray(bands[sources], np.float32)


def _slurred(rng: Generator, bands: Floats) -> Floats:
    """Some syllables fall short of their sounds, and are quieter."""
    share = (0.4 * _wandering(rng, len(bands), _SYLLABLE_FRAMES)).clip(0, 0.7)[:, None]
    blurred = ndimage.uniform_filter1d(bands, 7, axis=0)
    return np.asarray(bands + share * (blurred - bands - 0.3), np.float32)


def _with_other_vowels(rng: Generator, bands: Floats) -> Floats:
    """Each formant moves on its own, a little differently in each syllable."""
    frames, count = bands.shape
    places, knots = np.arange(count), np.multiply(_FORMANT_BANDS, count - 1)
    shifts = np.zeros(bands.shape, np.float32)
    for peak in np.eye(len(knots))[1:-1]:
        moves = rng.normal(0, 1) + _wandering(rng, frames, _SYLLABLE_FRAMES)
        shifts += np.outer(moves, np.interp(places, knots, peak))
    sources = (places + shifts).clip(0, count - 1.001)
    below, above = (np.take_along_axis(bands, sources.astype(int) + n, 1) for n in (0, 1))
    return np.asarray(below + sources % 1 * (above - below), np.float32)


def spoken_casually(rng: Generator, bands: Floats, phones: int) -> Floats:
    if rng.random() < 0.7:
        bands = _hurried(rng, bands, phones)
    if rng.random() < 0.35:
        bands = _slurred(rng, bands)
    return _with_other_vowels(rng, bands) if rng.random() < 0.5 else bands


def masked(rng: Generator, bands: Floats) -> Floats:
    """A light SpecAugment: one band of frequencies, and a short span every two seconds."""
    mean = bands.mean(0)
    low = rng.integers(bands.shape[1])
    hidden = slice(low, low + rng.integers(9))
    bands[:, hidden] = mean[hidden]
    for start in rng.integers(len(bands), size=len(bands) // 200):
        bands[start : start + rng.integers(9)] = mean
    return bands
