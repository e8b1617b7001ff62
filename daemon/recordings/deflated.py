"""Reads the first format of kept audio: a step for each band, and values of 4 bits, deflated."""

import zlib

import numpy as np

from phonespot.audio.samples import Samples
from phonespot.recordings.mdct import HOP, frame_count, samples_of

_BAND = 16
_NOISE = 0.25  # steps; it fills in for what was rounded to nothing


def decode_deflated(data: bytes, count: int) -> Samples:
    shape = HOP // _BAND, frame_count(count)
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
    return samples_of(bands.transpose(0, 2, 1).reshape(HOP, -1), count)
