"""Standard output that takes all of what is written to it, or fails in words."""

import io
import os
import sys
from typing import Any

from phonespot.errors import PhonespotError


class _Descriptor(io.RawIOBase):
    def __init__(self, number: int) -> None:
        self._number, self._has_failed = number, False

    def fileno(self) -> int:
        return self._number

    def isatty(self) -> bool:
        return os.isatty(self._number)

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        try:
            # What is left in the buffer after a failure must not fail again at exit.
            return len(data) if self._has_failed else os.write(self._number, data)
        except OSError as error:
            self._has_failed = True
            if isinstance(error, BrokenPipeError):  # a reader may leave, as `head` does
                raise
            raise PhonespotError(f"cannot write the output: {error.strerror}") from error


def open_standard_output() -> None:
    """Always with a buffer, since without one Python passes over a short write.

    Results hold IPA, which the encodings of other locales cannot write.
    """
    if (own := sys.__stdout__) and own is sys.stdout:
        buffer = io.BufferedWriter(_Descriptor(own.fileno()))
        sys.stdout = io.TextIOWrapper(buffer, "utf-8", "backslashreplace", line_buffering=True)
