"""Finding recordings and opening them."""

import os
import shutil
import stat
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import BinaryIO

from phonespot.audio.file_view import FileView
from phonespot.audio.formats import AUDIO_EXTENSIONS, has_header, open_reader
from phonespot.audio.headerless import Encoding
from phonespot.audio.recording import Recording
from phonespot.audio.samples import AudioError

__all__ = [
    "STANDARD_INPUT",
    "Recording",
    "find_recordings",
    "is_headerless",
    "open_recording",
    "skipped_kinds",
]

STANDARD_INPUT = Path("-")
_NAMED_OF_A_KIND = 5


def open_recording(path: Path, encoding: str | None = None) -> Recording:
    """Open a file, a pipe or STANDARD_INPUT. Raises AudioError if it yields no audio.

    `encoding` is for a file that has no header.
    """
    name = "standard input" if path == STANDARD_INPUT else _printable(path)
    try:
        with ExitStack() as on_failure:
            file = _open_seekable(path, on_failure)
            stated = Encoding.stated(encoding)
            recording = Recording(name, file, *open_reader(file, path.suffix, stated))
            on_failure.pop_all()
            return recording
    except OSError as error:
        raise AudioError(f"{name}: {error.strerror or error}") from error
    except AudioError as error:
        raise AudioError(f"{name}: {error}") from error


def is_headerless(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return not has_header(FileView(file, 0, file.seek(0, os.SEEK_END)))
    return False


def _printable(path: Path) -> str:
    return str(path) if str(path).isprintable() else repr(str(path))


def _open_seekable(path: Path, files: ExitStack) -> BinaryIO:
    """Headers are repaired and channels compared by reading twice, so a pipe is copied first."""
    if path == STANDARD_INPUT:
        if sys.stdin is None or sys.stdin.isatty():
            raise AudioError("no audio is piped to it")
        return _copy(sys.stdin.buffer, files)
    mode = path.stat().st_mode
    if stat.S_ISDIR(mode):
        os.scandir(path).close()  # raises the reason why it could not be walked
        raise AudioError("it is a folder")
    if stat.S_ISFIFO(mode):
        with path.open("rb") as pipe:
            return _copy(pipe, files)
    if not stat.S_ISREG(mode):
        raise AudioError("it is neither a file nor a pipe")
    return files.enter_context(path.open("rb"))


def _copy(pipe: BinaryIO, files: ExitStack) -> BinaryIO:
    copy = files.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    shutil.copyfileobj(pipe, copy)
    copy.flush()
    return copy


def find_recordings(
    paths: Iterable[Path], on_skip: Callable[[Path], object] = lambda _: None
) -> Iterator[Path]:
    """Each path that is not a folder, and the audio files under each that is, in sorted order.

    What cannot be read is yielded too (a missing file, a broken link, a folder that cannot be
    listed), so that `open_recording` gives its error and the other files are not held up.
    `on_skip` is told of all else that a folder holds.
    """
    walked: set[tuple[int, int]] = set()
    for path in paths:
        if path != STANDARD_INPUT and os.path.isdir(path):  # noqa: PTH112 (Path.is_dir can raise)
            yield from _walk(path, walked, on_skip)
        else:
            yield path


def skipped_kinds(skipped: Iterable[Path]) -> list[str]:
    """A line for each extension, so that a thousand notes do not hide one recording."""
    kinds: dict[str, list[Path]] = {}
    for path in skipped:
        kind = "hidden" if path.name.startswith(".") else path.suffix.lower() or "no extension"
        kinds.setdefault(kind if kind.isprintable() else repr(kind), []).append(path)
    return [
        f"skipped {len(paths)} ({kind}): {', '.join(map(_printable, paths[:_NAMED_OF_A_KIND]))}"
        + ", …" * (len(paths) > _NAMED_OF_A_KIND)
        for kind, paths in kinds.items()
    ]


def _walk(
    folder: Path, walked: set[tuple[int, int]], on_skip: Callable[[Path], object]
) -> Iterator[Path]:
    try:
        status = folder.stat()
        if (status.st_dev, status.st_ino) in walked:
            return
        walked.add((status.st_dev, status.st_ino))
        with os.scandir(folder) as listing:
            entries = sorted(listing, key=lambda entry: entry.name)
    except OSError:
        yield folder
        return
    for entry in entries:
        path = folder / entry.name
        if entry.name.startswith("."):
            on_skip(path)
            continue
        try:
            is_folder = entry.is_dir()
            # Opening a pipe that nobody writes to would block for ever.
            is_file = entry.is_file() or not path.exists()
        except OSError:
            is_folder, is_file = False, True
        if is_folder:
            yield from _walk(path, walked, on_skip)
        elif is_file and path.suffix.lower() in AUDIO_EXTENSIONS:
            yield path
        else:
            on_skip(path)
