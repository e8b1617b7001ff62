"""AIFF, AU, CAF and Wave64 files that were never closed, and so claim to hold no audio."""

import struct

from phonespot.audio.file_view import FileView

_HEADER_REACH = 1 << 13
_W64_DATA = b"data\xf3\xac\xd3\x11\x8c\xd1\x00\xc0\x4f\x8e\xdb\x8a"
# By the file's mark: the name of the audio's chunk, the form of the size that follows it, how much
# of the chunk's header that size counts, and what it is when the chunk is empty.
_CHUNKS = {
    b"FORM": (b"SSND", struct.Struct(">I"), 0, 8),
    b"caff": (b"data", struct.Struct(">Q"), 0, 4),
    b"riff": (_W64_DATA, struct.Struct("<Q"), 24, 24),
}
_AU_SIZE = slice(8, 12)


def with_true_size(view: FileView) -> FileView:
    found = view.read_at(0, _HEADER_REACH)
    header = bytearray(found)
    if header.startswith(b".snd") and header[_AU_SIZE] == bytes(4):
        header[_AU_SIZE] = b"\xff" * 4  # which means: to the end
    elif chunk := _CHUNKS.get(bytes(header[:4])):
        name, size, counted, empty = chunk
        field = header.find(name) + len(name)
        true_size = view.size - field - size.size + counted
        if len(name) < field <= len(header) - size.size and true_size < 1 << 8 * size.size:
            (declared,) = size.unpack_from(header, field)
            if not empty < declared <= true_size:
                size.pack_into(header, field, true_size)
                if name == _W64_DATA:
                    size.pack_into(header, len(_W64_DATA), view.size)
    if header == found:
        return view
    return view.part(len(header), view.size - len(header), bytes(header))
