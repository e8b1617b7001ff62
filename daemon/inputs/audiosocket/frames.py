"""The framing of Asterisk's AudioSocket: a type byte, a big-endian 16-bit length, a payload."""

import struct

HANG_UP = 0x00
CALL_ID = 0x01
DTMF = 0x03
PLAIN_AUDIO = 0x10
ERROR = 0xFF
# Each of these types carries little-endian 16-bit PCM, at this rate.
AUDIO_RATES = dict(enumerate((8000, 12000, 16000, 24000, 32000, 44100, 48000, 96000, 192000), 0x10))

_HEADER = struct.Struct(">BH")

Frame = tuple[int, bytes]  # kind and payload; a named tuple would double the cost of parsing


def frame_bytes(kind: int, payload: bytes) -> bytes:
    return _HEADER.pack(kind, len(payload)) + payload


class FrameParser:
    """Finds the frames in a byte stream, however it is cut. Holds at most one frame."""

    def __init__(self) -> None:
        self._rest = b""

    @property
    def held_bytes(self) -> int:
        """Of a frame that is not whole yet."""
        return len(self._rest)

    def push(self, data: bytes) -> list[Frame]:
        data, frames, start = self._rest + data, [], 0
        last_header, size = len(data) - _HEADER.size, len(data)
        while start <= last_header:
            kind, length = _HEADER.unpack_from(data, start)
            end = start + _HEADER.size + length
            if end > size:
                break
            frames.append((kind, data[end - length : end]))
            start = end
        self._rest = data[start:]
        return frames
