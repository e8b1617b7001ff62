"""Naming and writing the files of a report."""

import os
import re
import shutil
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path, PurePosixPath

from phonespot.errors import PhonespotError

STANDARD_OUTPUT = Path("-")
_LONGEST_SLUG_BYTES = 80  # two of them and some numbers must fit in a name of 255


def slug(text: str) -> str:
    """Letters and digits, joined by hyphens: never a path, an option or a word of the shell."""
    joined = "-".join(re.findall(r"[^\W_]+", text))
    encoding = sys.getfilesystemencoding()
    kept = joined.encode(encoding, "ignore")[:_LONGEST_SLUG_BYTES].decode(encoding, "ignore")
    return kept.strip("-") or "unnamed"


def stream_slug(stream: str, channel: int) -> str:
    return slug(PurePosixPath(stream).stem) + (f"_channel{channel}" if channel else "")


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise PhonespotError(f"cannot make the folder {folder}: {error.strerror}") from error


def write_file(path: Path, data: bytes) -> None:
    """All of it, or an error. A file that was there is replaced only by a whole one."""
    if path == STANDARD_OUTPUT:
        sys.stdout.buffer.write(data)
        sys.stdout.flush()
        return
    make_folder(path.parent)
    try:
        if path.exists() and not path.is_file():  # a pipe or a device
            path.write_bytes(data)
        else:
            _replace(path.resolve(), data)
    except OSError as error:
        raise PhonespotError(f"cannot write {path}: {error.strerror}") from error


def _replace(path: Path, data: bytes) -> None:
    unfinished = path.with_name(f".phonespot-{os.getpid()}.tmp")
    try:
        unfinished.write_bytes(data)
        with suppress(FileNotFoundError):
            shutil.copymode(path, unfinished)
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)


def print_lines(lines: Iterable[str]) -> None:
    """In UTF-8 whatever the locale, since few others have IPA."""
    write_file(STANDARD_OUTPUT, "".join(f"{line}\n" for line in lines).encode())


def write_csv(path: Path, text: str) -> None:
    """Without a byte-order mark, Excel garbles all but ASCII."""
    write_file(path, text.encode("utf-8" if path == STANDARD_OUTPUT else "utf-8-sig"))
