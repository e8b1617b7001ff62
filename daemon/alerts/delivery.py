"""Taking each alert to each receiver: in order, at least once, and apart from the others."""

import hashlib
import logging
import random
import threading
import time
from collections.abc import Sequence
from typing import Protocol

from phonespot.alerts.log import AlertLog
from phonespot.alerts.log_file import Place
from phonespot.errors import PhonespotError
from phonespot.records.results import Event

TIMEOUT_SECONDS = 15
_FIRST_PAUSE, _LONGEST_PAUSE = 0.5, 300
_LAST_WORDS_SECONDS = 2  # at a stop, for receivers that are well. The rest waits in the log

logger = logging.getLogger(__name__)


class DeliveryError(Exception):
    """Its text holds nothing of the address, which may be a secret."""

    def __init__(self, cause: str, retry_after: float = 0) -> None:
        super().__init__(cause)
        self.retry_after = retry_after


class Sender(Protocol):
    name: str  # for `status` and the daemon's log
    url: str

    def send(self, alert: Event) -> None:
        """Returns only if the receiver has it, and raises a DeliveryError in bounded time."""


class Deliveries:
    """Make it before the first alert is raised: a new receiver starts with the next."""

    def __init__(self, log: AlertLog, senders: Sequence[Sender]) -> None:
        by_key = {f"url:{hashlib.sha256(s.url.encode()).hexdigest()}": s for s in senders}
        log.name_receivers({key: sender.name for key, sender in by_key.items()})
        self._couriers = [_Courier(log, key, sender) for key, sender in by_key.items()]

    def close(self) -> None:
        deadline = time.monotonic() + _LAST_WORDS_SECONDS
        for courier in self._couriers:
            courier.finish()
        for courier in self._couriers:
            courier.stop(deadline)


class _Courier:
    def __init__(self, log: AlertLog, key: str, sender: Sender) -> None:
        self._log, self._key, self._sender = log, key, sender
        self._has_news, self._finishing = threading.Event(), threading.Event()
        self._is_stopped = False
        log.listeners.append(self._wake)
        self._thread = threading.Thread(target=self._run, name="delivering", daemon=True)
        self._thread.start()

    def finish(self) -> None:
        self._finishing.set()
        self._has_news.set()

    def stop(self, deadline: float) -> None:
        self._thread.join(max(0, deadline - time.monotonic()))
        self._is_stopped = True
        self._log.listeners.remove(self._wake)

    def _wake(self, _: Event) -> None:
        self._has_news.set()

    def _run(self) -> None:
        while not self._is_stopped:
            place = self._log.place(self._key)
            pause = min(place.retry_at - time.time(), _LONGEST_PAUSE)  # the clock may have jumped
            if pause > 0 and self._finishing.wait(pause):
                return
            is_last = self._finishing.is_set()
            self._has_news.clear()
            if not self._deliver_next(place):
                if is_last:
                    return
                if not self._finishing.is_set():
                    self._has_news.wait()

    def _deliver_next(self, place: Place) -> bool:
        """False if none waits. It is read only now, since its call may have been forgotten."""
        name = self._sender.name
        try:
            news = self._log.after(place.seq, limit=1)
            for alert in news.events:
                self._sender.send(alert)
        except Exception as error:
            self._log.move(self._key, self._after_failure(place, error))
            return True
        if not news.complete and news.seq > place.seq + len(news.events):
            logger.warning("%s: some alerts expired before they could be delivered", name)
        if place.failures and news.events:
            logger.info("%s takes alerts again", name)
        if (moved := Place(news.seq, name)) != place:
            self._log.move(self._key, moved)
        return bool(news.events)

    def _after_failure(self, place: Place, error: Exception) -> Place:
        is_told = isinstance(error, DeliveryError | PhonespotError)
        cause = str(error) if is_told else type(error).__name__  # others may quote the address
        if cause != place.error:
            logger.warning("%s: %s; alerts wait for it", self._sender.name, cause)
        pause = min(_FIRST_PAUSE * 2 ** min(place.failures, 32), _LONGEST_PAUSE)
        asked = error.retry_after if isinstance(error, DeliveryError) else 0
        pause = max(pause * random.uniform(0.75, 1), min(asked, _LONGEST_PAUSE))
        return place._replace(
            failures=place.failures + 1, retry_at=time.time() + pause, error=cause
        )
