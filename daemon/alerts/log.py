"""The latest events, for whoever listens now and for those who were away.

Events say what was spoken, so they are never written down: a search finds them again. Only the
numbering is stored, so that a `seq` is not used twice.
"""

import logging
import threading
from collections import deque
from collections.abc import Callable
from pathlib import Path

import msgspec

from phonespot.disk import replace_file, sync_folder
from phonespot.errors import DamageError, StorageError
from phonespot.limits import KEPT_EVENTS
from phonespot.records.results import Event, Events, Hit

# Numbers are reserved this many at a time. After a crash, the rest of them are skipped.
_RESERVED = 100_000

logger = logging.getLogger(__name__)


def _last_number(path: Path) -> int:
    try:
        return int(path.read_bytes())
    except FileNotFoundError:
        return 0
    except (OSError, ValueError) as error:
        raise DamageError(path, "it should hold the last event's number; delete it") from error


class AlertLog:
    def __init__(self, index: Path) -> None:
        self.listeners: list[Callable[[Event], object]] = []  # told in order; they must not block
        self._path = index / "last-event"
        self._last = self._reserved = _last_number(self._path)
        self._dropped = self._last  # no event up to this one can be given again
        self._kept: deque[Event] = deque()
        self._lock = threading.Lock()

    def add(self, hit: Hit) -> None:
        with self._lock:
            self._last += 1
            if self._last > self._reserved:
                self._store(self._last + _RESERVED)
            event = Event(**msgspec.structs.asdict(hit), seq=self._last)
            self._kept.append(event)
            if len(self._kept) > KEPT_EVENTS:
                self._dropped = self._kept.popleft().seq
            for listener in self.listeners:
                listener(event)

    def after(self, seq: int | None) -> Events:
        """Without a `seq`, no events: the answer says where the numbering stands."""
        with self._lock:
            seq = self._last if seq is None else seq
            is_complete = self._dropped <= seq <= self._last
            first = seq if seq <= self._last else 0  # then the numbering has started again
            events = [event for event in self._kept if event.seq > first]
            return Events(events, self._last, is_complete)

    def forget(self, calls: set[str]) -> None:
        with self._lock:
            self._kept = deque(event for event in self._kept if event.call not in calls)

    def close(self) -> None:
        if self._reserved != self._last:
            self._store(self._last)

    def _store(self, number: int) -> None:
        try:
            replace_file(self._path, [b"%d\n" % number])
            sync_folder(self._path.parent)
            self._reserved = number
        except StorageError as error:  # an alert matters more than its number
            logger.warning("%s", error)
