"""Stopping a search that has taken too long, or whose client has left.

A thread cannot be interrupted, so each long loop of a search calls `check_deadline`.
"""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from phonespot.errors import PhonespotError


class DeadlineError(PhonespotError):
    code = "timeout"


class NotQuickError(BaseException):
    """The search has had its share of a thread for quick ones. No handler of errors may keep it."""


@dataclass
class Deadline:
    seconds: float
    is_abandoned: threading.Event = field(default_factory=threading.Event)
    _began: float = field(default_factory=time.monotonic)
    _quick_until: float = math.inf  # on the thread's CPU clock

    @contextmanager
    def applied(self, cpu_seconds: float = math.inf) -> Iterator[None]:
        """To this thread. After `cpu_seconds`, a check raises NotQuickError."""
        self._quick_until, token = time.thread_time() + cpu_seconds, _current.set(self)
        try:
            self.check()
            yield
        finally:
            _current.reset(token)

    @property
    def share_left(self) -> float:
        return 1 - (time.monotonic() - self._began) / self.seconds

    def check(self) -> None:
        if self.is_abandoned.is_set():
            raise DeadlineError("the search was given up: its client has left, or the daemon stops")
        if time.monotonic() - self._began > self.seconds:
            raise DeadlineError(
                f"the search took over {self.seconds:g} s; narrow it with filters, "
                "simplify it, or give a longer `timeout`"
            )
        if time.thread_time() > self._quick_until:
            raise NotQuickError


_current = ContextVar[Deadline | None]("deadline", default=None)


def check_deadline() -> None:
    if deadline := _current.get():
        deadline.check()


def share_left() -> float:
    """Of this search's time."""
    deadline = _current.get()
    return deadline.share_left if deadline else 1
