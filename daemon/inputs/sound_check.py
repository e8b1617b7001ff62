"""Whether what a source delivers sounds like speech, for `phonespot doctor`.

It tells a dead line, a tone and a wrong encoding from talk. It does not tell music from talk.
"""

import math

import numpy as np

from phonespot.audio.samples import FULL_SCALE, SAMPLE_RATE, Samples
from phonespot.records.results import ChannelSound, SoundKind

SPECIMEN_SECONDS = 10
_FRAME = 256  # 32 ms
_BAND = slice(6, 109)  # of its spectrum: 200 to 3400 Hz
_AUDIBLE_DB = -55.0  # below full scale
_LOUD_WITHIN_DB = 12.0
# The geometric mean of a frame's spectrum over the arithmetic one; white noise has 0.56.
_NOISE_FLATNESS = 0.25
_TONE_BINS, _TONE_SHARE = 8, 0.998  # two sine waves, each spread over four bins by the window
_LEAST_SWING_DB = 10.0  # between syllables and the dips around them
_AUDIBLE = FULL_SCALE * 10 ** (_AUDIBLE_DB / 20)


def judge(samples: Samples) -> tuple[SoundKind, float | None]:
    """What it sounds like, and the level of its loud parts in dB below full scale."""
    frames = samples[: len(samples) // _FRAME * _FRAME].reshape(-1, _FRAME) / FULL_SCALE
    levels = 10 * np.log10(frames.var(axis=1) + 1e-12)
    audible = levels[levels > _AUDIBLE_DB]
    if not len(audible):
        return "silence", None
    level = float(np.percentile(audible, 90))
    loud = frames[levels > level - _LOUD_WITHIN_DB]
    power = np.abs(np.fft.rfft(loud * np.hanning(_FRAME)))[:, _BAND] ** 2 + 1e-12
    flatness = np.exp(np.log(power).mean(axis=1)) / power.mean(axis=1)
    peaks = np.sort(power)[:, -_TONE_BINS:].sum(axis=1) / power.sum(axis=1)
    kind: SoundKind = "speech"
    if np.median(peaks) > _TONE_SHARE:
        kind = "tone"
    elif (
        np.median(flatness) > _NOISE_FLATNESS or level - np.percentile(levels, 5) < _LEAST_SWING_DB
    ):
        kind = "noise"
    return kind, round(level, 1)


class Specimen:
    """A channel's first seconds of sound. One thread adds to it, and any may ask for a verdict."""

    def __init__(self, channel: int) -> None:
        self.seconds_fed = 0.0  # infinite once it is closed
        self._channel = channel
        self._pieces: list[Samples] = []
        self._count = 0
        self._verdict: ChannelSound | None = None

    def add(self, samples: Samples) -> bool:
        """Return whether it wants more."""
        if self._verdict is None:
            self.seconds_fed += len(samples) / SAMPLE_RATE
            if self._pieces or np.abs(samples).max() > _AUDIBLE:
                self._pieces.append(samples[: SPECIMEN_SECONDS * SAMPLE_RATE])
                self._count += len(samples)
            if self._count >= SPECIMEN_SECONDS * SAMPLE_RATE:
                self.close()
        return self._verdict is None

    def close(self) -> None:
        """Only the verdict is kept, so no speech outlives its call here."""
        self._verdict, self._pieces, self.seconds_fed = self.verdict(), [], math.inf

    def verdict(self) -> ChannelSound:
        pieces = [np.zeros(0, np.float32), *self._pieces]
        return self._verdict or ChannelSound(self._channel, *judge(np.concatenate(pieces)))
