"""The changes of an index's files, each of them one commit. The caller takes care of threads."""

import itertools
import logging
import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from msgspec.structs import replace

from phonespot.disk import UNFINISHED_SUFFIX, create_file
from phonespot.errors import StorageError
from phonespot.index.folder import LockedFolder
from phonespot.index.log import Entry, LogWriter
from phonespot.index.manifest import FILES, SET_ASIDE, Manifest, SegmentEntry
from phonespot.index.part import Part
from phonespot.index.retention import Retention
from phonespot.index.segment import Segment
from phonespot.index.segment_file import SegmentFile, write_segment
from phonespot.index.snapshot import Contents
from phonespot.index.tail import Tail
from phonespot.models.profile import Profile

logger = logging.getLogger(__name__)


class Store:
    def __init__(self, folder: LockedFolder, retention: Retention) -> None:
        self.folder, self.retention = folder, retention
        self.contents = Contents(folder.path)
        self.log: LogWriter | None = None
        self.log_growth = 0  # bytes, without the leads that the log began with
        # Set while a commit is under way. If Ctrl-C leaves it set, memory and disk may disagree.
        self._is_torn = False
        self._unusable: set[str] = set()  # files that the next seal sets aside
        self._file_numbers = itertools.count(self.manifest.next_file)
        self._serials = itertools.count(
            max(self.manifest.next_serial, self.contents.tail.next_serial)
        )

    @property
    def manifest(self) -> Manifest:
        return self.contents.manifest

    def new_serial(self) -> int:
        """Safe from any thread."""
        return next(self._serials)

    def new_serials(self, count: int) -> range:
        """Safe from any thread too: the counter is advanced in one call."""
        last = next(itertools.islice(self._serials, count - 1, None))
        return range(last + 1 - count, last + 1)

    def recover(self) -> None:
        """Take over from the last writer, destroying nothing that might still be of use."""
        damage, log = self.contents.damage, self.manifest.log
        for each in damage.values():
            logger.warning("%s", each)
        present = self.folder.our_files()
        if FILES[0] in damage:  # the spare may be behind, and not name every file that matters
            strays = present - self.manifest.files
            self._unusable = {name for name in strays if not name.endswith(UNFINISHED_SUFFIX)}
        if log and log in damage:
            if log in present and not self.contents.log_end:
                raise damage[log]  # it could not be read at all, which may well pass
            self._unusable.add(log)
        self.folder.erase_all_but(self.manifest.files | self._unusable)
        self.contents.tail.abandon()
        try:
            self.seal()
        except StorageError as error:
            if FILES[0] in damage or (log and log not in present):
                raise
            # On a full disk the index is still searched, and expiry may yet make room.
            logger.warning("%s", error)
            if log:
                self.log = LogWriter(self.folder.path / log, self.contents.log_end)
                self.log_growth = self.log.size

    def append(self, entries: list[Entry]) -> None:
        self._check_whole()
        if self.log is None:
            self._switch_log(self.manifest, [])
        assert self.log
        before = self.log.size
        self.log.append(entries)
        self.log_growth += self.log.size - before
        self.contents.tail.apply(entries)

    def sync(self) -> None:
        if self.log and self.log.is_trusted:
            self.log.sync()
        elif self.log:
            self.seal()  # writes it all afresh, from memory
        self.folder.sync()

    def seal(self) -> None:
        manifest, tail = self.manifest, self.contents.tail
        times, sealed = (manifest.log_started, manifest.clock.now().seconds), []
        leads = tail.leads(manifest.profiles)
        try:
            for name, parts in tail.parts_by_profile().items():
                sealed.append(self.write(manifest.profiles[name], parts, *times))
            aside = [self._entry(name, SET_ASIDE, *times) for name in sorted(self._unusable)]
            changed = replace(
                manifest,
                segments=(*manifest.segments, *aside, *sealed),
                removed=tuple(self.contents.removed),
                log_profiles=manifest.log_profiles if leads else (),
            )
            self._switch_log(changed, leads or None)
            self._unusable = set()
        finally:
            self.discard(entry.file for entry in sealed)

    def write(
        self, profile: Profile, parts: Sequence[Part], oldest: float, newest: float
    ) -> SegmentEntry:
        """A segment that no manifest names yet. Safe from any thread."""
        path = self._new_path("segment")
        write_segment(path, Segment.of(profile, parts, with_postings=True))
        return self._entry(path.name, profile.name, oldest, newest)

    def adopt(self, data: bytes, replacing: Sequence[int]) -> None:
        """Check the bytes of a segment, and commit it together with these removals."""
        manifest, path = self.manifest, self._new_path("segment")
        create_file(path, [data])
        try:
            profile, now = SegmentFile(path).segment.profile, manifest.clock.now().seconds
            segments = (*manifest.segments, self._entry(path.name, profile.name, now, now))
            removed = (*manifest.removed, *replacing)
            self.commit(replace(manifest, segments=segments, removed=removed))
        finally:
            self.discard([path.name])

    def discard(self, names: Iterable[str]) -> None:
        """Delete those of these new files that were not committed after all."""
        if not self._is_torn:
            self.folder.delete(set(names) - self.manifest.files)

    def commit(self, manifest: Manifest, log: LogWriter | None = None) -> None:
        """Every commit also applies the limits, and forgets removals that are complete."""
        self._check_whole()
        before, clock = self.manifest, manifest.clock.now()
        segments = self.retention.survivors(manifest.segments, clock.seconds)
        dropped = set(manifest.segments) - set(segments)
        manifest = replace(
            manifest,
            clock=clock,
            segments=segments,
            removed=tuple(self.contents.still_held(segments, manifest.removed)),
            next_serial=self.new_serial(),
            next_file=next(self._file_numbers),
            expired=max((entry.newest for entry in dropped), default=manifest.expired),
        )
        self._is_torn = True
        try:
            self._write_manifest(manifest, frees_room=bool(dropped))
        except StorageError:
            self._is_torn = False
            raise
        self.contents.follow(manifest)
        if manifest.log != before.log:
            self.close_log()
            self.log, self.log_growth = log, 0
            self.contents.tail = Tail(log.first_entries if log else ())
        self._is_torn = False
        if dropped:
            size = sum(entry.bytes for entry in dropped) / 1e6
            logger.info("dropped the oldest %.2f MB of the index, to stay within its limits", size)

    def close_log(self) -> None:
        log, self.log = self.log, None
        if log:
            log.close()

    def _write_manifest(self, manifest: Manifest, frees_room: bool) -> None:
        superseded = self.manifest.files - manifest.files
        try:
            self.folder.commit(manifest, superseded)
        except StorageError:
            if not frees_room or FILES[0] in self.contents.damage:
                raise
            self.folder.give_up_spare()  # on a full disk, its room lets the expiry through
            self.folder.commit(manifest, superseded)

    def _switch_log(self, manifest: Manifest, entries: list[Entry] | None) -> None:
        """To a new log that starts with these entries, or to none."""
        log = None if entries is None else LogWriter.start(self._new_path("log"), entries)
        name, started = log.path.name if log else None, manifest.clock.now().seconds
        try:
            self.commit(replace(manifest, log=name, log_started=started), log)
        finally:
            if log and log is not self.log:
                log.close()
                self.discard([log.path.name])

    def _entry(self, name: str, profile: str, oldest: float, newest: float) -> SegmentEntry:
        path = self.folder.path / name
        size = path.stat().st_size if path.exists() else 0
        return SegmentEntry(name, size, profile, oldest, newest)

    def _new_path(self, kind: str) -> Path:
        paths = (self.folder.path / f"{number:08}.{kind}" for number in self._file_numbers)
        return next(path for path in paths if not os.path.lexists(path))

    def _check_whole(self) -> None:
        if self._is_torn:
            raise StorageError(f"a change to {self.folder.path} was interrupted; open it again")
