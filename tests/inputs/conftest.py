import threading
from collections import defaultdict

import numpy as np
import pytest

from phonespot.inputs.intake import Intake
from phonespot.records.calls import Details


class MemoryChannel:
    def __init__(self, sink, name, stream):
        self._sink, self._name, self._stream, self._count = sink, name, stream, 0

    def feed(self, samples):
        self._count += len(samples)
        if len(samples):
            self._sink.feed(self._stream, samples)

    def samples_wanted(self):
        return self._sink.wanted if self._count else 0

    def skip(self, samples):
        self.feed(np.zeros(samples, np.float32))

    def lose(self, samples, earlier=0):
        self._sink.gaps[self._stream].append((self._count - earlier, self._count + samples))
        self.skip(samples)

    def describe(self, details):
        self._sink.details[self._name] |= details

    def end(self):
        self._sink.end(self._stream)


class MemorySink:
    """Keeps what it is fed. A stream is its call's name, with the channel if there are several."""

    def __init__(self):
        self.pieces = {}
        self.details = {}
        self.gaps = defaultdict(list)
        self.ended = []
        self.wanted = 0
        self._lock = threading.Lock()

    def open_call(self, name, channels=1, details=None):
        self.details[name] = details or Details()
        streams = [(name, number) for number in range(channels)] if channels > 1 else [name]
        return [MemoryChannel(self, name, stream) for stream in streams]

    def feed(self, stream, samples):
        assert stream not in self.ended
        assert samples.dtype == np.float32 and samples.ndim == 1
        with self._lock:
            self.pieces.setdefault(stream, []).append(samples)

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


@pytest.fixture
def intake(sink):
    return Intake("test", sink)


@pytest.fixture(scope="session")
def mutations():
    """Seeded damage to a valid message: cuts, repeats, stray bytes and words that parsers heed."""
    words = [b"\r\n", b"\n", b"\0", b"\xff", b";", b",", b'"', b"%s", b"<", b":", b"=", b"-1", b" "]
    words += [b"9" * 30, b"\xc2\xb2", b"[" * 2000, b";self", b"*=", b"&#xD800;", b"\\ud800", b"--"]

    def mutated(message, count):
        random = np.random.default_rng(0)
        for _ in range(count):
            data = message
            for _ in range(random.integers(1, 4)):
                at = random.integers(len(data) + 1)
                to = at + random.choice([0, 0, 1, 5, 40])
                word = words[random.integers(len(words))]
                new = [b"", data[at:to] * 3, random.bytes(1), word, word][random.integers(5)]
                data = data[:at] + new + data[to:]
            yield data

    return mutated
