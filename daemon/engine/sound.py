"""Audio as a Python program has it, as pieces that an `audio` request can carry."""

import os
from collections.abc import Iterable, Iterator
from io import BufferedIOBase, RawIOBase
from numbers import Number
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

from phonespot.audio.samples import FULL_SCALE, SAMPLE_RATE, AudioError, whole_samples
from phonespot.limits import MAX_CHANNELS

Sound: TypeAlias = (
    "bytes | bytearray | memoryview | NDArray[Any] | os.PathLike[str] | str | Iterable[Any]"
)

_PIECE_BYTES = 1 << 19
_LOUDEST_FLOAT = 2  # filters overshoot full scale a little


class Piece(NamedTuple):
    data: bytes
    encoding: str
    rate: int
    channel: int  # counted from the one that the sound is written to


def pieces_of(sound: Sound, encoding: str | None, rate: int) -> Iterator[Piece]:
    """Bytes need an `encoding`. A file says its own, and its own rate."""
    if isinstance(sound, str | os.PathLike):
        yield from _of_file(Path(sound))
    elif isinstance(sound, bytes | bytearray):
        yield from _of_bytes(bytes(sound), encoding, rate)
    elif isinstance(sound, BufferedIOBase | RawIOBase):  # or it would be taken line by line
        while data := sound.read(_PIECE_BYTES):
            yield from _of_bytes(data, encoding, rate)
    elif (array := _as_array(sound)) is not None:
        if array.dtype == np.uint8 and array.ndim == 1 and encoding:
            yield from _of_bytes(array.tobytes(), encoding, rate)
        else:
            yield from _of_samples(_checked(array, encoding), rate)
    elif isinstance(sound, Iterable):
        for each in cast(Iterable[Any], sound):
            yield from pieces_of(each, encoding, rate)
    else:
        raise AudioError(f"audio is bytes, an array, a path or several of those, not {sound!r:.40}")


def _as_array(sound: Any) -> NDArray[Any] | None:
    is_numbers = isinstance(sound, list | tuple) and sound and isinstance(sound[0], Number)
    if is_numbers or hasattr(sound, "__array__"):
        return np.asarray(sound)
    try:
        return np.asarray(memoryview(sound))
    except TypeError:
        return None


def _of_bytes(data: bytes, encoding: str | None, rate: int) -> Iterator[Piece]:
    if encoding is None:
        raise AudioError("bytes need an `encoding`: ulaw, alaw or s16le. For a file, give its path")
    for first in range(0, len(data) or 1, _PIECE_BYTES):
        yield Piece(data[first : first + _PIECE_BYTES], encoding, rate, 0)


def _checked(array: NDArray[Any], encoding: str | None) -> NDArray[np.int16]:
    """With a row for each channel."""
    if encoding not in (None, "s16le"):
        raise AudioError(f"an array holds samples, not {encoding}; leave `encoding` out")
    if array.ndim not in (1, 2) or array.dtype.kind not in "if" or array.itemsize == 1:
        raise AudioError(
            f"samples are int16 or floats in one or two dimensions, not {array.dtype} {array.shape}"
        )
    rows = array[None] if array.ndim == 1 else array.T
    if len(rows) > MAX_CHANNELS:  # so time is the last axis
        rows = rows.T
    if len(rows) > MAX_CHANNELS:
        raise AudioError(f"an array of shape {array.shape} has over {MAX_CHANNELS} channels")
    low, high = float(rows.min(initial=0)), float(rows.max(initial=0))
    if array.dtype.kind == "i":
        if low < -FULL_SCALE or high >= FULL_SCALE:
            raise AudioError(f"whole samples must fit in 16 bits, but reach {max(-low, high):.0f}")
        return rows.astype(np.int16)
    if not max(-low, high) <= _LOUDEST_FLOAT:
        raise AudioError(
            f"float samples run from -1 to 1, but these reach {max(-low, high):.0f}; "
            "divide them by their full scale, or give int16"
        )
    return whole_samples(rows.astype(np.float32) * np.float32(FULL_SCALE))


def _of_samples(rows: NDArray[np.int16], rate: int) -> Iterator[Piece]:
    for first in range(0, rows.shape[1] or 1, _PIECE_BYTES // 2):
        for channel, row in enumerate(rows[:, first : first + _PIECE_BYTES // 2]):
            yield Piece(row.astype("<i2").tobytes(), "s16le", rate, channel)


def _of_file(path: Path) -> Iterator[Piece]:
    from phonespot.audio.files import open_recording

    with open_recording(path) as recording:
        for block in recording.blocks():
            for piece in _of_samples(whole_samples(block), SAMPLE_RATE):
                yield piece._replace(channel=recording.channels[piece.channel])
