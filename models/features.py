"""The MFCC front end that a pack's network expects."""

import msgspec
import numpy as np
from python_speech_features import get_filterbanks

from phonespot.kernels.acoustic.mfcc import Tables, mfcc
from phonespot.kernels.jit import Floats


class FeatureSettings(msgspec.Struct, frozen=True):
    """Lengths are in samples. Every cepstral coefficient is kept, so the DCT loses nothing."""

    sample_rate: int = 8000
    window: int = 200
    hop: int = 80
    fft_size: int = 512
    bands: int = 64
    # Just under G.711's quantisation noise, so that digital silence is no outlier.
    energy_floor: float = 0.1


class FeatureExtractor:
    def __init__(self, settings: FeatureSettings) -> None:
        self.settings = settings
        self.dct = _orthonormal_dct(settings.bands)
        window = np.hanning(settings.window).astype(np.float32)
        filters = get_filterbanks(settings.bands, settings.fft_size, settings.sample_rate)
        self._tables = Tables.of(window, filters.astype(np.float32), self.dct)

    def __call__(self, samples: Floats) -> Floats:
        """One row for each whole frame. Nothing is padded, so overlapping calls join exactly."""
        cepstra: Floats = self.of_rows(samples[None])[0]
        return cepstra

    def of_rows(self, rows: Floats) -> Floats:
        """(rows, samples) to (rows, frames, coefficients)."""
        rows = np.require(rows, np.float32, ["C", "W"])  # the kernel is compiled for one kind
        return mfcc(rows, self.settings.hop, self.settings.energy_floor, self._tables)


def _orthonormal_dct(size: int) -> Floats:
    basis = np.cos(np.pi * np.outer(np.arange(size), np.arange(size) + 0.5) / size)
    basis /= np.linalg.norm(basis, axis=1, keepdims=True)
    return np.asarray(basis, np.float32)
