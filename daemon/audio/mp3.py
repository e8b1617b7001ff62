"""MP3 files under another name, and those that do not state their length.

libsndfile guesses a length from the file's size and the first frame's bit rate, and stops there,
which loses the end of a file whose bit rate varies. So it is shown a far larger size.
"""

from typing import BinaryIO

from phonespot.audio.file_view import FileView

_ID3V2_HEADER_BYTES = 10
_ID3V1_BYTES = 128
_LENGTH_MARKS = (b"Xing", b"Info")
_MARK_REACH = 48  # the mark follows the first frame's header and side information
_BIT_RATE_RANGE = 40  # from 8 to 320 kbit/s
# By the two bits of the MPEG version: layer III's kbit/s, and its sample rates.
_LOW_BIT_RATES = (0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160, 0)
_HIGH_BIT_RATES = (0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 0)
_RATES = {3: (44100, 48000, 32000), 2: (22050, 24000, 16000), 0: (11025, 12000, 8000)}
_CHAINED_FRAMES = 4


def has_frames(view: FileView) -> bool:
    """Whether it begins with MP3 or AAC frames, each where the one before says that it will be."""
    position = 0
    for _ in range(_CHAINED_FRAMES):
        if not (length := _frame_bytes(view.read_at(position, 6))):
            return False
        position += length
    return True


def _frame_bytes(header: bytes) -> int:
    if len(header) < 6 or header[0] != 0xFF:
        return 0
    if header[1] & 0xF6 == 0xF0:  # AAC in ADTS, whose table has 13 sample rates
        return (int.from_bytes(header[3:6]) >> 5 & 0x1FFF) * (header[2] >> 2 & 15 < 13)
    version, rate, padding = header[1] >> 3 & 3, header[2] >> 2 & 3, header[2] >> 1 & 1
    if not is_mp3(header) or version not in _RATES or rate == 3:
        return 0
    kbits, samples = (_HIGH_BIT_RATES, 1152) if version == 3 else (_LOW_BIT_RATES, 576)
    length = samples // 8 * 1000 * kbits[header[2] >> 4] // _RATES[version][rate]
    return length and length + padding


def is_mp3(head: bytes) -> bool:
    layer_3_sync = len(head) > 1 and head[0] == 0xFF and head[1] & 0xE6 == 0xE2
    return layer_3_sync or head.startswith(b"ID3")


def states_length(view: FileView) -> bool:
    view.seek(0)
    tag = view.read(_ID3V2_HEADER_BYTES)
    first_frame = 0
    if tag.startswith(b"ID3"):  # its size has seven bits to a byte
        first_frame = len(tag) + sum(byte << 7 * n for n, byte in enumerate(reversed(tag[6:])))
    view.seek(first_frame)
    frame = view.read(_MARK_REACH)
    return any(mark in frame for mark in _LENGTH_MARKS)


class OversizedView(FileView):
    """Reading stops at the true end, except where the decoder looks for a closing tag."""

    def __init__(self, file: BinaryIO, length: int) -> None:
        super().__init__(file, 0, length * _BIT_RATE_RANGE + _ID3V1_BYTES)

    def read(self, count: int) -> bytes:
        if self.tell() == self.size - _ID3V1_BYTES:
            self.seek(self.size)
            return bytes(min(count, _ID3V1_BYTES))
        return super().read(count)
