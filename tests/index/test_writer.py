import os
import shutil
import stat

import pytest
from msgspec.structs import replace

from phonespot import Index
from phonespot.index.clock import Clock
from phonespot.index.folder import BusyError
from phonespot.index.manifest import FILES, read_manifest, write_manifest
from phonespot.index.part import Extent, Part, Stream
from phonespot.index.retention import Retention
from phonespot.index.snapshot import read_index
from phonespot.index.writer import IndexWriter
from phonespot.recognition.recogniser import Recogniser

DAY = 86_400


def stream_in_pieces(writer, pack, speech, name, after_each):
    stream, recogniser, step = Stream(writer.new_serial(), name), Recogniser(pack), 0
    for first in range(0, len(speech), 4000):
        part = Part(Extent(stream, step), recogniser.feed(speech[first : first + 4000]))
        writer.add(pack.profile, [part])
        step = part.end_step
        after_each()
    extent = Extent(stream, step, duration=recogniser.seconds)
    writer.add(pack.profile, [Part(extent, recogniser.finish())])


def change_clock(folder, change):
    manifest = read_manifest(folder)[0]
    for name in FILES:
        write_manifest(folder / name, replace(manifest, clock=change(manifest.clock)))


def test_the_tail_and_its_segment_give_the_same_hits(writer, folder, add_call, find):
    add_call(writer, "a")
    before = find(folder).hits
    assert len(before) == 1 and read_index(folder).status().segments == 0
    writer.seal()
    assert find(folder).hits == find(writer.snapshot()).hits == before
    assert read_index(folder).status().segments == 1 and not list(folder.glob("*.log"))


def test_a_phrase_cut_by_seals_is_found_once(writer, folder, pack, speech, add_call, find):
    add_call(writer, "whole")
    stream_in_pieces(writer, pack, speech, "cut", writer.seal)
    assert read_index(folder).status().segments > 20
    for _ in ("as sealed", "as merged"):
        for query in ("tracking page", "parcel", "$25"):
            times = {"whole": [], "cut": []}
            for hit in find(folder, query).hits:
                times[hit.stream].append((hit.start, hit.end))
            assert times["cut"] == times["whole"] != []
        assert read_index(folder).status().seconds == pytest.approx(2 * 16.8, abs=0.1)
        writer.compact()


def test_merging_keeps_the_hits_even_of_a_reader_from_before(writer, folder, add_call, names):
    for name in "abcde":
        add_call(writer, name, seal=True)
    earlier = read_index(folder)
    writer.compact()
    assert len(list(folder.glob("*.segment"))) == 1
    assert names(folder) == names(earlier) == list("abcde")


def test_rolling_by_size_keeps_the_newest(folder, add_call, names):
    limit = 200 << 10
    with IndexWriter(folder, Retention(max_size=limit)) as writer:
        for number in range(40):
            add_call(writer, f"{number:02}")
            writer.roll()
            writer.compact()
            assert sum(path.stat().st_size for path in folder.iterdir()) <= limit
    kept = names(folder)
    assert 3 < len(kept) < 40 and kept == [f"{n:02}" for n in range(40 - len(kept), 40)]


def test_rolling_by_age(folder, add_call, names):
    for name, days in (("old", 20), ("new", 11)):
        with IndexWriter(folder) as writer:
            add_call(writer, name)
        change_clock(folder, lambda c, days=days: replace(c, seconds=c.seconds + days * DAY))
    with IndexWriter(folder) as writer:
        assert names(folder) == ["new", "old"]
        writer.retain(Retention(keep=30 * DAY))
        writer.roll()
        assert names(folder) == ["new"] and len(list(folder.glob("*.segment"))) == 1
        assert Clock.start().wall - writer.expired_until() == pytest.approx(31 * DAY, abs=600)


@pytest.mark.parametrize("boot", ["same", "another"])
@pytest.mark.parametrize("jump", [50 * 365 * DAY, -50 * 365 * DAY])
def test_a_jump_of_the_clock_expires_nothing(folder, add_call, names, boot, jump):
    with IndexWriter(folder) as writer:
        add_call(writer, "a")
    rebooted = {} if boot == "same" else {"boot": boot}
    change_clock(folder, lambda clock: replace(clock, wall=clock.wall - jump, **rebooted))
    with IndexWriter(folder, Retention(keep=Clock.start().uptime + 2 * DAY)) as writer:
        writer.roll()
    assert names(folder) == ["a"]


def test_a_changed_file_replaces_its_entry(folder, speech, tmp_path, find):
    path = tmp_path / "call.sln"
    speech.astype("<i2").tofile(path)
    with Index(folder) as index:
        assert [index.add(path).indexed for _ in range(2)] == [1, 0]
        (before,) = find(folder).hits
        path.write_bytes(bytes(2 * 16000) + path.read_bytes())
        assert index.add(path).indexed
        (after,), (call,) = find(folder).hits, index.calls()
    assert after.start == pytest.approx(before.start + 2, abs=0.1)
    assert (call.call, call.seconds) == (before.call, round(len(speech) / 8000 + 2, 2))
    assert read_index(folder).status().segments == 1


def test_a_second_writer_is_refused(writer, folder, add_call, names):
    add_call(writer, "a")
    with pytest.raises(BusyError, match=f"another phonespot is writing to {folder}"):
        IndexWriter(folder)
    assert names(folder) == ["a"]


def test_files_are_private(writer, folder, add_call):
    add_call(writer, "a", seal=True)
    add_call(writer, "b")
    assert {stat.S_IMODE(path.stat().st_mode) for path in folder.iterdir()} == {0o600}
    assert stat.S_IMODE(folder.stat().st_mode) == 0o700


@pytest.mark.skipif(os.geteuid() != 0, reason="needs root")
def test_root_leaves_an_index_to_its_owner(folder, add_call):
    folder.mkdir()
    shutil.chown(folder, 12345, 12345)
    with IndexWriter(folder) as writer:
        add_call(writer, "a")
    assert {path.stat().st_uid for path in folder.iterdir()} == {12345}


def test_forget_erases_segments_and_log(writer, folder, pack, speech, add_call, names):
    add_call(writer, "kept")
    stream_in_pieces(writer, pack, speech[:24000], "secret-call", writer.seal)
    add_call(writer, "secret-call")
    assert sum(b"secret-call" in path.read_bytes() for path in folder.iterdir()) > 3
    channels = writer.snapshot().channels()
    writer.remove([each.serial for each in channels if each.stream == "secret-call"])
    writer.scrub()
    assert not any(b"secret-call" in path.read_bytes() for path in folder.iterdir())
    assert names(folder) == ["kept"] and read_index(folder).status().streams == 1
