import socket
import threading
import time
from collections import Counter
from contextlib import closing, contextmanager

import numpy as np
import pytest

from phonespot import limits
from phonespot.alerts.priors import Priors
from phonespot.catalogue.database import Database
from phonespot.engine.dispatcher import Dispatcher
from phonespot.engine.engine import Engine
from phonespot.engine.live import stream as live_stream
from phonespot.engine.live.ingest import Ingest
from phonespot.errors import OverloadError, StorageError, StreamError
from phonespot.index.retention import Retention
from phonespot.index.writer import IndexWriter
from phonespot.inputs.counters import Counters
from phonespot.inputs.feed import Feed
from phonespot.inputs.spool.indexer import SpoolIndexer
from phonespot.recognition.recogniser import Recogniser, recognise
from phonespot.records.calls import Details
from phonespot.records.requests import AddAudio, GetStatus, ListCalls, Search
from phonespot.search.searcher import search
from phonespot.server.supervisor import Watchdog


class FickleWriter(IndexWriter):
    """A real writer behind a disk that can be full or stuck."""

    is_full = False

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.moving, self.waiting = threading.Event(), threading.Event()
        self.moving.set()

    def add(self, *arguments, **options):
        self.waiting.set()
        self.moving.wait()
        if self.is_full:
            raise StorageError("cannot write the log: No space left on device")
        super().add(*arguments, **options)

    def snapshot(self):
        self.moving.wait()
        return super().snapshot()


@pytest.fixture
def engine(tmp_path, monkeypatch):
    monkeypatch.setattr("phonespot.engine.stores.IndexWriter", FickleWriter)
    monkeypatch.setattr("phonespot.engine.live.turns._MOST_THREADS", 1)
    with closing(Engine(tmp_path / "index")) as engine:
        yield engine


@pytest.fixture
def writer(engine):
    return engine.stores.writer


@pytest.fixture
def ingest(engine):
    return engine.live()


@contextmanager
def stuck(writer, ingest):
    writer.moving.clear()
    try:
        ingest.add_audio(AddAudio("first", "ulaw"), b"")
        writer.waiting.wait()
        yield
    finally:
        writer.moving.set()


def starts(writer):
    hits = search(writer.snapshot(), Search("tracking page", threshold=0.5)).hits
    return sorted(hit.start for hit in hits)


def test_a_full_backlog_refuses_requests_but_not_calls(writer, ingest, speech):
    with stuck(writer, ingest):
        ingest.add_audio(AddAudio("bulk", "ulaw"), b"\xff" * 8000 * limits.MAX_BACKLOG_SECONDS)
        with pytest.raises(OverloadError, match="1200 s of audio are waiting"):
            ingest.add_audio(AddAudio("bulk", "ulaw"), bytes(4000))
        ingest.open_call("call")[0].feed(speech[:8000])
        assert ingest.load().refused_seconds == 0.5 and ingest.load().lag_seconds > 0


def test_empty_pieces_fill_the_backlog_too(writer, ingest, speech):
    (call,) = ingest.open_call("call")
    with stuck(writer, ingest), pytest.raises(OverloadError):
        for _ in range(100_000):
            call.feed(speech[:0])


def test_refused_audio_is_counted_once_and_shifts_no_time(
    engine, writer, ingest, speech, monkeypatch, caplog
):
    feed = Feed(ingest.open_call("call")[0], "call", counters := Counters())
    for room in (0, 1200, 0, 0, 1200):
        monkeypatch.setattr("phonespot.engine.live.lane.MAX_BACKLOG_SECONDS", room)
        feed.push(speech)
    feed.end()
    assert ingest.catch_up(120)
    seconds = len(speech) / 8000
    assert starts(writer) == pytest.approx([6.17 + seconds, 6.17 + 4 * seconds], abs=0.15)
    assert ingest.load().refused_seconds == pytest.approx(3 * seconds)
    assert counters == Counters(0, 1, samples=2 * len(speech), dropped_samples=3 * len(speech))
    assert len(caplog.messages) == 1 and "call: dropping audio" in caplog.text
    (call,), result = (
        engine.answer(ListCalls(not_said=["elephant"])),
        engine.answer(Search("rhino")),
    )
    assert np.allclose(call.gaps, np.array([[0, 1], [2, 4]]) * seconds, atol=0.01) and call.unsure
    assert result.partial and "were lost from 1 of the calls" in result.warnings[0]
    assert result.warning_codes == {result.warnings[0]: "lost_audio"}
    assert engine.answer(GetStatus()).gap_seconds == pytest.approx(3 * seconds, abs=0.02)


def test_a_search_says_when_it_is_behind_the_live_audio(engine, ingest, speech, monkeypatch):
    may_go_on = threading.Event()
    monkeypatch.setattr(live_stream, "run_waiting", lambda _: may_go_on.wait(120))
    ingest.open_call("call")[0].feed(speech)
    result = engine.answer(Search("parcel"))
    may_go_on.set()
    assert result.partial and "is not yet searchable" in result.warnings[0]


def test_a_sources_channels_are_one_call_whichever_ends_first(engine, ingest, speech):
    details = Details(speakers=["caller", "agent", "boss"], tags={"to": "201"})
    caller, agent, boss = ingest.open_call("call", 3, details)
    boss.end()
    agent.feed(speech)
    caller.end()
    assert ingest.catch_up(120) and engine.answer(ListCalls()).calls[0].open
    agent.end()
    assert ingest.catch_up(120)
    (call,), (hit,) = engine.answer(ListCalls()), engine.answer(Search("@agent tracking page")).hits
    assert (call.open, call.gaps, call.speakers) == (False, [], ["caller", "agent"])
    assert (hit.call, hit.speaker, hit.tags) == (call.call, "agent", {"to": "201"})


def test_calls_begin_and_end_while_the_catalogue_is_rewritten(
    engine, ingest, speech, monkeypatch, wait_until
):
    def scrub(database):
        with database.changing():
            (call,) = ingest.open_call("call")
            call.feed(speech)
            call.end()
            assert ingest.catch_up(30)

    monkeypatch.setattr(Database, "scrub", scrub)
    engine.stores.erase([])
    (call,) = wait_until(lambda: [call for call in engine.answer(ListCalls()) if not call.open])
    assert call.gaps == [] and len(engine.answer(Search("tracking page")).hits) == 1


def test_a_long_upload_takes_turns_with_a_call(writer, ingest, pcm):
    order = []
    with stuck(writer, ingest):
        for name, audio in (("bulk", pcm), ("call", pcm[:320])):
            outcome = ingest.add_audio(AddAudio(name, "s16le"), audio)
            outcome.add_done_callback(lambda _, name=name: order.append(name))
    ingest.close()
    assert order == ["call", "bulk"]


def test_threads_batches_and_cuts_change_no_lattice_and_no_event(
    pack, engine, writer, watch_list, alerts, speech, monkeypatch
):
    monkeypatch.setattr(Priors, "shift", lambda *_: 0)  # or each saying lifts the later ones
    watch_list.add(["parcel", "tracking page", "$25"])
    sizes = {"frames": 160, "odd": 777, "seconds": 8000, "whole": len(speech)}
    with closing(Ingest(pack, engine.stores, watch_list, alerts, threads=3)) as ingest:
        calls = {name: ingest.open_call(name)[0] for name in sizes}
        for first in range(len(speech)):
            for name in (name for name, size in sizes.items() if first % size == 0):
                calls[name].feed(speech[first : first + sizes[name]])
    (segment,), alone = writer.snapshot().segments, recognise(pack, speech)
    for number in range(len(sizes)):
        lattice = segment.part(number).lattice
        assert np.array_equal(lattice.nodes, alone.nodes) and np.array_equal(
            lattice.arcs, alone.arcs
        )
    events = Counter((e.query, e.start, e.end, e.score) for e in alerts.after(0).events)
    assert list(events.values()) == [len(sizes)] * 4


def test_a_call_is_recognised_as_soon_as_a_chunk_is_full(pack, writer, ingest, speech):
    (call,), recogniser, steps = ingest.open_call("call"), Recogniser(pack), 0
    for first in range(0, 40_000, 800):
        call.feed(speech[first : first + 800])
        steps += recogniser.feed(speech[first : first + 800]).steps
        assert ingest.catch_up(120)
        assert sum(each.part(0).lattice.steps for each in writer.snapshot().segments) == steps


def test_the_number_of_streams_is_bounded(ingest, monkeypatch):
    monkeypatch.setattr(limits, "MAX_STREAMS", 2)
    for name in "ab":
        ingest.add_audio(AddAudio(name, "ulaw"), b"")
    with pytest.raises(OverloadError, match="2 streams are open"):
        ingest.add_audio(AddAudio("c", "ulaw"), b"")
    ingest.end_call("a").result()
    ingest.add_audio(AddAudio("c", "ulaw"), b"").result()


def test_waiting_searches_are_bounded_and_hold_up_no_audio(engine, writer, ingest):
    with closing(Dispatcher(engine)) as dispatcher:
        with stuck(writer, ingest):
            request = Search("parcel")
            waiting = [dispatcher.submit(request) for _ in range(limits.MAX_WAITING_REQUESTS)]
            with pytest.raises(OverloadError, match="search requests are waiting"):
                dispatcher.submit(request)
            taken = ingest.add_audio(AddAudio("call", "ulaw"), bytes(160))
        assert taken.result() is None and all(not each.result().hits for each in waiting)


def test_an_abandoned_stream_is_closed_and_a_sources_is_left_to_it(writer, ingest, speech, pcm):
    ingest.add_audio(AddAudio("abandoned", "s16le"), pcm[:16000])
    ingest.open_call("call")[0].feed(speech[:8000])
    ingest.end_idle_calls()
    assert ingest.load().open_streams == 2
    ingest.end_idle_calls(0)
    assert ingest.catch_up(120) and writer.snapshot().open_streams == 1
    with pytest.raises(StreamError):
        ingest.end_call("call")


def test_a_short_spell_of_full_disk_loses_nothing(writer, ingest, pcm, wait_until):
    writer.is_full = True
    assert isinstance(ingest.add_audio(AddAudio("a", "s16le"), pcm).exception(), StorageError)
    assert isinstance(ingest.end_call("a").exception(), StorageError)
    writer.is_full = False
    assert len(wait_until(lambda: starts(writer))) == 1
    assert writer.snapshot().status().seconds == pytest.approx(len(pcm) / 16000, abs=0.01)


def test_a_long_one_is_counted_and_end_says_so(writer, ingest, pcm, monkeypatch):
    monkeypatch.setattr(live_stream, "MAX_UNSAVED_BYTES", 200)
    for is_full in (False, True, False):
        writer.is_full = is_full
        ingest.add_audio(AddAudio("a", "s16le"), pcm).exception()
    with pytest.raises(StorageError, match="not whole"):
        ingest.end_call("a").result()
    first, last = starts(writer)
    assert last - first == pytest.approx(2 * len(pcm) / 16000, abs=0.1)
    assert 10 < ingest.load().lost_seconds < 19


def test_the_watchdog_starves_while_ingest_is_stuck(
    writer, ingest, socket_folder, monkeypatch, wait_until
):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK) as supervisor:
        supervisor.bind(str(socket_folder / "notify"))
        monkeypatch.setenv("NOTIFY_SOCKET", supervisor.getsockname())
        with stuck(writer, ingest), pytest.raises(BlockingIOError):
            turns, watchdog = ingest.turns, Watchdog(lambda: ingest.turns)
            assert not ingest.catch_up(0.3)
            watchdog.check()
            supervisor.recv(99)
        wait_until(lambda: ingest.turns > turns)
        watchdog.check()
        assert supervisor.recv(99) == b"WATCHDOG=1"


def test_the_spool_outlasts_bad_files_and_a_full_disk_and_revives_nothing(
    tmp_path, engine, writer, pcm, wait_until, caplog
):
    (spool := tmp_path / "spool").mkdir()
    (spool / "a.wav").write_text("not audio")
    (spool / "b.sln").write_bytes(pcm)
    writer.is_full = True
    with closing(SpoolIndexer(spool, engine, settle_seconds=0.02)) as indexer:
        wait_until(lambda: "has to wait" in caplog.text)
        writer.is_full = False
        wait_until(lambda: (indexer.indexed, indexer.failed) == (1, 1))
    assert len(starts(writer)) == 1 and str(spool / "a.wav") in caplog.text
    writer.seal()
    writer.retain(Retention(max_size=1))
    engine.stores.roll()
    writer.retain(Retention())
    with closing(SpoolIndexer(spool, engine, settle_seconds=0.02)) as indexer:
        time.sleep(0.05)  # the times of files are coarse
        (spool / "c.sln").write_bytes(pcm)
        wait_until(lambda: indexer.indexed)
    assert [call.stream for call in engine.answer(ListCalls())] == [str(spool / "c.sln")]
    assert len(starts(writer)) == 1
