"""A live source: a thread that delivers streams to a sink."""

import threading
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Self

from phonespot.inputs.counters import Counters
from phonespot.inputs.feed import Sink
from phonespot.inputs.intake import Intake

_PAUSE_AFTER_FAULT_SECONDS = 0.05  # a fault that recurs must not take a whole core


class Source(ABC):
    """Started once and stopped once, by hand or as a context manager."""

    def __init__(self, name: str, sink: Sink) -> None:
        self.name = name
        self.intake = Intake(name, sink)
        self._counters, self._complaints = self.intake.counters, self.intake.complaints
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)

    def start(self) -> None:
        """Raises AudioError if the address or the device cannot be opened."""
        self._open()
        self._thread.start()

    def stop(self) -> None:
        """Returns once all that had arrived is delivered and every stream is ended."""
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join()

    def counters(self) -> Counters:
        return replace(self._counters)

    def _run(self) -> None:
        while not self._stopping.is_set():
            try:
                self._step()
            except Exception:  # one stream's fault must not end the capture of all others
                self._complaints.warn("%s: unexpected failure", self.name, traceback=True)
                self._stopping.wait(_PAUSE_AFTER_FAULT_SECONDS)
        self._close()

    @abstractmethod
    def _open(self) -> None: ...

    @abstractmethod
    def _step(self) -> None:
        """Wait briefly for input, and handle it."""

    @abstractmethod
    def _close(self) -> None: ...

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()
