"""Writing files so that they are private, and whole after a crash."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from phonespot.errors import StorageError

PRIVATE_FILE = 0o600
PRIVATE_FOLDER = 0o700
UNFINISHED_SUFFIX = ".tmp"


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StorageError(f"cannot write {path}: {error.strerror or error}") from error


def open_private(path: Path | str, flags: int) -> int:
    file = os.open(path, flags, PRIVATE_FILE)
    if os.geteuid() == 0:  # what root writes into a service's index must not lock the service out
        with suppress(OSError):
            folder = Path(path).parent.stat()
            os.fchown(file, folder.st_uid, folder.st_gid)
    return file


def replace_file(path: Path, pieces: Iterable[bytes | memoryview]) -> None:
    """A StorageError means that nothing changed. The new name is durable after `sync_folder`."""
    unfinished = path.with_name(path.name + UNFINISHED_SUFFIX)
    with writing(path):
        try:
            with open(unfinished, "wb", opener=open_private) as file:
                file.writelines(pieces)
                file.flush()
                os.fsync(file.fileno())
            unfinished.replace(path)
        except BaseException:
            unfinished.unlink(missing_ok=True)
            raise


def sync_folder(path: Path) -> None:
    with writing(path):
        folder = os.open(path, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def create_file(path: Path, pieces: Iterable[bytes | memoryview]) -> None:
    """Afterwards the file is there, whole and durable, or else not at all."""
    replace_file(path, pieces)
    try:
        sync_folder(path.parent)
    except StorageError:
        with suppress(OSError):
            path.unlink()
        raise
