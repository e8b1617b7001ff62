import resource
import signal
from contextlib import contextmanager

import pytest

from phonespot.index.part import Extent, Part, Stream
from phonespot.index.snapshot import Snapshot, read_index
from phonespot.index.writer import IndexWriter
from phonespot.records.requests import Search
from phonespot.search.searcher import search


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "index"


@pytest.fixture
def writer(folder):
    with IndexWriter(folder) as writer:
        yield writer


@pytest.fixture(scope="session")
def add_call(pack, speech_lattice):
    """Adds the demo's speech as one finished stream."""

    def add(writer, name, seal=False):
        stream = Stream(writer.new_serial(), name)
        writer.add(pack.profile, [Part(Extent(stream, duration=16.8), speech_lattice)])
        if seal:
            writer.seal()
        return stream

    return add


@pytest.fixture(scope="session")
def find():
    def hits(index, query="tracking page"):
        snapshot = index if isinstance(index, Snapshot) else read_index(index)
        return search(snapshot, Search(query, threshold=0.5))

    return hits


@pytest.fixture(scope="session")
def names(find):
    """The streams in which the demo's speech is found, once for each hit."""
    return lambda index: sorted(hit.stream for hit in find(index).hits)


@pytest.fixture(scope="session")
def file_size_limit():
    """Within it the kernel refuses to let any file grow past `size`, as on a full disk."""

    @contextmanager
    def limited(size):
        handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        limits = resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
        try:
            yield
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
            signal.signal(signal.SIGXFSZ, handler)

    return limited
