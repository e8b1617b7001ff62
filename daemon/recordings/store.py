"""The writer's side of the recordings: it adds, expires and erases audio.

Audio always gives way to the index: a failure to keep it is counted and logged, and never raised.
"""

import logging
import os
import shutil
import threading
import time
from collections import Counter, OrderedDict
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

import numpy as np

from phonespot.audio.samples import SAMPLE_RATE, Samples
from phonespot.complaints import Complaints
from phonespot.disk import open_private, replace_file, sync_folder, writing
from phonespot.errors import StorageError
from phonespot.recordings.blocks import BLOCK_SAMPLES, Block
from phonespot.recordings.codec import Encoder
from phonespot.recordings.folder import AUDIO, PART_SAMPLES, Part, RecordingsFolder

# Of the disk, for the index. The oldest audio goes to keep it free; below half, none is written.
RESERVED_BYTES = 64 << 20
_RECOUNT_SECONDS = 3600  # a search in another process may have added what it heard
_APPENDING = os.O_WRONLY | os.O_APPEND

logger = logging.getLogger(__name__)


def _append_whole(file: int, data: bytes) -> int:
    """All or nothing. Gives the size that the file had."""
    before, rest = os.lseek(file, 0, os.SEEK_END), memoryview(data)
    try:
        while rest:
            rest = rest[os.write(file, rest) :]
    except OSError:
        os.ftruncate(file, before)
        raise
    return before


class RecordingsStore(RecordingsFolder):
    """Safe to share between threads."""

    def __init__(self, index: Path) -> None:
        super().__init__(index)
        self.unkept_seconds = 0.0  # that the disk had no room for
        self._lock, self._complaints = threading.RLock(), Complaints(logger)
        self._recording = Counter[str]()  # open channels by call, which no catalogue may have yet
        # The time of the last write and the size of each, oldest first. Counted on first need.
        self._ledger: OrderedDict[Part, tuple[float, int]] = OrderedDict()
        self._bytes, self._next_count = 0, 0.0

    def size(self) -> int:
        self._count()
        return self._bytes

    def begin(self, call: str) -> None:
        with self._lock:
            self._recording[call] += 1

    def end(self, call: str) -> None:
        with self._lock:
            self._recording -= Counter([call])

    def append(self, part: Part, block: Block) -> None:
        try:
            if self._free_bytes() < RESERVED_BYTES / 2:
                cause = "the disk is nearly full, and the index needs the rest"
            else:
                return self._append(part, block.packed())
        except OSError as error:
            cause = f"cannot write {self.path_of(part)}: {error.strerror}"
        self.unkept_seconds += block.samples / SAMPLE_RATE
        self._complaints.warn("audio is not being kept: %s", cause)
        return None

    def expire(self, oldest: float, room: float) -> None:
        """Drop audio from before a Unix time, and then the oldest that exceeds `room` bytes."""
        if not self.path.exists():
            return
        self._count()
        with self._lock, writing(self.path):
            lacking = RESERVED_BYTES - self._free_bytes()
            most, size, due = min(room, self._bytes - lacking), self._bytes, []
            for part, (written, own) in self._ledger.items():
                if written >= oldest and size <= most:
                    break
                if size > most or part.kind == AUDIO:
                    due.append(part)
                    size -= own
        if due and lacking > 0:
            self._complaints.warn(
                "the disk is nearly full: deleting the oldest audio for the index"
            )
        self._delete(due)

    def behead(self, call: str, channel: int, seconds: float) -> None:
        """The index has dropped the channel's speech up to there."""
        end = seconds * SAMPLE_RATE / PART_SAMPLES
        parts = [part for part in self.parts(call) if part.channel == channel]
        self._delete(part for part in parts if part.number + (part.kind == AUDIO) <= end)

    def erase(self, calls: Iterable[str]) -> None:
        """Durably, or it raises."""
        folders = {call: folder for call in calls if (folder := self.folder_of(call)).exists()}
        for call, folder in folders.items():
            self._delete(self.parts(call))
            with writing(folder), suppress(FileNotFoundError):
                shutil.rmtree(folder)
        if folders:
            sync_folder(self.path)

    def sweep(self, known_among: Callable[[list[str]], Iterable[str]]) -> None:
        """Erase what belongs to no call. In this order, so that one which begins is not taken."""
        calls = self.calls()
        with self._lock:
            calls = [call for call in calls if call not in self._recording]
        if calls:
            self.erase(set(calls).difference(known_among(calls)))

    def mend(self, parts: Iterable[Part]) -> None:
        """Write these again with only their sound blocks. They keep their age."""
        for part in parts:
            path = self.path_of(part)
            with writing(path):
                status = path.stat()
                replace_file(path, [block.packed() for block in self.blocks(part).sound])
                os.utime(path, (status.st_atime, status.st_mtime))
        self._next_count = 0

    def recover(self, calls: Iterable[str]) -> None:
        """These were open at a crash, which may have torn their last blocks."""
        for call in calls:
            lasts = {part.channel: part for part in self.parts(call) if part.kind == AUDIO}
            self.mend(part for part in lasts.values() if self.blocks(part).is_damaged)

    def sync(self, part: Part) -> None:
        """As far as it can."""
        with suppress(OSError, StorageError), self.path_of(part).open("rb") as file:
            os.fdatasync(file)
            sync_folder(self.folder_of(part.call))
            sync_folder(self.path)

    def _free_bytes(self) -> int:
        try:
            status = os.statvfs(self.path)
        except FileNotFoundError:
            status = os.statvfs(self.path.parent)
        return status.f_bavail * status.f_frsize

    def _append(self, part: Part, data: bytes) -> None:
        with self._lock:  # or expiry might take the folder away again
            path = self.path_of(part)
            try:
                file = os.open(path, _APPENDING)
            except FileNotFoundError:
                self.make_folder(part.call)
                file = open_private(path, _APPENDING | os.O_CREAT)
            try:
                before = _append_whole(file, data)
            finally:
                os.close(file)
            self._bytes += before + len(data) - self._ledger.pop(part, (0, 0))[1]
            self._ledger[part] = time.time(), before + len(data)

    def _delete(self, parts: Iterable[Part]) -> None:
        for part in parts:
            path = self.path_of(part)
            with self._lock, writing(path):
                path.unlink(missing_ok=True)
                self._bytes -= self._ledger.pop(part, (0, 0))[1]
                with suppress(OSError):  # unless it is empty
                    path.parent.rmdir()

    def _count(self) -> None:
        if time.monotonic() < self._next_count:
            return
        began = time.time()  # calls go on meanwhile, since a large folder takes seconds
        found = {part: (status.st_mtime, status.st_size) for part, status in self.all_parts()}
        with self._lock:
            found |= {part: entry for part, entry in self._ledger.items() if entry[0] >= began}
            self._ledger = OrderedDict(sorted(found.items(), key=lambda each: each[1]))
            self._bytes = sum(size for _, size in found.values())
            self._next_count = time.monotonic() + _RECOUNT_SECONDS


class Recorder:
    """Keeps one channel of a live call. One thread at a time feeds it; any may discard it."""

    def __init__(self, store: RecordingsStore, call: str, channel: int) -> None:
        self._store, self._part, self._encoder = store, Part(call, channel, 0), Encoder()
        self._held, self._filled, self._first = np.empty(BLOCK_SAMPLES, np.float32), 0, 0
        self._lock, self._is_open = threading.Lock(), True
        store.begin(call)

    def write(self, samples: Samples) -> None:
        while len(samples):
            room = BLOCK_SAMPLES - self._filled
            taken, samples = samples[:room], samples[room:]
            self._held[self._filled : self._filled + len(taken)] = taken
            self._filled += len(taken)
            if self._filled == BLOCK_SAMPLES:
                self._flush()

    def finish(self, must_sync: bool) -> None:
        if self._filled:
            self._flush()
        if must_sync:
            self._store.sync(self._part)

    def close(self) -> None:
        """Once this returns, nothing more is written."""
        with self._lock:
            if self._is_open:
                self._is_open = False
                self._store.end(self._part.call)

    def _flush(self) -> None:
        samples = self._held[: self._filled]
        block = Block.of(self._first, samples, self._encoder.encode(samples))
        self._part = self._part._replace(number=block.first // PART_SAMPLES)
        self._first, self._filled = block.end, 0
        with self._lock:
            if self._is_open:
                self._store.append(self._part, block)
