"""WAV files whose header does not tell how much audio follows.

A recorder that has not closed its file yet, crashed or wrote to a pipe leaves a size that is zero,
stale or 0xFFFFFFFF. libsndfile believes a size that is too small, so it is shown a view of the
file with a true header. The file itself is never changed.
"""

import io
import struct
from dataclasses import dataclass
from typing import BinaryIO

from phonespot.audio.file_view import FileView

_CHUNK_HEADER = struct.Struct("<4sI")
_RIFF_HEADER_BYTES = 12
_UNKNOWN_SIZE = 0xFFFFFFFF
_MAX_FORMAT_BYTES = 1024  # the largest in use, Microsoft ADPCM's, has 50
_MAX_CHUNKS = 1000  # ends the walk through a file of junk
# Taggers append the first two without a chunk around them. The others begin a joined file.
_TAG_MARKS = (b"ID3", b"TAG", b"RIF", b"RF6")
_DS64 = struct.Struct("<4sIQQQI")


@dataclass(frozen=True)
class WavLayout:
    format_chunk: bytes  # with its header and padding
    data_start: int
    data_bytes: int  # as found, not as declared
    finished: bool  # whether the header declares the same


def read_layout(file: BinaryIO | FileView) -> WavLayout | None:
    """Find the audio of a WAV or RF64 file; None for any other file."""
    file_bytes = file.seek(0, io.SEEK_END)
    file.seek(0)
    head = file.read(_RIFF_HEADER_BYTES)
    if head[:4] not in (b"RIFF", b"RF64") or head[8:] != b"WAVE":
        return None
    riff_end = _CHUNK_HEADER.size + _CHUNK_HEADER.unpack_from(head)[1]
    format_chunk, long_size = b"", None
    for _ in range(_MAX_CHUNKS):
        header = file.read(_CHUNK_HEADER.size)
        if len(header) < _CHUNK_HEADER.size:
            break
        name, size = _CHUNK_HEADER.unpack(header)
        start = file.tell()
        if name == b"fmt " and size <= _MAX_FORMAT_BYTES:
            format_chunk = header + file.read(size) + bytes(size % 2)
        elif name == b"ds64" and len(sizes := header + file.read(_DS64.size)) >= _DS64.size:
            riff_bytes, long_size = _DS64.unpack_from(sizes)[2:4]
            riff_end = _CHUNK_HEADER.size + riff_bytes
        elif name == b"data" and format_chunk:
            size = long_size if size == _UNKNOWN_SIZE and long_size is not None else size
            end = start + size
            more_chunks = size > 0 and end < riff_end == file_bytes
            finished = end <= file_bytes and (more_chunks or _audio_ends_at(file, end, file_bytes))
            return WavLayout(
                format_chunk, start, size if finished else file_bytes - start, finished
            )
        # Some writers forget the byte that pads an odd chunk.
        file.seek(start + size)
        if size % 2 and not _chunk_starts_at(file, start + size, file_bytes):
            file.seek(1, io.SEEK_CUR)
    return None


def _chunk_starts_at(file: BinaryIO | FileView, position: int, file_bytes: int) -> bool:
    """Whether a chunk header is there. Leaves the file at `position`."""
    file.seek(position)
    header = file.read(_CHUNK_HEADER.size)
    file.seek(position)
    if len(header) < _CHUNK_HEADER.size:
        return False
    name, size = _CHUNK_HEADER.unpack(header)
    if name == b"data":  # whose size may be anything
        return True
    is_name = name.replace(b" ", b"").replace(b"_", b"").isalnum()
    return bool(is_name and position + _CHUNK_HEADER.size + size <= file_bytes)


def _audio_ends_at(file: BinaryIO | FileView, end: int, file_bytes: int) -> bool:
    padded = end + end % 2
    if padded >= file_bytes:
        return True
    file.seek(padded)
    return file.read(3) in _TAG_MARKS or any(
        _chunk_starts_at(file, position, file_bytes) for position in (end, padded)
    )


def _true_header(layout: WavLayout) -> bytes:
    riff_bytes = len(b"WAVE") + len(layout.format_chunk) + _CHUNK_HEADER.size + layout.data_bytes
    if riff_bytes < _UNKNOWN_SIZE:
        riff = _CHUNK_HEADER.pack(b"RIFF", riff_bytes) + b"WAVE"
        return riff + layout.format_chunk + _CHUNK_HEADER.pack(b"data", layout.data_bytes)
    # Past 4 GiB the sizes go in a ds64 chunk (RF64); its sample count may be left at zero.
    sizes = _DS64.pack(
        b"ds64", _DS64.size - _CHUNK_HEADER.size, riff_bytes + _DS64.size, layout.data_bytes, 0, 0
    )
    riff = _CHUNK_HEADER.pack(b"RF64", _UNKNOWN_SIZE) + b"WAVE" + sizes
    return riff + layout.format_chunk + _CHUNK_HEADER.pack(b"data", _UNKNOWN_SIZE)


def repaired(view: FileView, layout: WavLayout) -> FileView:
    """The file as a plain WAV: a true header, then the audio, and no other chunk."""
    return view.part(layout.data_start, layout.data_bytes, _true_header(layout))
