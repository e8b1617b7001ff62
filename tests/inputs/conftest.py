import threading
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest


class MemorySink:
    """Keeps what it is fed."""

    def __init__(self):
        self.pieces = {}
        self.ended = []
        self.wanted = 0
        self._lock = threading.Lock()

    def open_call(self, name):
        return [SimpleNamespace(feed=partial(self.feed, name), end=partial(self.end, name))]

    def feed(self, stream, samples):
        assert stream not in self.ended
        assert samples.dtype == np.float32 and samples.ndim == 1
        with self._lock:
            self.pieces.setdefault(stream, []).append(samples)
        return self.wanted

    def end(self, stream):
        if stream in self.pieces:
            self.ended.append(stream)

    def audio(self, stream=None):
        with self._lock:
            (pieces,) = [self.pieces[stream]] if stream else self.pieces.values()
            return np.concatenate(pieces)


@pytest.fixture
def sink(caplog):
    yield MemorySink()
    assert not [record for record in caplog.get_records("call") if record.exc_info]
