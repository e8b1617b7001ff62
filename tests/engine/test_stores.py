"""The index and the catalogue must agree, whatever happens between their changes."""

import itertools
import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
import soundfile

from phonespot import Index, PhonespotError
from phonespot.catalogue import changes
from phonespot.engine.stores import Stores
from phonespot.index.retention import Retention
from phonespot.index.snapshot import read_index
from phonespot.index.writer import IndexWriter

PAGE = "tracking page"


@pytest.fixture
def files(tmp_path, monkeypatch, speech):
    monkeypatch.chdir(tmp_path)
    for number, name in enumerate(["a.wav", "b-in.wav", "b-out.wav", "c.wav"]):
        soundfile.write(name, speech[44_000 + number : 60_000].astype("int16"), 8000)
    with Index("index") as index:
        index.add(["a.wav", "c.wav"], tags={"customer": "Kowalczyk"})


def agreed(folder):
    """The calls after a restart."""
    Stores(Path(folder)).close()
    held, calls = read_index(Path(folder)).channels(), Index(folder).calls().calls
    with closing(sqlite3.connect(f"{folder}/catalogue.sqlite")) as database:
        rows = database.execute("SELECT serial, id FROM channels JOIN calls ON call = number")
        assert sorted(rows) == sorted((each.serial, each.call) for each in held)
    assert {call.call for call in calls} == {each.call for each in held}
    assert len({(each.call, each.number) for each in held}) == len(held)
    assert all(call.seconds > 1 and not call.open for call in calls)
    return calls


def dies_at(step, work):
    """Whether a child that does the work came to its step-th change of a store, and died there."""
    if child := os.fork():
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        assert status in (0, 9)
        return bool(status)
    steps = itertools.count()

    def fatal(function):
        return lambda *a, **k: os._exit(9) if next(steps) == step else function(*a, **k)

    try:
        for name in ("enter", "drop_channels", "close_file", "mark_forgotten"):
            setattr(changes, name, fatal(getattr(changes, name)))
        for name in ("add", "remove", "scrub", "seal", "sync"):
            setattr(IndexWriter, name, fatal(getattr(IndexWriter, name)))
        work()
        os._exit(0)
    finally:
        os._exit(1)


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_death_at_any_step_is_mended(files, speech):
    soundfile.write("a.wav", speech[:24_000].astype("int16"), 8000)

    def work():
        with Index("copy") as index:
            index.add(["a.wav", "b-in.wav", "b-out.wav"], tags={"customer": "Kowalczyk"})
            index.forget("c.wav")

    outcomes = set()
    for step in itertools.count():
        shutil.rmtree("copy", ignore_errors=True)
        shutil.copytree("index", "copy")
        has_died, calls = dies_at(step, work), agreed("copy")
        assert all(call.tags == {"customer": "Kowalczyk"} and not call.gaps for call in calls)
        outcomes.add(" ".join(sorted(f"{call.stream[0]}{call.seconds:.0f}" for call in calls)))
        if not has_died:
            break
    assert outcomes == {"a2 c2", "a3 c2", "a3 b2 c2", "a3 b2"}


def test_a_catalogue_that_is_behind_catches_up_with_the_same_ids(files):
    shutil.copy("index/catalogue.sqlite", "earlier")
    with Index("index") as index:
        index.add(["b-in.wav", "b-out.wav"])
        index.forget("c.wav")
        calls = index.calls().calls
    shutil.copy("earlier", "index/catalogue.sqlite")
    assert agreed("index") == calls


def test_expiry_takes_the_calls_and_their_tags(files):
    with closing(Stores(Path("index"), Retention(max_size=1))):
        pass
    assert Index("index").calls().calls == []
    assert b"Kowalczyk" not in Path("index/catalogue.sqlite").read_bytes()


def test_a_call_whose_start_has_expired_has_a_gap(tmp_path, speech):
    with Index(tmp_path) as index, index.stream("long") as call:
        call.write(speech.astype("int16"))
        stores = index.writer().stores
        stores.writer.seal()
        stores.writer.retain(Retention(max_size=1))
        stores.roll()
        stores.writer.retain(Retention())
        call.write(speech.astype("int16")[:8000])
    (call,) = Index(tmp_path).calls(not_said="Margaret")
    assert call.unsure and call.gaps[0][0] == 0 and 3 < call.gaps[0][1] < 8


def test_a_damaged_catalogue_is_named_and_made_anew(files, cli):
    Path("index/catalogue.sqlite").write_bytes(b"not a database" * 100)
    result = Index("index").search(PAGE)
    assert len(result.hits) == 2 and "catalogue.sqlite is damaged" in result.damage[0]
    assert len(agreed("index")) == 2 and cli("verify", "--index", "index").status == 1
    with Index("index") as index, pytest.raises(PhonespotError, match="a damaged one may hold"):
        index.forget("a.wav")
    assert cli("verify", "--index", "index", "--drop-damaged").status == 0
    assert [call.stream for call in Index("index").calls()] == ["c.wav"]


def test_a_later_catalogue_is_refused_and_left_alone(files):
    with closing(sqlite3.connect("index/catalogue.sqlite")) as database:
        database.execute("PRAGMA user_version = 99")
    for action in (Index("index").status, lambda: Stores(Path("index"))):
        with pytest.raises(PhonespotError, match="later phonespot"):
            action()


def test_a_damaged_segment_keeps_its_calls_and_accuses_nobody(files):
    (segment,) = Path("index").glob("*.segment")
    whole = segment.read_bytes()
    segment.write_bytes(whole[:-1])
    Stores(Path("index")).close()
    calls = Index("index").calls(not_said=PAGE)
    assert calls.partial and [call.unsure for call in calls] == [True, True]
    segment.write_bytes(whole)
    assert [call.tags for call in agreed("index")] == [{"customer": "Kowalczyk"}] * 2
