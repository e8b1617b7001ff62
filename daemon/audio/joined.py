"""Files that were joined end to end, as `cat` does it. Each has its own header."""

from collections.abc import Generator, Iterator
from contextlib import closing

import numpy as np

from phonespot.audio.file_view import FileView
from phonespot.audio.reader import Frames, Reader
from phonespot.audio.resampler import resampled
from phonespot.audio.samples import SAMPLE_RATE
from phonespot.audio.wav_repair import read_layout

# By a format's mark and where it stands: which bytes of the header the next file will have too.
_SIGNATURES = {
    (b"fLaC", 0): slice(0, 8),
    (b".snd", 0): slice(0, 8),
    (b"caff", 0): slice(0, 8),
    (b"NIST", 0): slice(0, 8),
    (b"riff", 0): slice(0, 16),
    (b"FORM", 0): slice(8, 16),
    (b"ftyp", 4): slice(4, 12),
}
_WAV_MARKS, _WAVE = (b"RIFF", b"RF64"), slice(8, 12)
_SCAN_BYTES = 1 << 18
_LONGEST_SCAN = 1 << 30


def parts_of(view: FileView) -> Iterator[FileView]:
    while (end := _next_header(view)) is not None:
        yield view.part(0, end)
        view = view.part(end, view.size - end)
    yield view


def _next_header(view: FileView) -> int | None:
    head = view.read_at(0, 16)
    if layout := read_layout(view):
        start = layout.data_start + (layout.data_bytes if layout.finished else 0)
        places = (place - _WAVE.start for place in _places(view, head[_WAVE], start))
        return next((place for place in places if view.read_at(place, 4) in _WAV_MARKS), None)
    for (mark, at), signature in _SIGNATURES.items():
        if head.startswith(mark, at):
            place = next(_places(view, head[signature], len(head)), None)
            return place and place - signature.start
    return None


def _places(view: FileView, wanted: bytes, start: int) -> Iterator[int]:
    for first in range(start, min(view.size, start + _LONGEST_SCAN), _SCAN_BYTES):
        piece, place = view.read_at(first, _SCAN_BYTES + len(wanted) - 1), -1
        while (place := piece.find(wanted, place + 1)) >= 0:
            yield first + place


class JoinedReader:
    """The parts may differ in rate. Channels that a part lacks are silent there."""

    def __init__(self, readers: list[Reader]) -> None:
        self._readers = readers
        self.rate, self.channel_count = SAMPLE_RATE, max(each.channel_count for each in readers)
        self.seconds: float | None = sum(each.seconds or 0 for each in readers)
        self.damage: str | None = None

    def read(self) -> Generator[Frames]:
        self.damage = None
        for reader in self._readers:
            with closing(reader.read()) as blocks:
                for frames in resampled(map(np.nan_to_num, blocks), reader.rate):
                    yield np.pad(frames, ((0, self.channel_count - len(frames)), (0, 0)))
            self.damage = self.damage or reader.damage
