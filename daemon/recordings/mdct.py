"""The modified discrete cosine transform of a block, as if there were silence around it."""

from functools import cache

import numpy as np

from phonespot.audio.samples import Samples
from phonespot.blas import one_blas_thread
from phonespot.kernels.coding.fold import folded
from phonespot.kernels.jit import Doubles, Floats

HOP = 160  # 20 ms; and so many coefficients, 25 Hz apart
_TIMES = np.arange(0.5, 2 * HOP, dtype=np.float64)
_WINDOW = np.sin(np.pi * _TIMES / (2 * HOP)).astype(np.float32)


def _waves(times: Doubles) -> Doubles:
    """(times, coefficients)"""
    return np.asarray(np.sqrt(2 / HOP) * np.cos(np.pi / HOP * np.outer(times, _TIMES[:HOP])))


@cache
def _dct() -> Floats:
    return _waves(_TIMES[:HOP]).astype(np.float32)


@cache
def _basis() -> Doubles:
    """In doubles: with singles, how BLAS splits the product among threads shows in the last bit."""
    return _waves(_TIMES + HOP / 2) * _WINDOW[:, None]


def frame_count(samples: int) -> int:
    return -(-samples // HOP) + 1


@one_blas_thread()
def spectra_of(samples: Samples) -> Floats:
    """(coefficients, frames)"""
    samples = np.require(samples, np.float32, ["C", "W"])  # the kernel is compiled for one kind
    return _dct() @ folded(samples, _WINDOW, frame_count(len(samples))).T


@one_blas_thread()
def samples_of(spectra: Doubles, count: int) -> Samples:
    frames = spectra.T @ _basis().T
    return np.asarray((frames[1:, :HOP] + frames[:-1, HOP:]).reshape(-1)[:count], np.float32)
