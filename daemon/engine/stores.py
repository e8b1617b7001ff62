"""Every store of an index's folder, changed in the one order that a crash cannot spoil.

A call is entered in the catalogue before its speech is in the index, and is closed after. It leaves
the index first. So the index says what there is, and mending makes the catalogue agree with it.
The recordings follow the catalogue: audio that belongs to no call is swept away. When room is
short, audio goes before anything else. A call's alerts come after its speech. Forgetting takes them
before the speech, and expiry after.
"""

import logging
import math
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from pathlib import Path

import numpy as np

from phonespot.alerts.log import AlertLog
from phonespot.alerts.log_file import log_status
from phonespot.catalogue import changes
from phonespot.catalogue.catalogue import Catalogue
from phonespot.catalogue.changes import Entry
from phonespot.catalogue.database import Database
from phonespot.complaints import Complaints
from phonespot.disk import writing
from phonespot.engine.upload_folder import UploadFolder
from phonespot.engine.view import SET_ASIDE_CATALOGUE, View, stored_catalogue
from phonespot.errors import DamageError, StorageError
from phonespot.index.retention import Retention
from phonespot.index.snapshot import Snapshot
from phonespot.index.writer import IndexWriter
from phonespot.recordings.store import Recorder, RecordingsStore
from phonespot.records.calls import Channel
from phonespot.records.results import Event
from phonespot.text_files import as_text

# Merging waits for this many new segments, so that one merge makes a large one.
_SEGMENTS_BETWEEN_MERGES = 16

logger = logging.getLogger(__name__)


class Stores:
    """Safe to share between threads."""

    def __init__(self, folder: Path, retention: Retention | None = None) -> None:
        self.folder, self.writer = folder, IndexWriter(folder, retention)
        self._database = Database(folder)
        self.catalogue = Catalogue(self._database)
        self.recordings = RecordingsStore(folder)
        self._complaints = Complaints(logger)
        self.uploads = UploadFolder(folder, self.catalogue)
        self._adding = threading.Lock()  # so that a file which is offered twice at once is one call
        self.is_scrubbing = False  # then a change of the catalogue may wait for seconds
        self._recovering, self._is_recovered = threading.Lock(), False
        self._mended_expiry, self._merged_segments = self.writer.expiry, self.writer.segment_count
        try:
            self.alerts = AlertLog(folder)
        except BaseException:
            self.writer.close()
            raise
        try:
            self._expire_audio()  # on a full disk, recovery needs the room
            self._recover_if_possible()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        with closing(self._database), closing(self.alerts):
            self.writer.close()  # its last seal may expire something
            if self._is_recovered:
                self._follow_expiry()
            self._expire_audio()

    def view(self) -> View:
        catalogue, damage = stored_catalogue(self._database)
        return View(self.writer.snapshot, self.recordings, catalogue, damage, self.folder)

    def sync(self) -> None:
        """Afterwards all that was added outlasts a power cut."""
        self._database.sync()
        self.writer.sync()

    def roll(self) -> None:
        """Seal and expire what is due."""
        self._expire_audio()
        try:
            self.writer.roll()
        finally:
            self._follow_expiry()

    def tidy(self, is_last: bool = False) -> None:
        """Between the files of a backlog, where no thread does the upkeep."""
        self.roll()
        if is_last:
            self.writer.seal()
        if is_last or self.writer.segment_count >= self._merged_segments + _SEGMENTS_BETWEEN_MERGES:
            self.writer.compact()
            self._merged_segments = self.writer.segment_count

    def recovered(self) -> Catalogue:
        self._recover()
        return self.catalogue

    def keeps_audio(self) -> bool:
        return self.writer.retention.keep_audio is not None

    def recorder(self, call: str, channel: int) -> Recorder | None:
        """None if no audio is kept."""
        return Recorder(self.recordings, call, channel) if self.keeps_audio() else None

    def move_files(self, moves: Mapping[str, str]) -> None:
        with self._adding:
            changes.move_files(self._database, moves)
        self._database.sync()

    def enter(self, entry: Entry) -> None:
        self._recover()
        changes.enter(self._database, entry)

    def amend(self, entries: Sequence[Entry]) -> None:
        self._recover()
        with self._database.changing():
            for entry in entries:
                changes.amend(self._database, entry)

    def add_files(
        self,
        entries: Sequence[Entry],
        write: Callable[[list[int]], object],
        revives: bool = False,
        alerts: Sequence[Event] = (),
    ) -> list[Entry]:
        """Each entry is a whole file. Returns those that were forgotten, and so are left out.

        `write` puts their speech in the index, and with it removes the serials that it is given.
        Their `alerts` are raised if they are taken, and only then, whatever crash comes between.
        """
        self._recover()
        with self._adding:
            with self._database.changing():
                refused = [
                    entry
                    for entry in entries
                    if not revives and self.catalogue.is_forgotten(entry.channels[0].fingerprint)
                ]
                taken = [entry for entry in entries if entry not in refused]
                if refused:  # so that they are not even recognised there again
                    changes.mark_forgotten(self._database, _files(refused))
                if not taken:
                    return refused
                before = self.catalogue.known([source for _, source in _files(taken)])
                for entry in taken:
                    changes.enter(self._database, entry._replace(seconds=None))
            replaced = [serial for known in before for serial in known.serials]
            try:
                self.alerts.hold(alerts)
                write([*replaced, *_serials(refused)])
            except StorageError:
                self._settle(np.array(self.catalogue.serials_of(each.call for each in taken)))
                self.alerts.release(self.catalogue.known_among)
                raise
            with self._database.changing():
                changes.drop_channels(self._database, replaced)
                for entry in taken:
                    changes.close_file(self._database, entry)
            if replaced:
                marks = {mark for mark, _ in _files(taken)}  # what was heard in other contents goes
                self.recordings.erase(
                    k.call for k in before if k.call and k.fingerprint not in marks
                )
                self.alerts.expire(self.catalogue.known_among)
            if alerts:
                self.alerts.release(self.catalogue.known_among)
            return refused

    def erase(self, calls: Sequence[str]) -> None:
        """From the disk. With no calls, it completes an earlier erasure that failed halfway."""
        self._recover()
        with self._adding:
            self.recordings.erase(calls)  # first, for the room that the rest needs
            self.alerts.forget(set(calls))
            serials = self.catalogue.serials_of(calls)
            changes.mark_forgotten(self._database, self.catalogue.files_of(calls))
            self._database.sync()
            self.writer.remove(serials)
            changes.drop_channels(self._database, serials)
        self._sweep()  # a search may have noted what it heard meanwhile
        self.uploads.sweep()
        self.writer.scrub()
        self.is_scrubbing = True
        try:
            self._database.scrub()
        finally:
            self.is_scrubbing = False
        if damage := self.view().damage + log_status(self.folder).damage:
            raise StorageError(
                f"the calls are gone from every sound file, but a damaged one may hold them: "
                f"{damage[0]}"
            )

    def drop_damaged(self) -> list[str]:
        """Delete the files that cannot be read, with their calls, and return their names."""
        names, spoilt = self.writer.drop_damaged(), self.recordings.damaged()
        self.recordings.mend(spoilt)
        names += [f"{self.recordings.path_of(p).relative_to(self.folder)} in part" for p in spoilt]
        names += self.alerts.drop_damaged()
        try:
            self._database.check()
        except DamageError:
            self._database.set_aside(SET_ASIDE_CATALOGUE)
        self._is_recovered = False
        self._recover()
        for path in self.folder.glob(f"{SET_ASIDE_CATALOGUE}*"):
            with writing(path):
                path.unlink()
            names.append(path.name)
        return names

    def _recover_if_possible(self) -> None:
        try:
            self._recover()
        except DamageError as damage:
            logger.warning("%s; making another from the index, without its tags", damage)
            self._database.set_aside(SET_ASIDE_CATALOGUE)
            self._recover()
        except StorageError as error:
            self._database.exists()  # raises if it is of a later format
            logger.warning("%s", error)  # on a full disk, expiry may yet make room

    def _recover(self) -> None:
        """Before the first change. The calls that are open now were left so by the last writer."""
        with self._recovering:
            if self._is_recovered:
                return
            left_open = entered = np.zeros(0, np.int64)
            if self._database.exists():
                left_open = self.catalogue.serials(of_open_calls=True)
                entered = self.catalogue.serials(of_open_calls=False)
            snapshot = self.writer.snapshot()
            strays = np.setdiff1d(snapshot.serials(), np.append(entered, left_open), True)
            changes.adopt(self._database, snapshot.channels(strays))
            self._settle(left_open)
            self._drop_lost(entered, snapshot)
            if not snapshot.damage:
                self._sweep()
            if len(left_open):
                self.recordings.recover(self.catalogue.ids_of(left_open.tolist()))
            self.alerts.release(self.catalogue.known_among)
            self._is_recovered = True

    def _settle(self, serials: np.ndarray) -> None:
        """Close the calls of these channels at what the index has of them."""
        if len(serials):
            held = self.writer.snapshot().channels(serials)
            calls = _by_call(held)
            with self._database.changing():
                absent = set(serials.tolist()) - {each.serial for each in held}
                changes.drop_channels(self._database, absent)
                for call, channels in calls.items():
                    changes.amend(self._database, changes.as_held(call, channels))

    def _follow_expiry(self) -> None:
        if (expiry := self.writer.expiry) != self._mended_expiry:
            self._recover()
            # The catalogue first: a call that is closed there is in any later snapshot.
            self._drop_lost(self.catalogue.serials(of_open_calls=False), self.writer.snapshot())
            self._mended_expiry = expiry

    def _drop_lost(self, entered: np.ndarray, snapshot: Snapshot) -> None:
        if snapshot.damage:  # a damaged file may yet be restored, with its calls
            return
        lost = np.setdiff1d(entered, snapshot.serials(), True).tolist()
        beheaded = snapshot.channels(snapshot.beheaded())
        if lost or beheaded:
            bereft = self.catalogue.ids_of(lost)
            with self._database.changing():
                changes.drop_channels(self._database, lost, are_lost=True)
                for each in beheaded:
                    changes.amend(self._database, Entry(each.call, gaps=[(0, each.held[0])]))
            self.recordings.erase(bereft.difference(self.catalogue.known_among(bereft)))
            for each in beheaded:
                self.recordings.behead(each.call, each.number, each.held[0])
        self.alerts.expire(
            self.catalogue.known_among, {each.call: each.held[0] for each in beheaded}
        )
        self.uploads.sweep()

    def _sweep(self) -> None:
        def known_among(calls: list[str]) -> Iterable[str]:
            return self.catalogue.known_among(calls) if self._database.exists() else ()

        self.recordings.sweep(known_among)

    def _expire_audio(self) -> None:
        """A failure must not hold up the index."""
        limits = self.writer.retention
        oldest = time.time() - min(limits.keep_audio or math.inf, limits.keep)
        try:
            room = limits.room_beside(self.writer.sealed_bytes)
            if room < math.inf:  # if both need it, live audio and uploads each get half
                self.uploads.expire(max(room / 2, room - self.recordings.size()))
                room -= self.uploads.size()
            self.recordings.expire(oldest, room)
        except StorageError as error:
            self._complaints.warn("audio cannot expire: %s", error)


def _files(entries: Sequence[Entry]) -> list[tuple[bytes | None, str]]:
    firsts = [entry.channels[0] for entry in entries]
    return [(each.fingerprint, as_text(each.source)) for each in firsts if each.source]


def _serials(entries: Sequence[Entry]) -> list[int]:
    return [channel.serial for entry in entries for channel in entry.channels]


def _by_call(channels: list[Channel]) -> dict[str, list[Channel]]:
    calls = defaultdict(list)
    for channel in channels:
        calls[channel.call].append(channel)
    return calls
