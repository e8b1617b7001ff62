"""The codec of kept audio: an MDCT, a step for each band, and zlib's Huffman coder.

Opus at this rate costs ten times the CPU of recognising the call, and the cheap telephone codecs
change many more phones. Each block stands alone, so any one can be decoded without the others.
"""

import zlib
from functools import cache

import numpy as np
from numpy.typing import NDArray

from phonespot.audio.samples import SAMPLE_RATE, Samples, silence

Floats = NDArray[np.float32]

BYTES_PER_SECOND = 2080  # with the blocks' headers, under 8 MB an hour
_HOP, _BAND = 160, 16  # 20 ms, and 400 Hz
_LARGEST = 7  # so that two coefficients share a byte, which lets Huffman codes go below a bit each
# A band's step follows its own level, its block's loudest frame's, and for the rest its frame's.
_OWN_SHARE, _BLOCK_SHARE = 0.78, 0.15
_TILT = np.linspace(-1, 1, _HOP // _BAND, dtype=np.float32)[:, None]  # low mel bands are narrow
_ROUNDING = np.float32(0.45)  # under a half, since small values are the commoner
_RANGE_BITS = 10.5  # from a block's loudest frame to its finest step
_FINEST, _FIRST, _EASING, _COARSENING = -1.7, -1.2, 0.3, 0.25  # a step over its level, in bits
_MOST_SAVED = 2 * BYTES_PER_SECOND  # by pauses, for the speech after them
_MOST_OWED, _THRIFT = 1500, 0.3  # a block is coded twice only if it would owe more bytes
_NOISE = 0.25  # steps; it fills in for what was rounded to nothing


@cache
def _basis() -> NDArray[np.float32]:
    """(2 hops, coefficients), with the sine window in it."""
    times = np.arange(2 * _HOP)[:, None] + 0.5
    waves = np.cos(np.pi / _HOP * (times + _HOP / 2) * (np.arange(_HOP) + 0.5))
    return np.asarray(np.sqrt(2 / _HOP) * np.sin(np.pi * times / (2 * _HOP)) * waves, np.float32)


def _deflated(*parts: NDArray[np.integer]) -> bytes:
    """Each part gets a code of its own."""
    coder = zlib.compressobj(1, wbits=-9, strategy=zlib.Z_HUFFMAN_ONLY)
    pieces = [coder.compress(part.tobytes()) + coder.flush(zlib.Z_BLOCK) for part in parts]
    return b"".join(pieces) + coder.flush()


class Encoder:
    """For one channel. It keeps to BYTES_PER_SECOND, but for _MOST_OWED and a short block."""

    def __init__(self) -> None:
        self._coarseness, self._saved = _FIRST, 0.0

    def encode(self, samples: Samples) -> bytes:
        """Digital silence takes no bytes."""
        if not samples.any():
            return b""
        hops = np.zeros((-(-len(samples) // _HOP) + 2, _HOP), np.float32)
        hops.reshape(-1)[_HOP : _HOP + len(samples)] = samples
        spectra = hops[:-1] @ _basis()[:_HOP] + hops[1:] @ _basis()[_HOP:]
        bands = np.ascontiguousarray(spectra.reshape(len(spectra), -1, _BAND).transpose(1, 0, 2))
        levels, finest = _levels(bands)

        earned = BYTES_PER_SECOND * max(len(samples) / SAMPLE_RATE, 0.5)
        allowed = self._saved + earned + _MOST_OWED
        while True:
            data = _quantised(bands, np.maximum(levels + 2 * self._coarseness, finest))
            if len(data) <= allowed:
                break
            self._coarseness += _COARSENING * len(data) / allowed
        self._saved = min(self._saved + earned - len(data), _MOST_SAVED)
        excess = len(data) / earned - 1 + _THRIFT * (1 - 2 * self._saved / _MOST_SAVED)
        self._coarseness = min(max(self._coarseness + _EASING * excess, _FINEST), 1)
        return data


def _levels(bands: Floats) -> tuple[Floats, Floats]:
    """What each band's step follows, and the finest that it may be. In half bits: 3 dB."""
    squares = bands * bands
    power = squares @ np.full(_BAND, 1 / _BAND, np.float32) + np.float32(1e-3)
    frames = np.log2(power.mean(axis=0))
    loudest = float(frames.max())
    levels = _OWN_SHARE * np.log2(power) + (1 - _OWN_SHARE - _BLOCK_SHARE) * frames
    peaks = np.einsum("bfw,bfw->bf", squares, squares) + np.float32(1e-6)  # ** 4, or a little more
    unclipped = np.log2(peaks) / 2 - np.float32(2 * np.log2(_LARGEST + 0.5))
    floor = max(1, round(loudest - 2 * _RANGE_BITS))
    return levels + (_TILT + _BLOCK_SHARE * loudest), np.maximum(unclipped, floor)


def _quantised(bands: Floats, wanted: Floats) -> bytes:
    steps = np.minimum(np.rint(wanted), 100)
    scaled = bands * np.exp2(steps * np.float32(-0.5))[..., None]
    scaled += np.copysign(_ROUNDING, scaled)
    values = scaled.clip(-_LARGEST, _LARGEST).astype(np.int8).view(np.uint8).reshape(-1)
    pairs = values[::2] << 4 | values[1::2] & 15
    changes = steps.astype(np.uint8)
    changes[:, 1:] -= changes[:, :-1]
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
