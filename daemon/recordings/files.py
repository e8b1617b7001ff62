"""The audio of an indexed file, read from where it is, and only while it is the same file."""

import hashlib
import os
import re
import stat
import threading
import weakref
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path

import numpy as np

from phonespot.audio.files import open_recording
from phonespot.audio.samples import SAMPLE_RATE, AudioError, Samples, silence
from phonespot.errors import NoAudioError
from phonespot.recordings.blocks import PEAK_SAMPLES, peaks_of
from phonespot.recordings.tracks import Stretch, paste, peak_range
from phonespot.text_files import as_text

_Version = tuple[int, ...]
_FINGERPRINT_BYTES = 16
_HELD_SAMPLES = 30 * SAMPLE_RATE  # behind the last read, since clips and players step back a little


def path_of(source: str) -> Path:
    """Undoes `as_text`, unless a file has that very name."""
    raw = re.sub(rb"\\x([89a-f][0-9a-f])", lambda m: bytes([int(m[1], 16)]), source.encode())
    return Path(source if os.path.lexists(source.encode()) else os.fsdecode(raw))


def _version(path: Path) -> _Version:
    with suppress(FileNotFoundError, NotADirectoryError):
        if stat.S_ISREG((now := path.stat()).st_mode):
            return now.st_dev, now.st_ino, now.st_size, now.st_mtime_ns, now.st_ctime_ns
    if path.match("uploads/upload-*/*") and path.parents[1].exists():
        raise NoAudioError(
            "not_kept", "it was uploaded, and has been deleted to keep to `max-size`"
        )
    advice = "put it back, or say where it is with `phonespot relocate`"
    raise NoAudioError("moved", f"{as_text(path)} is no longer there; {advice}")


@lru_cache(4096)
def _fingerprint(path: Path, _: _Version) -> bytes:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()[:_FINGERPRINT_BYTES]


class _OpenFile:
    """It goes on from where it was last read, so playing a long file decodes it once."""

    def __init__(self, path: Path, encoding: str | None) -> None:
        self._recording, self._lock = open_recording(path, encoding), threading.Lock()
        weakref.finalize(self, self._recording.close)
        self.channels = self._recording.channels
        self._peaks: Samples | None = None
        self._rewind()

    def samples(self, first: int, end: int) -> Samples:
        samples = np.zeros((len(self.channels), end - first), np.float32)
        with self._lock:
            if first < (self._held[0][0] if self._held else self._end):
                self._rewind()
            for place, block in self._held:
                paste(samples, first, block, place)
            while self._end < end and (more := self._next_block()) is not None:
                paste(samples, first, more, self._end - more.shape[1])
        return samples

    def peaks(self) -> Samples:
        with self._lock:
            if self._peaks is None:
                self._rewind()
                self._peaks = np.hstack([peaks_of(each) for each in self._whole_peaks()])
            return self._peaks

    def _whole_peaks(self) -> Iterator[Samples]:
        """All the audio, cut only between one peak's samples and the next's."""
        rest = np.zeros((len(self.channels), 0), np.float32)
        while (block := self._next_block()) is not None:
            rest = np.hstack([rest, block])
            whole, rest = np.hsplit(rest, [rest.shape[1] // PEAK_SAMPLES * PEAK_SAMPLES])
            yield whole
        yield rest

    def _rewind(self) -> None:
        self._blocks, self._end = self._recording.blocks(), 0
        self._held: list[tuple[int, Samples]] = []

    def _next_block(self) -> Samples | None:
        try:
            block = next(self._blocks, None)
        except AudioError:
            self._rewind()
            raise
        if block is not None:
            self._held.append((self._end, block))
            self._end += block.shape[1]
            if self._held[0][0] < self._end - block.shape[1] - _HELD_SAMPLES:
                del self._held[0]
        return block


@lru_cache(4)
def _opened(path: Path, encoding: str | None, _: _Version) -> _OpenFile:
    return _OpenFile(path, encoding)


class FileTrack:
    """`channels` are those of its call that the file holds. Raises NoAudioError."""

    def __init__(
        self,
        path: Path,
        fingerprint: bytes,
        channel: int,
        channels: Sequence[int] = (),
        encoding: str | None = None,
    ) -> None:
        self._path = path
        with self._failures():
            self._version = _version(path)
            if _fingerprint(path, self._version) != fingerprint:
                raise self._changed()
            self._file = _opened(path, encoding, self._version)
        own = self._file.channels
        if len(own) == len(channels):  # the sides of a call in two files have other numbers
            self._row = sorted(channels).index(channel)
        else:  # they are not known, or the release that indexed it told copies apart differently
            self._row = own.index(channel) if channel in own else 0

    def samples(self, first: int, end: int) -> Stretch:
        with self._failures():
            return self._unchanged(self._file.samples(first, end)[self._row])

    def peaks(self, first: int, end: int) -> Stretch:
        low, high = peak_range(first, end)
        with self._failures():
            paste(peaks := silence(high - low), low, self._file.peaks()[self._row], 0)
            return self._unchanged(peaks)

    def _unchanged(self, values: Samples) -> Stretch:
        if _version(self._path) != self._version:
            raise self._changed()
        return Stretch(values, [])

    def _changed(self) -> NoAudioError:
        cause = f"{as_text(self._path)} has changed since it was indexed; index it again"
        return NoAudioError("changed", cause)

    @contextmanager
    def _failures(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise NoAudioError("unreadable", f"{as_text(self._path)}: {error.strerror}") from error
        except AudioError as error:
            raise NoAudioError("unreadable", str(error)) from error
