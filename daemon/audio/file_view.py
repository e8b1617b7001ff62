"""A part of a file, behind a header of our own, for a decoding library to read."""

import io
import os
from typing import BinaryIO


class FileView:
    """Its length is fixed, so a file that is still growing is the same on every pass.

    C code calls these methods and cannot take an exception, so a failed read looks like the end
    of the file and is kept in `error`.
    """

    def __init__(self, file: BinaryIO, start: int, length: int, header: bytes = b"") -> None:
        self._file = file
        self._header = header
        self._shift = start - len(header)
        self._position = 0
        self.size = len(header) + length
        self.error: str | None = None

    def part(self, start: int, length: int, header: bytes = b"") -> "FileView":
        """Of a view that has no header of ours."""
        return FileView(self._file, start + self._shift, length, header)

    def read_at(self, position: int, count: int) -> bytes:
        self.seek(position)
        return self.read(count)

    def read(self, count: int) -> bytes:
        end = min(self._position + count, self.size)
        data = self._header[self._position : end]
        start = self._position + len(data)
        if start < end:
            try:
                data += os.pread(self._file.fileno(), end - start, start + self._shift)
            except OSError as error:
                self.error = error.strerror
        self._position += len(data)
        return data

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        origin = {io.SEEK_CUR: self._position, io.SEEK_END: self.size}.get(whence, 0)
        self._position = min(max(origin + offset, 0), self.size)
        return self._position

    def tell(self) -> int:
        return self._position
