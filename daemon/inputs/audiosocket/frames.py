"""The framing of Asterisk's AudioSocket: a type byte, a big-endian 16-bit length, a payload."""

import struct
from functools import lru_cache

HANG_UP = 0x00
CALL_ID = 0x01
DTMF = 0x03
PLAIN_AUDIO = 0x10
ERROR = 0xFF
# Each of these types carries little-endian 16-bit PCM, at this rate.
AUDIO_RATES = dict(enumerate((8000, 12000, 16000, 24000, 32000, 44100, 48000, 96000, 192000), 0x10))

_HEADER = struct.Struct(">BH")
_LONGEST_RUN = 64  # so that frames which are all unlike cost little more

# Frames in a row with one header: their kind, their payloads joined, and how many they are.
Run = tuple[int, bytes, int]


def frame_bytes(kind: int, payload: bytes) -> bytes:
    return _HEADER.pack(kind, len(payload)) + payload


@lru_cache(maxsize=256)
def _payloads(length: int, count: int) -> struct.Struct:
    return struct.Struct(f"{_HEADER.size}x{length}s" * count)


class FrameParser:
    """Finds the frames in a byte stream, however it is cut. Holds at most one frame."""

    def __init__(self) -> None:
        self._rest = b""

    @property
    def held_bytes(self) -> int:
        """Of a frame that is not whole yet."""
        return len(self._rest)

    def push(self, data: bytes) -> list[Run]:
        """A call's frames are nearly all alike, and so need not be looked at one by one."""
        data, runs, start = self._rest + data, [], 0
        while start + _HEADER.size <= len(data):
            kind, length = _HEADER.unpack_from(data, start)
            size = _HEADER.size + length
            if not (count := min((len(data) - start) // size, _LONGEST_RUN)):
                break
            for place in range(start, start + _HEADER.size):
                column = data[place : start + count * size : size]
                count -= len(column.lstrip(column[:1]))
            runs.append((kind, b"".join(_payloads(length, count).unpack_from(data, start)), count))
            start += count * size
        self._rest = data[start:]
        return runs
