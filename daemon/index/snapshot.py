"""An index as it stood at one moment. Reading takes no lock, and never waits for the writer."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import wraps
from pathlib import Path
from typing import Concatenate, ParamSpec, TypeVar

import numpy as np
from numpy.typing import NDArray

from phonespot.errors import DamageError
from phonespot.index.log import read_log
from phonespot.index.manifest import FILES, SET_ASIDE, Manifest, SegmentEntry, read_manifest
from phonespot.index.segment import Segment
from phonespot.index.segment_file import SegmentFile
from phonespot.index.tail import Tail
from phonespot.kernels.jit import Longs
from phonespot.records.calls import Channel
from phonespot.records.results import Status

# Opening checks all of an index up to this size. Of a larger one, each search checks what it reads.
CHECKED_AT_ONCE = 64 << 20

_Rest = ParamSpec("_Rest")
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Snapshot:
    segments: list[Segment]  # the tail comes last
    removed: list[int]
    damage: list[str]
    bytes: int = 0
    open_streams: int = 0

    def present(self, segment: Segment) -> NDArray[np.bool_]:
        """Which of a segment's parts have not been removed."""
        if not self.removed:
            return np.ones(len(segment.parts), np.bool_)
        return ~np.isin(segment.parts["serial"], self.removed)

    def with_damage(self, damage: list[str]) -> "Snapshot":
        return replace(self, damage=[*self.damage, *damage])

    def serials(self) -> Longs:
        return np.unique(self._column("serial"))

    def beheaded(self) -> Longs:
        """The serials of the streams whose first part has expired."""
        serials, is_first = self._column("serial"), self._column("first_step") == 0
        return np.setdiff1d(serials[~is_first], serials[is_first])

    def channels(self, serials: Longs | None = None) -> list[Channel]:
        """All of them, or those of these serials that it holds."""
        found: dict[int, Channel] = {}
        for segment in self.segments if serials is None or len(serials) else ():
            wanted, step = self.present(segment), segment.profile.step_seconds
            if serials is not None:
                wanted &= np.isin(segment.parts["serial"], serials)
            for number in np.flatnonzero(wanted).tolist():
                extent = segment.extent(number)
                start = (extent.first_step + extent.lead_steps) * step
                held = extent.first_step * step, start + float(segment.parts["seconds"][number])
                has_ended = extent.duration is not None
                if earlier := found.get(extent.stream.serial):
                    held = min(held[0], earlier.held[0]), max(held[1], earlier.held[1])
                    has_ended |= earlier.has_ended
                channel = extent.stream.as_channel(segment.profile)
                found[channel.serial] = channel._replace(held=held, has_ended=has_ended)
        return list(found.values())

    def _column(self, name: str) -> Longs:
        columns = (segment.parts[name][self.present(segment)] for segment in self.segments)
        return np.concatenate([np.zeros(0, np.int64), *columns])

    def status(self) -> Status:
        rows = [segment.parts[self.present(segment)] for segment in self.segments]
        languages: dict[str, float] = {}
        for segment, part in zip(self.segments, rows, strict=True):
            if len(part):
                code, seconds = segment.profile.language, part["seconds"].sum(dtype=float)
                languages[code] = languages.get(code, 0) + float(seconds)
        return Status(
            streams=len(self.serials()),
            open_streams=self.open_streams,
            seconds=round(sum(float(part["seconds"].sum(dtype=float)) for part in rows), 2),
            segments=sum(segment.postings is not None for segment in self.segments),
            bytes=self.bytes,
            packs=sorted({segment.profile.name for segment in self.segments}),
            damage=self.damage,
            languages={code: round(languages[code], 2) for code in sorted(languages)},
        )


def past_damage(
    read: Callable[Concatenate[Snapshot, _Rest], _Result],
) -> Callable[Concatenate[Snapshot, _Rest], _Result]:
    """Makes `read` begin again without any segment that turns out to be damaged."""

    @wraps(read)
    def patient(snapshot: Snapshot, /, *rest: _Rest.args, **named: _Rest.kwargs) -> _Result:
        while True:
            found = {each: str(each.damage) for each in snapshot.segments if each.damage}
            sound = [each for each in snapshot.segments if each not in found]
            damage = [*snapshot.damage, *found.values()]
            try:
                return read(replace(snapshot, segments=sound, damage=damage), *rest, **named)
            except DamageError:
                if not any(each.damage for each in sound):
                    raise

    return patient


class Contents:
    """The files that a manifest names, opened. The writer keeps one of these up to date."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.files: dict[str, SegmentFile] = {}
        self.damage: dict[str, DamageError] = {}  # by file name
        self.tail, self.log_end = Tail(), 0
        self._read()

    def refresh(self) -> None:
        """For a reader: take in what the writer has done since."""
        if self._version() != self._read_version:
            self.damage = {}
            self._read()

    def _version(self) -> tuple[int, ...]:
        try:
            status = (self.folder / FILES[0]).stat()
        except OSError:
            return ()
        return status.st_ino, status.st_mtime_ns, status.st_size, self._log_bytes()

    def _read(self) -> None:
        self.manifest, damage = read_manifest(self.folder)
        # Before the log is read, and good only if the manifest has not changed meanwhile.
        version, is_current = self._version(), read_manifest(self.folder)[0] == self.manifest
        self._read_version = version if is_current else None
        self._open()
        # A file that is missing may just have been merged away or sealed.
        while self.damage and (latest := read_manifest(self.folder)[0]) != self.manifest:
            self.manifest, self.damage = latest, {}
            self._open()
        if damage:
            self.damage[FILES[0]] = damage

    def _open(self) -> None:
        self.tail = Tail()
        if self.manifest.log:
            path = self.folder / self.manifest.log
            entries, self.log_end, damage = read_log(path, self.manifest.profiles)
            self.tail = Tail(entries)
            if damage:
                self.damage[self.manifest.log] = damage
        self.follow(self.manifest)

    def follow(self, manifest: Manifest) -> None:
        """Open the segments that are new in `manifest`, and let go of what it leaves out."""
        self.manifest, names = manifest, manifest.files
        self.files = {name: file for name, file in self.files.items() if name in names}
        self.damage = {name: damage for name, damage in self.damage.items() if name in names}
        is_lazy = sum(entry.bytes for entry in manifest.segments) > CHECKED_AT_ONCE
        for entry in manifest.segments:
            if entry.profile == SET_ASIDE:
                cause = "recovery set it aside; `phonespot verify --drop-damaged` deletes it"
                self.damage[entry.file] = DamageError(self.folder / entry.file, cause)
            elif entry.file not in self.files and entry.file not in self.damage:
                try:
                    self.files[entry.file] = SegmentFile(self.folder / entry.file, is_lazy)
                except DamageError as damage:
                    self.damage[entry.file] = damage

    def sealed(self, check_all: bool = False) -> Iterator[tuple[str, Segment]]:
        """The segments that can be read, oldest first, with their file names."""
        for entry in self.manifest.segments:
            if file := self.files.get(entry.file):
                try:
                    file.check_unchanged()
                    if check_all and file.segment.checks:
                        file.check_whole()
                except DamageError as damage:
                    self.damage[entry.file] = damage
                    del self.files[entry.file]
                else:
                    yield entry.file, file.segment

    @property
    def removed(self) -> list[int]:
        return [*self.manifest.removed, *self.tail.removed]

    def still_held(self, entries: Sequence[SegmentEntry], serials: Sequence[int]) -> list[int]:
        """Those of the serials that these segments hold. One that is not open might hold any."""
        opened = dict(self.sealed())
        if not serials or any(entry.file not in opened for entry in entries):
            return sorted(set(serials))
        held = [np.intersect1d(opened[entry.file].parts["serial"], serials) for entry in entries]
        return sorted({int(serial) for some in held for serial in some})

    def snapshot(self, check_all: bool = False) -> Snapshot:
        sealed = [segment for _, segment in self.sealed(check_all)]
        return Snapshot(
            sealed + self.tail.segments(self.manifest.profiles),
            self.removed,
            [str(damage) for damage in self.damage.values()],
            sum(entry.bytes for entry in self.manifest.segments) + self._log_bytes(),
            self.tail.open_streams,
        )

    def _log_bytes(self) -> int:
        try:
            return (self.folder / self.manifest.log).stat().st_size if self.manifest.log else 0
        except OSError:
            return 0


def read_index(folder: Path, check_all: bool = False) -> Snapshot:
    return Contents(folder).snapshot(check_all)
