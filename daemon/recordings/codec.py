"""The codec of kept audio: an MDCT, each band's level, and coefficients rounded as those imply.

Opus at this rate costs ten times the CPU of recognising the call, and the cheap telephone codecs
change many more phones. Each block stands alone, so any one can be decoded without the others.

A block is a mark, its coarseness, its levels and its coefficients. The decoder works out each
band's step and distribution from the levels.
"""

import struct
import zlib
from functools import cache

import numpy as np

from phonespot.audio.samples import SAMPLE_RATE, Samples, silence
from phonespot.kernels.coding import bands, rans
from phonespot.kernels.coding.bands import COARSEST, FINEST, ZERO
from phonespot.kernels.jit import Bytes, Ints
from phonespot.recordings.deflated import decode_deflated
from phonespot.recordings.mdct import frame_count, samples_of, spectra_of

BYTES_PER_SECOND = 2170  # with the blocks' headers, under 8 MB an hour
_MARK = 0xFF  # no deflated stream starts with it
_HEADER, _COARSENESS_PARTS = struct.Struct("<Bh"), 16
_FIRST_LEVELS_FINENESS, _CHANGES_FINENESS = 8, 0  # whose distributions the levels borrow
_POINTS_PER_STEP = 12  # at which a distribution is summed
_NOISE_STEPS, _NOISE_LEVELS = 0.15, 0.8  # the lesser fills in for what was rounded to nothing

_FIRST_COARSENESS, _LEAST_COARSENESS, _MOST_COARSENESS = -11.0, -16, 0
_EASING, _COARSENING = 2, 1
_MOST_SAVED = 2 * BYTES_PER_SECOND  # by pauses, for the speech after them
_MOST_OWED, _THRIFT = 1500, 0.15  # a block is coded twice only if it would owe more bytes


@cache
def _starts() -> Ints:
    """For each fineness, the shares of the values: Student's t, whose tails forgive a stray one.

    It is part of the format, so it uses only arithmetic that gives the same bits on every machine.
    """
    quarter = np.sqrt(np.sqrt(2.0))
    spreads = np.cumprod([2.0 ** (COARSEST // 4), *[quarter] * (FINEST - COARSEST)])
    sizes = (np.arange((ZERO + 1) * _POINTS_PER_STEP) + 0.5) / _POINTS_PER_STEP / spreads[:, None]
    density = np.square(np.square(1 / (1 + sizes * sizes / 5)))
    last_of_zero = round((1 - bands.ROUNDING) * _POINTS_PER_STEP) - 1
    within = density.cumsum(axis=1)[:, last_of_zero::_POINTS_PER_STEP]
    below = np.hstack([-within[:, ::-1], within])[:, : rans.SYMBOLS + 1]
    below = (below - below[:, :1]) / (below[:, -1:] - below[:, :1])
    starts = np.rint(below * (rans.TOTAL - rans.SYMBOLS)) + np.arange(rans.SYMBOLS + 1)
    return np.asarray(starts, np.int32)


def _level_contexts(frames: int) -> Bytes:
    contexts = np.full((bands.BANDS, frames), _CHANGES_FINENESS - COARSEST, np.uint8)
    contexts[:, 0] = _FIRST_LEVELS_FINENESS - COARSEST
    return contexts


def _packed(symbols: Bytes, contexts: Bytes) -> bytes:
    return rans.encode(symbols.ravel(), contexts.ravel(), _starts()).tobytes()


def _unpacked(data: Bytes, contexts: Bytes) -> tuple[Bytes, Bytes]:
    """The symbols, and the bytes after them."""
    symbols = np.empty(contexts.shape, np.uint8)
    if (size := rans.decode(data, contexts.ravel(), _starts(), symbols.ravel())) < 0:
        raise ValueError("the block is not of that length, or is damaged")
    return symbols, data[size:]


class Encoder:
    """For one channel. It keeps to BYTES_PER_SECOND, but for _MOST_OWED and a short block."""

    def __init__(self) -> None:
        self._coarseness, self._saved = _FIRST_COARSENESS, 0.0

    def encode(self, samples: Samples) -> bytes:
        """Digital silence takes no bytes."""
        if not samples.any():
            return b""
        spectra = spectra_of(samples)
        levels = bands.levels_of(spectra)
        envelope = _packed(bands.level_symbols(levels), _level_contexts(levels.shape[1]))

        earned = BYTES_PER_SECOND * max(len(samples) / SAMPLE_RATE, 0.5)
        allowed = self._saved + earned + _MOST_OWED
        while True:
            parts = round(self._coarseness * _COARSENESS_PARTS)
            fineness = bands.fineness_of(levels, parts / _COARSENESS_PARTS)
            coefficients = _packed(*bands.rounded(spectra, levels, fineness))
            data = _HEADER.pack(_MARK, parts) + envelope + coefficients
            if len(data) <= allowed or fineness.max() == COARSEST:
                break
            self._coarseness += _COARSENING * len(data) / max(allowed, earned)
        self._saved = min(self._saved + earned - len(data), _MOST_SAVED)
        excess = len(data) / earned - 1 + _THRIFT * (1 - 2 * self._saved / _MOST_SAVED)
        eased = self._coarseness + _EASING * excess
        self._coarseness = min(max(eased, _LEAST_COARSENESS), _MOST_COARSENESS)
        return data


def decode(data: bytes, count: int) -> Samples:
    """Raises ValueError if `data` is not a block of `count` samples."""
    if not data:
        return silence(count)
    if data[0] != _MARK:
        return decode_deflated(data, count)
    rest = np.frombuffer(bytearray(data), np.uint8)[_HEADER.size :]
    symbols, rest = _unpacked(rest, _level_contexts(frame_count(count)))
    levels, widths = bands.levels_from(symbols), np.diff(bands.EDGES)
    fineness = bands.fineness_of(levels, _HEADER.unpack_from(data)[1] / _COARSENESS_PARTS)
    symbols, _ = _unpacked(rest, (fineness - COARSEST).astype(np.uint8).repeat(widths, axis=0))
    noise = np.minimum(_NOISE_LEVELS * np.exp2(fineness / 4), _NOISE_STEPS) * (levels > 0)
    bits = np.random.PCG64(zlib.crc32(data)).random_raw(symbols.shape)
    filling = np.where(bits & 1, 1, -1) * noise.repeat(widths, axis=0)
    values = np.where(symbols == ZERO, filling, symbols - float(ZERO))
    return samples_of(values * np.exp2(levels - 1 - fineness / 4).repeat(widths, axis=0), count)
