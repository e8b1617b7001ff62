"""Lifts quiet speech to the levels that the networks were trained on."""

import numpy as np

from phonespot.audio.samples import FULL_SCALE, Samples
from phonespot.kernels.acoustic.loudness import loudest

_WANTED = FULL_SCALE * 10 ** (-22 / 20)  # of the loudest step; most calls are above it already
_MOST_GAIN = 100
_FADING = 10 ** (-2 / 20)  # a chunk, so a quiet caller is heard a few seconds after a loud agent


class GainControl:
    """Each chunk has one gain, from its loudest step and the earlier chunks'. Pauses keep it."""

    def __init__(self, step: int) -> None:
        self._step, self._level = step, 0.0

    def __call__(self, chunk: Samples) -> Samples:
        own = loudest(chunk[len(chunk) % self._step :], self._step)
        self._level = max(self._level * _FADING, own, _WANTED / _MOST_GAIN)
        return chunk * np.float32(_WANTED / self._level) if self._level < _WANTED else chunk
