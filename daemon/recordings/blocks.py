"""The bytes of a file of kept audio: blocks, each of which says where in its channel it lies."""

import struct
import zlib
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phonespot.audio.samples import FULL_SCALE, SAMPLE_RATE, Samples

BLOCK_SAMPLES = 2 * SAMPLE_RATE
PEAK_SAMPLES = SAMPLE_RATE // 10
_MARK = b"PSA1"
_START, _FIELDS = struct.Struct("<4sI"), struct.Struct("<QHH")  # the checksum covers what follows
_LARGEST_PEAK = 255


class Block(NamedTuple):
    first: int  # its first sample's number in the channel
    samples: int
    levels: bytes  # a peak for each PEAK_SAMPLES, so that a waveform needs no decoding
    data: bytes

    @classmethod
    def of(cls, first: int, samples: Samples, data: bytes) -> "Block":
        levels = np.rint(np.sqrt(peaks_of(samples)) * _LARGEST_PEAK).astype(np.uint8)
        return cls(first, len(samples), levels.tobytes(), data)

    @property
    def end(self) -> int:
        return self.first + self.samples

    @property
    def peaks(self) -> NDArray[np.float32]:
        return np.square(np.frombuffer(self.levels, np.uint8) / np.float32(_LARGEST_PEAK))

    def packed(self) -> bytes:
        rest = _FIELDS.pack(self.first, self.samples, len(self.data)) + self.levels + self.data
        return _START.pack(_MARK, zlib.crc32(rest)) + rest


class Blocks(NamedTuple):
    sound: list[Block]
    is_damaged: bool  # a last block that is cut short is no damage: it may be under way


def peaks_of(samples: Samples) -> NDArray[np.float32]:
    """From 0 to 1, along the last axis."""
    starts = np.arange(0, samples.shape[-1], PEAK_SAMPLES)
    return np.minimum(np.maximum.reduceat(np.abs(samples), starts, axis=-1) / FULL_SCALE, 1)


def unpacked(file: bytes) -> Blocks:
    """After damage it goes on at the next block."""
    blocks, place, is_damaged, is_cut = list[Block](), 0, False, False
    while 0 <= place <= len(file) - _START.size - _FIELDS.size:
        mark, checksum = _START.unpack_from(file, place)
        first, samples, size = _FIELDS.unpack_from(file, fields := place + _START.size)
        levels = fields + _FIELDS.size
        data = levels + -(-samples // PEAK_SAMPLES)
        if mark == _MARK and zlib.crc32(file[fields : data + size]) == checksum:
            blocks.append(Block(first, samples, file[levels:data], file[data : data + size]))
            place, is_damaged = data + size, is_damaged or is_cut
        else:
            is_cut = mark == _MARK and data + size > len(file)
            place, is_damaged = file.find(_MARK, place + 1), is_damaged or not is_cut
    return Blocks(blocks, is_damaged)
