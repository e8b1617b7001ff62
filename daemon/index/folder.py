"""The writer's hold on an index folder: its lock, its file names and its commits."""

import fcntl
import os
import re
from contextlib import suppress
from pathlib import Path

from phonespot.disk import (
    PRIVATE_FOLDER,
    UNFINISHED_SUFFIX,
    open_private,
    sync_folder,
    writing,
)
from phonespot.errors import StorageError
from phonespot.index.clock import Clock
from phonespot.index.manifest import FILES, Manifest, has_manifest, write_manifest

_OUR_FILE = re.compile(rf"\d{{8,}}\.(segment|log)({re.escape(UNFINISHED_SUFFIX)})?")
_LONGEST_ENDPOINT = 1024


class BusyError(StorageError):
    """Another process is the writer. If that is a daemon, `endpoint` is where it listens."""

    def __init__(self, folder: Path, endpoint: str) -> None:
        holder = f"the daemon on {endpoint}" if endpoint else "another phonespot"
        super().__init__(f"{holder} is writing to {folder}; stop it, or use another --index")
        self.endpoint = endpoint


class LockedFolder:
    def __init__(self, path: Path) -> None:
        """Makes an empty index if there is none."""
        self.path = path
        self._is_synced = True
        self._superseded: set[str] = set()
        with writing(path):
            path.mkdir(PRIVATE_FOLDER, parents=True, exist_ok=True)
            self._lock = open_private(path / "writer.lock", os.O_RDWR | os.O_CREAT)
        try:
            self._claim()
        except BaseException:
            self.release()
            raise

    def _claim(self) -> None:
        with writing(self.path):
            try:
                fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                endpoint = os.fsdecode(os.pread(self._lock, _LONGEST_ENDPOINT, 0))
                raise BusyError(self.path, endpoint) from None
            os.ftruncate(self._lock, 0)
        if not has_manifest(self.path):
            if self.our_files():
                raise StorageError(f"{self.path} holds index files, but its {FILES[0]} is gone")
            self.commit(Manifest(Clock.start()), set())
            with suppress(StorageError):  # the parent may be closed to us
                sync_folder(self.path.parent)

    def announce(self, endpoint: str) -> None:
        """Tell whoever finds the folder locked where its daemon listens."""
        with suppress(OSError):
            os.pwrite(self._lock, os.fsencode(endpoint), 0)

    def our_files(self) -> set[str]:
        with writing(self.path):
            return {path.name for path in self.path.iterdir() if _OUR_FILE.fullmatch(path.name)}

    def commit(self, manifest: Manifest, superseded: set[str]) -> None:
        """Raises only if nothing has changed. The superseded files go once it is durable."""
        write_manifest(self.path / FILES[0], manifest)
        # The commit has happened. A spare that cannot follow it must not be believed later.
        try:
            write_manifest(self.path / FILES[1], manifest)
        except StorageError:
            self.give_up_spare()
        self._is_synced = False
        self._superseded |= superseded
        with suppress(StorageError):  # whoever needs it durable calls `sync`, and is told
            self.sync()

    def give_up_spare(self) -> None:
        self.delete({FILES[1]})

    def sync(self) -> None:
        if not self._is_synced:
            sync_folder(self.path)
            self._is_synced = True
            self.delete(self._superseded)
            self._superseded = set()

    def delete(self, names: set[str]) -> None:
        for name in names:
            with suppress(OSError):  # the next writer to open the folder tries again
                (self.path / name).unlink()

    def erase_all_but(self, names: set[str]) -> None:
        """Delete whatever else of ours lies here, durably, or say why not."""
        sync_folder(self.path)  # the manifest that no longer names them comes first
        for name in self.our_files() - names:
            with writing(self.path / name):
                (self.path / name).unlink(missing_ok=True)
        sync_folder(self.path)

    def release(self) -> None:
        os.close(self._lock)
