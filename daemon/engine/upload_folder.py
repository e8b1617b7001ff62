"""Recordings that users handed over. Unlike other files they are ours, and go with their calls."""

import re
import secrets
import shutil
import threading
from collections.abc import Iterator
from contextlib import contextmanager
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

    def sweep(self) -> None:
        """Delete those that belong to no call. They are known by name, as an index may be moved."""
        with self._lock, writing(self._path):
            folders = {each for each in self._path.glob("*") if _OURS.fullmatch(each.name)}
            if not (folders := folders - self._arriving):
                return
            sources = self._catalogue.sources_like(f"*/{_FOLDER}/upload-*")
            kept = {Path(source).parent.name for source in sources}
            for folder in folders:
                if folder.name not in kept:
                    shutil.rmtree(folder)
            sync_folder(self._path)
