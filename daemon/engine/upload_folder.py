"""Recordings that users handed over. Unlike other files they are ours, and go with their calls."""

import re
import secrets
import shutil
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from phonespot.catalogue.catalogue import Catalogue
from phonespot.disk import PRIVATE_FOLDER, sync_folder, writing

_FOLDER = "uploads"
_OURS = re.compile("upload-[0-9a-f]{24}")


class UploadFolder:
    """Each is in a folder of its own, under the name that it came with."""

    def __init__(self, index: Path, catalogue: Catalogue) -> None:
        self._path, self._catalogue = index / _FOLDER, catalogue
        self._arriving, self._lock = set[Path](), threading.Lock()
        self._sizes: dict[Path, int] | None = None  # of those that have arrived, oldest first

    @contextmanager
    def arrival(self) -> Iterator[Path]:
        """A folder for one, which the next sweep takes unless a call has its file by then."""
        folder = self._path / f"upload-{secrets.token_hex(12)}"
        self._arriving.add(folder)
        try:
            with writing(folder):
                self._path.mkdir(PRIVATE_FOLDER, exist_ok=True)
                folder.mkdir(PRIVATE_FOLDER)
            yield folder
        finally:
            self._arriving.remove(folder)
            with self._lock, writing(self._path):
                if self._sizes is not None:
                    self._sizes |= _measured([folder])

    def size(self) -> int:
        with self._lock, writing(self._path):
            return sum(self._counted().values())

    def expire(self, room: float) -> None:
        """Delete the oldest beyond so many bytes. Their calls can still be searched."""
        with self._lock, writing(self._path):
            sizes = self._counted()
            while sizes and sum(sizes.values()) > room:
                self._delete(next(iter(sizes)))

    def sweep(self) -> None:
        """Delete those that belong to no call. They are known by name, as an index may be moved."""
        with self._lock, writing(self._path):
            if not (folders := self._arrived()):
                return
            sources = self._catalogue.sources_like(f"*/{_FOLDER}/upload-*")
            kept = {Path(source).parent.name for source in sources}
            for folder in folders:
                if folder.name not in kept:
                    self._delete(folder)
            sync_folder(self._path)

    def _arrived(self) -> set[Path]:
        return {
            each for each in self._path.glob("*") if _OURS.fullmatch(each.name)
        } - self._arriving

    def _counted(self) -> dict[Path, int]:
        if self._sizes is None:
            self._sizes = _measured(self._arrived())
        return self._sizes

    def _delete(self, folder: Path) -> None:
        with suppress(FileNotFoundError):
            shutil.rmtree(folder)
        self._counted().pop(folder, None)


def _measured(folders: Iterable[Path]) -> dict[Path, int]:
    """A file may bear its recording's time, so it is the folder's that tells its age."""
    ordered = sorted((each.stat().st_mtime, each) for each in folders if each.exists())
    return {each: sum(file.stat().st_size for file in each.iterdir()) for _, each in ordered}
