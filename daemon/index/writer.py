"""The one writer of an index: it logs new speech, seals it into segments, merges and expires."""

import logging
import math
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Self

from msgspec.structs import replace

from phonespot.errors import DamageError, StorageError
from phonespot.index.folder import LockedFolder
from phonespot.index.log import Addition, Entry, Removal
from phonespot.index.manifest import SegmentEntry
from phonespot.index.part import Part
from phonespot.index.retention import Retention
from phonespot.index.segment import Segment
from phonespot.index.snapshot import Snapshot
from phonespot.index.store import Store
from phonespot.models.profile import Profile

# Time since the last commit counts only in part after a reboot, so a quiet index commits too.
_LONGEST_WITHOUT_COMMIT = 6 * 3600

logger = logging.getLogger(__name__)


class IndexWriter:
    """Safe to share between threads. `compact` and `scrub` are slow, and hold up no other."""

    def __init__(self, folder: Path, retention: Retention | None = None) -> None:
        self._lock, self._compacting = threading.RLock(), threading.Lock()
        self._folder = LockedFolder(folder)
        try:
            self._store = Store(self._folder, retention or Retention())
            self._contents = self._store.contents
            self._store.recover()
        except BaseException:
            self._folder.release()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        with self._compacting, self._lock:
            try:
                self._contents.tail.abandon()
                try:
                    self._store.seal()
                except StorageError as error:
                    logger.warning("%s; the newest speech stays in the log", error)
                self._store.sync()
            finally:
                self._store.close_log()
                self._folder.release()

    def announce(self, endpoint: str) -> None:
        self._folder.announce(endpoint)

    def retain(self, retention: Retention) -> None:
        """Change the limits, from the next `roll` on."""
        with self._lock:
            self._store.retention = retention

    @property
    def retention(self) -> Retention:
        return self._store.retention

    @property
    def sealed_bytes(self) -> int:
        return sum(entry.bytes for entry in self._store.manifest.segments)

    def snapshot(self) -> Snapshot:
        with self._lock:
            return self._contents.snapshot()

    def new_serial(self) -> int:
        """Never waits for the disk."""
        return self._store.new_serial()

    def new_serials(self, count: int) -> range:
        return self._store.new_serials(count)

    def expired_until(self) -> float:
        """The Unix time up to which indexed speech has been dropped."""
        manifest = self._store.manifest
        now = manifest.clock.now()
        return -math.inf if manifest.expired is None else now.wall - now.seconds + manifest.expired

    @property
    def expiry(self) -> float | None:
        """Changes whenever speech is dropped."""
        return self._store.manifest.expired

    @property
    def segment_count(self) -> int:
        return len(self._store.manifest.segments)

    def add(self, profile: Profile, parts: Sequence[Part], replacing: Sequence[int] = ()) -> None:
        """Add parts, and remove the streams with the serials in `replacing`: all, or nothing."""
        entries: list[Entry] = [Removal(list(replacing))] if replacing else []
        entries += [Addition.of(profile.name, part) for part in parts]
        with self._lock:
            manifest = self._store.manifest
            if profile.name not in manifest.profiles:
                profiles = (*manifest.log_profiles, profile)
                self._store.commit(replace(manifest, log_profiles=profiles))
            self._store.append(entries)

    def adopt(self, data: bytes, replacing: Sequence[int] = ()) -> None:
        """Like `add`, for a segment file that was written elsewhere with our `new_serials`."""
        with self._lock:
            self.seal()  # what it replaces may be in the tail
            self._store.adopt(data, replacing)

    def remove(self, serials: Sequence[int]) -> None:
        """Hide streams at once. Nothing more may be added to them."""
        with self._lock:
            if serials:
                self._store.append([Removal(list(serials))])

    def scrub(self) -> None:
        """Take all that has been removed off the disk, except from damaged files."""
        with self._compacting:
            self.seal()
            while sources := self._next_rewrite(with_merges=False):
                self._rewrite(sources)
            with self._lock:
                self._folder.erase_all_but(self._store.manifest.files)

    def drop_damaged(self) -> list[str]:
        """Delete the files that cannot be read, and return their names."""
        with self._compacting, self._lock:
            manifest, sound = self._store.manifest, dict(self._contents.sealed(check_all=True))
            kept = tuple(entry for entry in manifest.segments if entry.file in sound)
            self._store.commit(replace(manifest, segments=kept))
            self._store.sync()
            return [entry.file for entry in manifest.segments if entry.file not in sound]

    def sync(self) -> None:
        """Afterwards all that was added outlasts a power cut."""
        with self._lock:
            self._store.sync()

    def roll(self) -> None:
        """Seal the tail if it is large or old enough, and drop what is past the limits."""
        with self._lock:
            store, manifest = self._store, self._store.manifest
            now = manifest.clock.now().seconds
            # Expiry comes first, since it may free the room that sealing needs.
            if (
                store.retention.survivors(manifest.segments, now) != manifest.segments
                or now - manifest.clock.seconds > _LONGEST_WITHOUT_COMMIT
            ):
                store.commit(manifest)
            if store.retention.should_seal(store.log_growth, now - manifest.log_started):
                self.seal()

    def seal(self) -> None:
        with self._lock:
            if self._contents.tail.has_news:
                self._store.seal()

    def compact(self) -> None:
        """Merge small segments, and rewrite those that hold removed streams."""
        with self._compacting:
            while sources := self._next_rewrite(with_merges=True):
                self._rewrite(sources)

    def _next_rewrite(self, with_merges: bool) -> dict[SegmentEntry, Segment]:
        with self._lock:
            manifest, segments = self._store.manifest, dict(self._contents.sealed())
            readable = [entry for entry in manifest.segments if entry.file in segments]
            chosen = self._store.retention.next_merge(readable) if with_merges else []
            if manifest.removed and not chosen:
                chosen = [e for e in readable if segments[e.file].holds(manifest.removed)][:1]
            return {entry: segments[entry.file] for entry in chosen}

    def _rewrite(self, sources: dict[SegmentEntry, Segment]) -> None:
        entries, removed = list(sources), set(self._store.manifest.removed)
        try:
            parts = [
                segment.part(number)
                for segment in sources.values()
                for number, serial in enumerate(segment.parts["serial"].tolist())
                if serial not in removed
            ]
        except DamageError as damage:  # that segment is not chosen again
            logger.warning("%s", damage)
            return
        profile, oldest, newest = sources[entries[0]].profile, entries[0].oldest, entries[-1].newest
        written = [self._store.write(profile, parts, oldest, newest)] if parts else []
        with self._lock:
            manifest = self._store.manifest
            try:
                if all(entry in manifest.segments for entry in entries):  # else one has expired
                    others = [entry for entry in manifest.segments if entry not in entries]
                    segments = sorted(others + written, key=lambda entry: entry.newest)
                    self._store.commit(replace(manifest, segments=tuple(segments)))
            finally:
                self._store.discard(entry.file for entry in written)
