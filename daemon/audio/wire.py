"""Headerless mono audio as it arrives from a socket or a sound card."""

import numpy as np

from phonespot.audio.g711 import ALAW_VALUES, ULAW_VALUES
from phonespot.audio.resampler import Resampler
from phonespot.audio.samples import AudioError, Samples

ENCODINGS = ("ulaw", "alaw", "s16le")
_BYTE_VALUES = {"ulaw": ULAW_VALUES, "alaw": ALAW_VALUES}


class WireDecoder:
    """Decodes one stream. However its bytes are cut, the samples are the same in the end."""

    def __init__(self, encoding: str, rate: int) -> None:
        if encoding not in ENCODINGS:
            raise AudioError(f"unknown encoding {encoding!r:.40}: use ulaw, alaw or s16le")
        self.encoding = encoding
        self.rate = rate
        self.bytes_per_second = rate * (2 if encoding == "s16le" else 1)
        self._byte_values = _BYTE_VALUES.get(encoding)
        self._resampler = Resampler(rate)
        self._half_sample = b""

    def decode(self, data: bytes) -> Samples:
        if self._byte_values is not None:
            return self._resampler.push(self._byte_values.take(np.frombuffer(data, np.uint8)))
        data = self._half_sample + data
        count = len(data) // 2
        self._half_sample = data[2 * count :]
        return self._resampler.push(np.frombuffer(data, "<i2", count).astype(np.float32))

    def flush(self) -> Samples:
        """Return the samples that resampling holds back, and start afresh."""
        self._half_sample = b""
        return self._resampler.flush()
