"""The codec of kept audio: an MDCT, a step for each band, and zlib's Huffman coder.

Opus at this rate costs ten times the CPU of recognising the call, and the cheap telephone codecs
change many more phones. Each block stands alone, so any one can be decoded without the others.
"""

import zlib
from functools import cache

import numpy as np
from numpy.typing import NDArray

from phonespot.audio.samples import SAMPLE_RATE, Samples, silence

BYTES_PER_SECOND = 2150  # with the blocks' headers, under 8 MB an hour
_HOP, _BAND = 160, 16  # 20 ms, and 400 Hz
_LARGEST = 7  # so that two coefficients share a byte, which lets Huffman codes go below a bit each
_OWN_SHARE = 0.7  # of a band's step that follows its own level, and not its frame's
_ROUNDING = np.float32(0.42)  # under a half, since small values are the commoner
_RANGE_BITS = 8.5  # from a block's loudest frame to its finest step
_FINEST, _EASING, _COARSENING = -0.8, 0.05, 0.15  # a step over its level, in bits
_MOST_SAVED = 2 * BYTES_PER_SECOND  # by pauses, for the speech after them
_NOISE = 0.25  # steps; it fills in for what was rounded to nothing


@cache
def _basis() -> NDArray[np.float32]:
    """(2 hops, coefficients), with the sine window in it."""
    times = np.arange(2 * _HOP)[:, None] + 0.5
    waves = np.cos(np.pi / _HOP * (times + _HOP / 2) * (np.arange(_HOP) + 0.5))
    return np.asarray(np.sqrt(2 / _HOP) * np.sin(np.pi * times / (2 * _HOP)) * waves, np.float32)


def _deflated(*parts: NDArray[np.uint8]) -> bytes:
    """Each part gets a code of its own."""
    coder = zlib.compressobj(1, wbits=-9, strategy=zlib.Z_HUFFMAN_ONLY)
    pieces = [coder.compress(part.tobytes()) + coder.flush(zlib.Z_BLOCK) for part in parts]
    return b"".join(pieces) + coder.flush()


class Encoder:
    """For one channel. Its output never runs ahead of BYTES_PER_SECOND, but for a short block."""

    def __init__(self) -> None:
        self._coarseness, self._saved = _FINEST / 2, 0.0

    def encode(self, samples: Samples) -> bytes:
        """Digital silence takes no bytes."""
        if not samples.any():
            return b""
        hops = np.zeros((-(-len(samples) // _HOP) + 2, _HOP), np.float32)
        hops.reshape(-1)[_HOP : _HOP + len(samples)] = samples
        spectra = hops[:-1] @ _basis()[:_HOP] + hops[1:] @ _basis()[_HOP:]
        bands = np.ascontiguousarray(spectra.reshape(len(spectra), -1, _BAND).transpose(1, 0, 2))
        power = np.einsum("bfw,bfw->bf", bands, bands) / _BAND + np.float32(1e-3)

        earned = BYTES_PER_SECOND * max(len(samples) / SAMPLE_RATE, 0.5)
        allowed = self._saved + earned
        while len(data := _quantised(bands, power, self._coarseness)) > allowed:
            self._coarseness += _COARSENING * len(data) / allowed
        self._saved = min(allowed - len(data), _MOST_SAVED)
        # Aim under the rate, so that few blocks have to be coded twice.
        change = -_EASING if self._saved > _MOST_SAVED / 4 or len(data) < 0.9 * earned else _EASING
        self._coarseness = min(max(self._coarseness + change, _FINEST), 1)
        return data


def _quantised(bands: NDArray[np.float32], power: NDArray[np.float32], coarseness: float) -> bytes:
    """Steps are in half bits: 3 dB."""
    own, frames = np.log2(power), np.log2(power.mean(axis=0))
    wanted = _OWN_SHARE * own + (1 - _OWN_SHARE) * frames + 2 * coarseness
    unclipped = own + np.float32(np.log2(_BAND / (_LARGEST + 0.5) ** 2))
    floor = max(1, round(float(frames.max()) - 2 * _RANGE_BITS))
    steps = np.rint(np.maximum(wanted, unclipped)).clip(floor, 100)
    scaled = bands * np.exp2(steps * np.float32(-0.5))[..., None]
    scaled += np.copysign(_ROUNDING, scaled)
    values = scaled.clip(-_LARGEST, _LARGEST).astype(np.int8).view(np.uint8).reshape(-1)
    pairs = values[::2] << 4 | values[1::2] & 15
    changes = np.diff(steps.astype(np.uint8), axis=1, prepend=np.uint8(0)).reshape(-1)
    return _deflated(changes, pairs[: len(pairs) // 2], pairs[len(pairs) // 2 :])


def decode(data: bytes, count: int) -> Samples:
    """Raises ValueError if `data` is not a block of `count` samples."""
    if not data:
        return silence(count)
    shape = _HOP // _BAND, -(-count // _HOP) + 1
    cells = shape[0] * shape[1]
    try:
        raw = np.frombuffer(zlib.decompressobj(-9).decompress(data, cells * _BAND), np.uint8)
    except zlib.error as error:
        raise ValueError(str(error)) from error
    steps = raw[:cells].reshape(shape).cumsum(axis=1, dtype=np.uint8).clip(0, 100)[..., None]
    pairs = raw[cells:].view(np.int8)
    values = np.stack([pairs >> 4, pairs << 4 >> 4], axis=1).reshape(*shape, _BAND)
    noise = np.random.default_rng(zlib.crc32(data)).uniform(-_NOISE, _NOISE, values.shape)
    bands = np.where((values == 0) & (steps > steps.min()), noise, values) * np.exp2(steps / 2)
    # In doubles: with singles, how BLAS splits the product among threads shows in the last bit.
    frames = bands.transpose(1, 0, 2).reshape(-1, _HOP).astype(np.float64) @ _basis().T
    samples = (frames[1:, :_HOP] + frames[:-1, _HOP:]).reshape(-1)[:count]
    return np.asarray(samples, np.float32)
