"""The audio of indexed files."""

import os
from pathlib import Path

import numpy as np
import pytest
import soundfile
import soxr

from phonespot import Index, PhonespotError
from phonespot.cli.reports.clips import cut_clips
from phonespot.records.requests import Search
from phonespot.records.results import SearchResult


@pytest.fixture
def sides(tmp_path, monkeypatch, speech):
    """Indexed as one call in two files, and one in a stereo file."""
    monkeypatch.chdir(tmp_path)
    both = np.stack([speech[40_000:64_000], speech[:24_000]]).astype("int16")
    Path("in").mkdir()
    soundfile.write("in/a-in.wav", both[0], 8000)
    soundfile.write("in/a-out.wav", both[1], 8000)
    soundfile.write("in/b.flac", both.T, 8000)
    with Index("index") as index:
        index.add("in")
    return both


def detail(index, call):
    with pytest.raises(PhonespotError) as caught:
        index.samples(call)
    return caught.value.detail


def test_each_channel_is_its_own(sides):
    index = Index("index")
    for call in index.calls():
        assert index.samples(call).pcm == sides.T.tobytes()
        assert index.samples(call, 1, 2, channel=1).pcm == sides[1, 8000:16_000].tobytes()
        wanted = np.abs(sides.reshape(2, 3, -1)).max(axis=2) / 32768
        np.testing.assert_allclose(index.samples(call, peaks=3).peaks, wanted, atol=1e-4)


@pytest.mark.parametrize("name", ["long.wav", "long.flac", "long.ogg"])
def test_spans_of_a_long_file_in_any_order(tmp_path, speech, read, name):
    said = np.concatenate([speech[:16_000], np.zeros(80 * 8000), speech[:24_000]]) / 32768
    with soundfile.SoundFile(tmp_path / name, "w", 11_025, 1) as file:
        for piece in np.array_split(soxr.resample(said, 8000, 11_025), 20):
            file.write(piece)
    whole = read(tmp_path / name)[0]
    with Index(tmp_path / "index") as index:
        index.add(tmp_path / name)
        (call,) = index.calls()
        for start in (83.25, 0.5, 82, 82.5, 1):
            heard = np.frombuffer(index.samples(call, start, start + 1).pcm, "<i2")
            np.testing.assert_allclose(heard, whole[round(start * 8000) :][:8000], atol=1)


def test_a_moved_folder_is_pointed_to_again(sides, cli):
    index = Index("index")
    pair, stereo = sorted(index.calls(), key=lambda call: call.stream)
    Path("in").rename("moved")
    assert detail(index, pair) == "moved"
    assert cli("relocate", "i", "moved", "--index", "index").status == 1

    Path("moved/b.flac").rename("b.flac")
    outcome = cli("relocate", "in", "moved", "--index", "index")
    assert (outcome.status, outcome.out) == (0, "relocated 1 call\n") and "b.flac" in outcome.err
    assert index.samples(pair).pcm == sides.T.tobytes()
    found = index.ask(Search("tracking page", call=pair.call, sources=True), SearchResult)
    assert found.sources[0].uri.endswith("/moved/a-in.wav")
    with index:
        assert index.add("moved").unchanged == 2
        soundfile.write("moved/other.flac", sides[::-1].T, 8000)
        index.relocate("in/b.flac", "moved/other.flac")
        assert detail(index, stereo) == "changed"


def test_a_file_that_changes_in_place_is_not_played(sides):
    index, before = Index("index"), Path("in/a-in.wav").stat()
    (call,) = index.calls(stream="in/a-in.wav")
    index.samples(call)
    soundfile.write("in/a-in.wav", sides[1], 8000)
    os.utime("in/a-in.wav", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert detail(index, call) == "changed"


def test_a_clip_comes_from_the_file_if_the_archive_cannot_give_it(sides):
    found = Index("index").ask(Search("tracking page", sources=True), SearchResult)
    hits = dict(enumerate(found.hits))
    wanted, got = (dict(cut_clips(Index(f), hits, found.sources, 0.1)) for f in ("index", "none"))
    assert len(got) == 2
    for number in hits:
        np.testing.assert_array_equal(got[number].samples, wanted[number].samples)
