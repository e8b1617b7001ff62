import shutil
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import msgspec
import numpy as np
import pytest
import soundfile

from phonespot import Index
from phonespot.demo import SAMPLE
from phonespot.index.snapshot import read_index

NINE_O_CLOCK = 1_740_819_600  # 2025-03-01T09:00:00Z


class Archive(NamedTuple):
    index: Path
    mono: str  # the demo's synthetic speech
    stereo: str  # the same, with "tracking page" and all before it on channel 0, and the rest on 1
    live: str  # the same again, as a live stream from NINE_O_CLOCK, with a hostile name


@pytest.fixture(scope="session")
def archive(tmp_path_factory, speech):
    folder = tmp_path_factory.mktemp("archive")
    mono, stereo = Path(shutil.copy(SAMPLE, folder / "mono.wav")), folder / "stereo.wav"
    live = "=1+1;@x/../<img src=x onerror=\"document.title='run'\">\n</script>"
    with Index(folder / "index") as index:
        index.add(mono)
        handover = index.search("tracking page").hits[0].end + 0.5
        is_first = np.arange(len(speech)) < handover * 8000
        sides = np.stack([speech * is_first, speech * ~is_first], axis=1)
        soundfile.write(stereo, sides.astype("int16"), 8000)
        index.add(stereo)
        with index.stream(live, time=datetime.fromtimestamp(NINE_O_CLOCK, UTC)) as call:
            call.write(speech.astype("int16"))
    return Archive(folder / "index", str(mono), str(stereo), live)


@pytest.fixture
def find(cli, archive):
    """`phonespot search --json` on the archive."""
    return lambda *arguments: cli("search", "--index", archive.index, "--json", *arguments)


@pytest.fixture
def backlog(tmp_path, monkeypatch, speech):
    """Makes `calls/` in the working folder: recordings that differ, of which one is stereo."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "calls").mkdir()
    for number in range(12):
        samples = speech[400 * number + 40_000 : 64_000].astype("int16")
        if number == 3:
            samples = np.column_stack([samples, samples[::-1]])
        soundfile.write(f"calls/{number:02}.wav", samples, 8000)
    return tmp_path / "calls"


@pytest.fixture(scope="session")
def contents():
    """All that an index holds, in a form that does not depend on how it got there."""

    def read(folder):
        snapshot, streams = read_index(Path(folder)), []
        assert not snapshot.damage
        for segment in snapshot.segments:
            for extent, lattice in map(segment.part, np.flatnonzero(snapshot.present(segment))):
                stream = msgspec.structs.astuple(extent.stream)[1:-1]  # without its ids
                streams.append((stream, extent.duration, lattice.arcs.tobytes()))
        assert snapshot.status().streams == len(streams)  # so no serial is used twice
        return sorted(streams)

    return read
