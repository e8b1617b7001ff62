"""The alerts, numbered and on disk, and how far each of their readers has come.

A thread of its own writes them, so that no call waits for the disk. Nobody is told of an alert
before that, unless the disk refuses it: then it is told at once, and written when there is room.
"""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from sqlite3 import Connection
from typing import Any

import msgspec
from msgspec.structs import replace

from phonespot import limits
from phonespot.alerts.log_file import (
    SET_ASIDE,
    LogDatabase,
    Place,
    read_last_number,
    write_last_number,
)
from phonespot.catalogue.catalogue import AMONG, listed
from phonespot.complaints import Complaints
from phonespot.errors import DamageError, RequestError, StorageError
from phonespot.records.requests import GetEvents
from phonespot.records.results import Event, Events, Hit

_WRITE_AGAIN_SECONDS = 1
_GATHERING_SECONDS = 0.015  # the alerts of one batch of calls come within this, and share a sync
_LISTENER = "listener:"  # and its name, is the key of its place
_EVENT = msgspec.json.Decoder(Event)

logger = logging.getLogger(__name__)


class AlertLog:
    """Safe to share between threads. It makes no file before it has something to keep."""

    def __init__(self, folder: Path) -> None:
        self.listeners: list[Callable[[Event], object]] = []  # told in order; they must not block
        self.linker: Callable[[Hit], str] | None = None  # gives an alert's link
        self._folder, self._database = folder, LogDatabase(folder)
        self._lock, self._complaints = threading.RLock(), Complaints(logger)
        self._raised = deque[Event]()  # not yet numbered
        self._unwritten = deque[Event]()  # told, although the disk refused them
        self._has_news, self._is_closed = threading.Event(), False
        self._starting, self._writer = threading.Lock(), list[threading.Thread]()
        self._last = self._lost = read_last_number(folder)  # no seq above `_lost` is missing
        self._places: dict[str, Place] = {}
        with suppress(DamageError), self._mending():
            self._read()

    def add(self, alert: Event) -> None:
        """Never waits for the disk."""
        self._raised.append(alert)
        self._wake()

    def flush(self) -> None:
        """Afterwards all that was added has been written and told."""
        with self._lock:
            self._log([self._raised.popleft() for _ in range(len(self._raised))])

    def hold(self, alerts: Sequence[Event]) -> None:
        """Those of a recording that is about to be stored. They wait on disk for `release`."""
        if alerts:
            with self._changing() as writer:
                rows = [(each.call, msgspec.json.encode(each)) for each in alerts]
                writer.executemany("INSERT INTO held VALUES (?, ?)", rows)

    def release(self, stored: Callable[[Collection[str]], Collection[str]]) -> None:
        """Raise what is held for the calls of which `stored` says so, and drop the rest."""
        with self._lock:
            held = []
            with suppress(DamageError):
                held = self._select("SELECT call, body FROM held ORDER BY rowid")
            if held:
                calls = set(stored({call for call, _ in held}))
                self._log([_EVENT.decode(body) for call, body in held if call in calls], True)

    def events(self, request: GetEvents) -> Events:
        seq = request.after
        if request.listener:
            place = self.place(_LISTENER + request.listener)
            seq = place.seq if seq is None else seq
        if seq is None and (request.before or request.limit):
            return self._before(request.before, request.limit)
        return self.after(seq, request.limit)

    def acknowledge(self, listener: str, seq: int) -> None:
        self.move(_LISTENER + listener, Place(seq))

    def after(self, seq: int | None, limit: int | None = None) -> Events:
        """Without a `seq`, no events: the answer says where the numbering stands."""
        limit = limit or limits.MAX_EVENTS
        with self._lock:
            self.flush()
            seq = self._last if seq is None else seq
            is_complete = self._lost <= seq <= self._last
            first = seq if seq <= self._last else 0  # then the numbering has started again
            events = self._between(first, self._last + 1, limit + 1, "ASC")
            if len(events) > limit:
                return Events(events[:limit], events[limit - 1].seq, is_complete, more=True)
            return Events(events, self._last, is_complete)

    def _before(self, seq: int | None, limit: int | None) -> Events:
        """The newest of them, in order."""
        limit = limit or limits.MAX_EVENTS
        with self._lock:
            self.flush()
            events = self._between(0, min(seq or self._last + 1, self._last + 1), limit + 1, "DESC")
            return Events(events[-limit:], self._last, True, more=len(events) > limit)

    def of_calls(self, calls: Collection[str]) -> list[Event]:
        self.flush()
        query = f"SELECT body FROM alerts WHERE call {AMONG} ORDER BY seq"
        return [_EVENT.decode(body) for (body,) in self._select(query, listed(calls))]

    def place(self, key: str) -> Place:
        """A new reader starts with the next alert."""
        with self._lock:
            if key not in self._places:
                self.move(key, Place(self._last))
            return self._places[key]

    def move(self, key: str, place: Place) -> None:
        with self._lock:
            is_new = key not in self._places
            if is_new and len(self._places) >= limits.MAX_LISTENERS:
                raise RequestError(f"an index keeps the place of {limits.MAX_LISTENERS} listeners")
            self._places[key] = place = place._replace(seq=min(place.seq, self._last))
            if self._is_closed:
                return
            # If this is lost, alerts come again. Only a first place must outlast a power cut.
            with self._complaining(), self._changing(must_sync=is_new) as writer:
                writer.execute("REPLACE INTO places VALUES (?, ?, ?, ?, ?, ?)", (key, *place))

    def name_receivers(self, names: Mapping[str, str]) -> None:
        """By key, those that are delivered to from now on. The others keep their places."""
        with self._lock:
            for key in [*self._places, *names]:
                if (place := self.place(key)).receiver != names.get(key):
                    self.move(key, place._replace(receiver=names.get(key)))

    def forget(self, calls: Collection[str]) -> None:
        """From the disk, and from whatever waits to be delivered."""
        with self._lock:
            raised = [self._raised.popleft() for _ in range(len(self._raised))]
            self._unwritten = deque(each for each in self._unwritten if each.call not in calls)
            self._log([each for each in raised if each.call not in calls])
            with suppress(DamageError):  # then it has been set aside, and `status` names it
                if self._select("SELECT 1 FROM numbering"):
                    with self._changing() as writer:
                        for table in ("alerts", "held"):
                            query = f"DELETE FROM {table} WHERE call {AMONG}"
                            writer.execute(query, [listed(calls)])
                    with self._mending():
                        self._database.scrub()

    def expire(
        self,
        stored: Callable[[Collection[str]], Collection[str]],
        kept_from: Mapping[str, float] | None = None,
    ) -> None:
        """Drop the alerts of calls that are gone, and those from before a call's kept seconds."""
        with self._lock, self._complaining():
            calls = {call for (call,) in self._select("SELECT DISTINCT call FROM alerts")}
            cuts = {call: (kept_from or {}).get(call, 0) for call in calls}
            cuts |= dict.fromkeys(calls.difference(stored(calls) if calls else ()), float("inf"))
            if any(cuts.values()):
                with self._changing() as writer:
                    for cut in filter(lambda each: each[1], cuts.items()):
                        self._drop(writer, "call = ? AND start < ?", cut)

    def drop_damaged(self) -> list[str]:
        """Delete a log that cannot be read, and return its files' names."""
        with suppress(DamageError), self._mending():
            if self._database.exists():
                self._database.check()
        paths = list(self._folder.glob(f"{SET_ASIDE}*"))
        for path in paths:
            path.unlink()
        return [path.name for path in paths]

    def close(self) -> None:
        self._is_closed = True
        self._has_news.set()
        for writer in self._writer:
            writer.join()
        with self._lock:
            self.flush()
            if self._unwritten:
                logger.error(
                    "the disk did not take %d alerts, which are lost", len(self._unwritten)
                )
            self._database.close()

    def _read(self) -> None:
        for last, lost in self._select("SELECT last, lost FROM numbering"):
            if last >= self._last:  # else some were told that the disk never took
                self._last, self._lost = last, lost
        for key, *place in self._select("SELECT * FROM places"):
            self._places[key] = Place(*place)

    def _wake(self) -> None:
        self._has_news.set()
        with self._starting:
            if not (self._writer or self._is_closed):
                self._writer.append(threading.Thread(target=self._run, name="alerts", daemon=True))
                self._writer[0].start()

    def _run(self) -> None:
        while not self._is_closed:
            self._has_news.wait(_WRITE_AGAIN_SECONDS if self._unwritten else None)
            time.sleep(_GATHERING_SECONDS)
            self._has_news.clear()
            try:
                self.flush()
            except Exception:  # later alerts must still go out
                logger.exception("alerts could not be logged")

    def _log(self, alerts: list[Event], were_held: bool = False) -> None:
        events = [self._numbered(alert, self._last + n) for n, alert in enumerate(alerts, 1)]
        if not (events or self._unwritten or were_held):
            return
        self._last += len(events)
        self._unwritten += events
        with self._complaining():
            with self._changing(last=self._last) as writer:
                rows = [(e.seq, e.call, e.start, msgspec.json.encode(e)) for e in self._unwritten]
                writer.executemany("REPLACE INTO alerts VALUES (?, ?, ?, ?)", rows)
                self._drop(writer, "seq <= ?", [self._last - limits.KEPT_ALERTS])
                if were_held:
                    writer.execute("DELETE FROM held")
            self._unwritten.clear()
        if self._unwritten and events:
            self._wake()  # to try again
        while len(self._unwritten) > limits.MAX_EVENTS:
            self._lost = self._unwritten.popleft().seq
        with self._complaining():
            write_last_number(self._folder, self._last)
        for event in events:
            for listener in list(self.listeners):
                try:
                    listener(event)
                except Exception:
                    self._complaints.warn("a listener to alerts failed", traceback=True)

    def _numbered(self, alert: Event, seq: int) -> Event:
        link = self.linker(alert) if self.linker else None
        return replace(alert, seq=seq, id=f"{alert.call}-{seq}", link=link)

    def _between(self, after: int, before: int, count: int, order: str) -> list[Event]:
        if after + 1 >= before:
            return []
        query = f"SELECT body FROM alerts WHERE seq > ? AND seq < ? ORDER BY seq {order} LIMIT ?"
        stored = [_EVENT.decode(body) for (body,) in self._select(query, after, before, count)]
        by_seq = {e.seq: e for e in (*stored, *self._unwritten) if after < e.seq < before}
        kept = sorted(by_seq, reverse=order == "DESC")[:count]
        return [by_seq[seq] for seq in sorted(kept)]

    def _drop(self, writer: Connection, condition: str, values: Sequence[object]) -> None:
        query = f"SELECT max(seq) FROM alerts WHERE {condition}"
        if newest := writer.execute(query, values).fetchone()[0]:
            writer.execute(f"DELETE FROM alerts WHERE {condition}", values)
            self._lost = max(self._lost, newest)

    def _select(self, query: str, *values: object) -> list[tuple[Any, ...]]:
        with self._mending():
            if not self._database.exists():
                return []
            with self._database.reading() as reader:
                return reader.execute(query, values).fetchall()

    @contextmanager
    def _changing(self, must_sync: bool = True, last: int | None = None) -> Iterator[Connection]:
        """`last` is the number up to which all will then be written."""
        with self._mending():
            with self._database.changing() as writer:
                yield writer
                last = last or (self._unwritten[0].seq - 1 if self._unwritten else self._last)
                writer.execute("DELETE FROM numbering")
                writer.execute("INSERT INTO numbering VALUES (?, ?)", (last, self._lost))
            if must_sync:
                self._database.sync()

    @contextmanager
    def _mending(self) -> Iterator[None]:
        """After damage, a new log goes on from the same number."""
        with self._lock:
            try:
                yield
            except DamageError as damage:
                logger.error("%s; setting it aside, and starting another", damage)
                self._database.set_aside(SET_ASIDE)
                self._lost = self._last
                raise

    @contextmanager
    def _complaining(self) -> Iterator[None]:
        try:
            yield
        except StorageError as error:  # an alert matters more than its record
            self._complaints.warn("alerts are not being kept: %s", error)
