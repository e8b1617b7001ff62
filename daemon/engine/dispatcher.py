"""Requests from many clients at once. Each kind has threads of its own, and a bounded queue."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from phonespot.engine.engine import Engine
from phonespot.errors import OverloadError
from phonespot.limits import MAX_WAITING_BYTES, MAX_WAITING_REQUESTS
from phonespot.records.requests import AddAudio, AnyRequest, EndCall

# Two for searches, so that a long one does not hold up a short one. Kernels release the GIL.
_THREADS = {"search": 2, "status": 1, "forget": 1, "add": 1, "watch": 1, "samples": 2}
# The ops that wait in another's queue.
_QUEUES = {"excerpt": "search", "events": "status", "unwatch": "watch", "watched": "watch"}
_QUEUES |= {"calls": "search", "known": "add", "flush": "add", "tag": "add", "relocate": "add"}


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

    def submit(
        self, request: AnyRequest, frames: Sequence[bytes] = (), size: int = 0
    ) -> Future[Any]:
        """Never blocks. `size` is the bytes that the request holds while it waits."""
        if isinstance(request, AddAudio):
            return self._ingest.add_audio(request, frames[0])
        if isinstance(request, EndCall):
            return self._ingest.end_call(request.stream)
        workers = self._workers[_QUEUES.get(request.op, request.op)]
        return workers.submit(size, lambda: self._engine.answer(request, frames))

    def close(self) -> None:
        for workers in self._workers.values():
            workers.close()
