"""Any sample rate to 8 kHz, piece by piece."""

from collections.abc import Iterable, Iterator

import numpy as np
import soxr
from numpy.typing import NDArray

from phonespot.audio.samples import SAMPLE_RATE, AudioError, Samples, silence

# Outside these bounds a rate is a mistake (kHz for Hz) or a damaged header.
MIN_RATE = 4000
MAX_RATE = 384_000


def check_rate(rate: int) -> None:
    if not MIN_RATE <= rate <= MAX_RATE:
        raise AudioError(f"a sample rate of {rate} Hz is outside {MIN_RATE} to {MAX_RATE} Hz")


class Resampler:
    """Resamples one channel. The output is not shifted in time and does not depend on the cuts."""

    def __init__(self, rate: int) -> None:
        check_rate(rate)
        self._filter = None if rate == SAMPLE_RATE else soxr.ResampleStream(rate, SAMPLE_RATE, 1)

    def push(self, samples: NDArray[np.float32]) -> Samples:
        if self._filter is None:
            return samples
        resampled: Samples = self._filter.resample_chunk(np.ascontiguousarray(samples))
        return resampled

    def flush(self) -> Samples:
        """Return what the filter still holds, and start afresh."""
        if self._filter is None:
            return silence(0)
        tail: Samples = self._filter.resample_chunk(silence(0), last=True)
        self._filter.clear()
        return tail


def resampled(blocks: Iterable[NDArray[np.float32]], rate: int) -> Iterator[Samples]:
    """For blocks of shape (channels, n). None that it gives is empty."""
    if rate == SAMPLE_RATE:
        yield from (frames for frames in blocks if frames.size)
        return
    resamplers: list[Resampler] = []
    for frames in blocks:
        resamplers = resamplers or [Resampler(rate) for _ in frames]
        block = np.stack([each.push(own) for each, own in zip(resamplers, frames, strict=True)])
        if block.size:
            yield block
    if resamplers and (tail := np.stack([each.flush() for each in resamplers])).size:
        yield tail
