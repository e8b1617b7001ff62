"""Watches a folder for finished recordings.

It polls: inotify sees nothing of a writer on another machine, and spools are often on NFS or SMB.
"""

import logging
import os
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from phonespot.audio.files import find_recordings, skipped_kinds
from phonespot.audio.formats import HEADERLESS_EXTENSIONS
from phonespot.audio.samples import AudioError
from phonespot.audio.wav_repair import read_layout
from phonespot.complaints import Complaints

SETTLE_SECONDS = 5.0  # a file that has not changed for so long is finished
# A file that shows no sign of being closed waits this many times as long: a recorder's buffer of
# 32 KiB holds 20 s of GSM, and a call on hold writes nothing.
UNCLOSED_FACTOR = 12
_POLLS_PER_SETTLE = 5
_REST_PER_SCAN = 20  # keeps a huge folder to a twentieth of a core

logger = logging.getLogger(__name__)


class _Version(NamedTuple):
    inode: int
    size: int
    modified: int
    access: tuple[int, int, int]  # so that a file that could not be read gets another try


class _Sighting(NamedTuple):
    version: _Version | None  # None for a broken link
    since: float
    reported: bool


class Spool:
    """Remembers nothing across restarts: the caller skips what it has indexed already."""

    def __init__(self, folder: Path, settle_seconds: float = SETTLE_SECONDS) -> None:
        self._folder = folder
        self._settle_seconds = settle_seconds
        self._sightings: dict[Path, _Sighting] = {}
        self._told: set[str] = set()
        self._complaints = Complaints(logger)
        self._check_folder()

    def watch(self, stop: threading.Event) -> Iterator[Path]:
        """Yield each recording once it is finished, and again if it changes, until `stop`."""
        while not stop.is_set():
            began = time.monotonic()
            finished = self.poll(began)
            scan_seconds = time.monotonic() - began
            for path in finished:
                if stop.is_set():
                    return
                yield path
            stop.wait(max(self._settle_seconds / _POLLS_PER_SETTLE, scan_seconds * _REST_PER_SCAN))

    def poll(self, now: float) -> list[Path]:
        """Look once, at monotonic time `now`; return what has been finished since the last look."""
        try:
            self._check_folder()
        except AudioError as error:  # a share that comes back must not be indexed all over again
            self._complaints.warn("%s", error)
            return []
        finished = []
        sightings = {}
        skipped: list[Path] = []
        for path in find_recordings([self._folder], skipped.append):
            version = _version(path)
            seen = self._sightings.get(path)
            if seen is None or seen.version != version:
                seen = _Sighting(version, now, reported=False)
            elif not seen.reported and self._has_settled(path, now - seen.since):
                seen = seen._replace(reported=True)
                finished.append(path)
            sightings[path] = seen
        self._sightings = sightings
        self._tell_of(skipped)
        return finished

    def _tell_of(self, skipped: list[Path]) -> None:
        """Once for each extension. Hidden files are how a copying program hides its work."""
        new = [p for p in skipped if p.suffix not in self._told and not p.name.startswith(".")]
        self._told.update(path.suffix for path in new)
        for line in skipped_kinds(new):
            logger.warning("spool: %s", line)

    def _check_folder(self) -> None:
        try:
            os.scandir(self._folder).close()
        except OSError as error:
            raise AudioError(f"cannot watch {self._folder}: {error.strerror}") from error

    def _has_settled(self, path: Path, still_seconds: float) -> bool:
        if still_seconds < self._settle_seconds:
            return False
        return still_seconds >= self._settle_seconds * UNCLOSED_FACTOR or _looks_closed(path)


def _version(path: Path) -> _Version | None:
    try:
        status = path.stat()
    except OSError:
        return None
    access = (status.st_mode, status.st_uid, status.st_gid)
    return _Version(status.st_ino, status.st_size, status.st_mtime_ns, access)


def _looks_closed(path: Path) -> bool:
    if path.suffix.lower() in HEADERLESS_EXTENSIONS:
        return False
    try:
        with path.open("rb") as file:
            if not file.read(1):
                return False
            layout = read_layout(file)
    except OSError:
        return True  # waiting will not help, and opening it gives the error
    return layout is None or (layout.finished and layout.data_bytes > 0)
