"""Requests from many clients at once. Each kind has threads of its own, and a bounded queue."""

import math
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any
from weakref import WeakSet

from phonespot.deadline import Deadline, NotQuickError
from phonespot.engine.engine import Engine
from phonespot.errors import OverloadError
from phonespot.limits import MAX_WAITING_BYTES, MAX_WAITING_REQUESTS
from phonespot.records.requests import AddAudio, AnyRequest, EndCall, Lengthy

# A search that needs more of a core than this starts again among the slow ones, which have a
# thread of their own. So they hold up no quick one for long.
_QUICK_CPU_SECONDS = 1.0
_THREADS = {"search": 2, "status": 1, "forget": 1, "add": 1, "watch": 1, "samples": 2}
# The ops that wait in another's queue.
_QUEUES = {"excerpt": "search", "events": "status", "unwatch": "watch", "watched": "watch"}
_QUEUES |= {"known": "add", "flush": "add", "tag": "add", "relocate": "add"}
_QUEUES |= {"rules": "watch", "set_rules": "watch", "remove_rules": "watch"}
_QUEUES |= {"acknowledge": "status"}
_QUEUES |= {"facets": "status", "pronounce": "status", "verdict": "add", "verdicts": "search"}


class _Workers:
    """Threads with a bounded queue."""

    def __init__(self, op: str, threads: int) -> None:
        self._op, self._pool = op, ThreadPoolExecutor(threads, op)
        self._lock, self._count, self._size = threading.Lock(), 0, 0

    def submit(self, size: int, task: Callable[[], object]) -> Future[Any]:
        with self._lock:
            if self._count >= MAX_WAITING_REQUESTS or self._size >= MAX_WAITING_BYTES:
                raise OverloadError(f"{self._count} {self._op} requests are waiting; try later")
            self._count, self._size = self._count + 1, self._size + size
        return self._pool.submit(self._run, size, task)

    def _run(self, size: int, task: Callable[[], object]) -> object:
        try:
            return task()
        finally:
            with self._lock:
                self._count, self._size = self._count - 1, self._size - size

    def close(self) -> None:
        self._pool.shutdown()


class Dispatcher:
    def __init__(self, engine: Engine) -> None:
        self._engine, self._ingest = engine, engine.live()
        self._workers = {op: _Workers(op, threads) for op, threads in _THREADS.items()}
        self._workers["slow search"] = _Workers("slow search", 1)  # closed after those that feed it
        self._searching = WeakSet[threading.Event]()  # each stops a search

    def submit(
        self,
        request: AnyRequest,
        frames: Sequence[bytes] = (),
        size: int = 0,
        is_abandoned: threading.Event | None = None,
    ) -> Future[Any]:
        """Never blocks. `size` is the bytes that the request holds while it waits.

        Setting `is_abandoned` stops a search.
        """
        if isinstance(request, AddAudio):
            return self._ingest.add_audio(request, frames[0])
        if isinstance(request, EndCall):
            return self._ingest.end_call(request.stream)
        if isinstance(request, Lengthy):
            deadline = Deadline(request.timeout, is_abandoned or threading.Event())
            return self._search(partial(self._engine.answer, request, frames), size, deadline)
        workers = self._workers[_QUEUES.get(request.op, request.op)]
        return workers.submit(size, lambda: self._engine.answer(request, frames))

    def _search(self, answer: Callable[[], object], size: int, deadline: Deadline) -> Future[Any]:
        outcome = Future[Any]()
        outcome.set_running_or_notify_cancel()

        def attempt(cpu_seconds: float) -> None:
            try:
                try:
                    with deadline.applied(cpu_seconds):
                        outcome.set_result(answer())
                except NotQuickError:
                    self._workers["slow search"].submit(size, partial(attempt, math.inf))
            except Exception as error:
                outcome.set_exception(error)

        self._searching.add(deadline.is_abandoned)
        self._workers["search"].submit(size, partial(attempt, _QUICK_CPU_SECONDS))
        return outcome

    def close(self) -> None:
        for is_abandoned in list(self._searching):
            is_abandoned.set()
        for workers in self._workers.values():
            workers.close()
