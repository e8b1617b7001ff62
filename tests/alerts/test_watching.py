import json
import math
import signal
import subprocess
import sys

import numpy as np
import pytest
import zmq

from phonespot import DaemonError
from phonespot.alerts import watch_list
from phonespot.alerts.stream_watch import PATIENCE_SECONDS, StreamWatch
from phonespot.alerts.watch_list import WatchList
from phonespot.alerts.watch_set import Watched, WatchSet
from phonespot.index.part import Extent, Part, Stream
from phonespot.index.segment import Segment
from phonespot.index.snapshot import Snapshot
from phonespot.recognition.decoder import Decoder
from phonespot.recognition.lattice import Lattice
from phonespot.recognition.recogniser import Recogniser, recognise
from phonespot.search.errors import QueryError
from phonespot.search.methods.match import MatchMethod
from phonespot.search.rescoring import rescored
from phonespot.search.scope import Scope
from phonespot.search.searcher import find
from phonespot.search.term import Term


def call(client, name, pcm):
    for first in range(0, len(pcm), 3200):
        client.audio(name, pcm[first : first + 3200])
    client.end(name)


def places(hits):
    return sorted((h.query, h.stream, h.start, h.end, h.heard, h.time) for h in hits)


def test_events_are_the_hits_of_a_later_search_and_outlast_a_restart(
    start_daemon, pcm, tmp_path, receiver, monkeypatch, wait_until
):
    listed = tmp_path / "alerts.txt"
    listed.write_bytes("parcel\r\n\r\n elephant \r\n".encode("utf-16"))
    with start_daemon("--watch", listed) as (daemon, client), zmq.Context() as context:
        client.watch("tracking page", "$25", "warehouse")
        client.unwatch("warehouse")
        with context.socket(zmq.SUB) as subscriber:
            subscriber.subscribe(b"")
            subscriber.rcvtimeo = 30_000
            subscriber.connect(client.events().endpoint)
            call(client, "one", pcm)
            published = [subscriber.recv_multipart() for _ in range(4)]
        kept = client.events(0)
        assert [(topic, json.loads(body)["seq"]) for topic, body in published] == [
            (b"hit", seq) for seq in (1, 2, 3, 4)
        ]
        queries = "parcel", "tracking page", "$25"
        searched = [h for q in queries for h in client.search(q).hits]
        assert places(kept.events) == places(searched)
        assert (kept.complete, [e.seq for e in client.events(2).events]) == (True, [3, 4])

        with pytest.raises(DaemonError, match="--watch file"):
            client.unwatch("parcel")
        daemon.kill()

    monkeypatch.setenv("PHONESPOT_WEBHOOK_SECRET", "whsec_" + "A" * 32)
    with start_daemon("--webhook", f"http://{receiver.address}") as (_, client):
        call(client, "two", pcm)
        later = client.events(0)
        assert (later.events[:4], later.complete) == (kept.events, True)
        assert [(e.seq, e.query) for e in later.events[4:]] == [(5, "tracking page"), (6, "$25")]
        wait_until(lambda: receiver.seqs == [5, 6] and not client.status().receivers[0].waiting)
        client.forget("one")
        assert client.events(0).events == later.events[4:]


def test_listen_catches_up_and_then_follows_a_reloaded_list(
    start_daemon, pcm, tmp_path, wait_until
):
    listed = tmp_path / "alerts.txt"
    listed.write_text("$25")
    with start_daemon("--watch", listed) as (daemon, client):
        client.request("events", listener="desk")
        call(client, "before", pcm)
        command = [sys.executable, "-m", "phonespot", "listen", "--json", "--name", "desk"]
        with subprocess.Popen(
            [*command, "--rpc", client.endpoint], stdout=subprocess.PIPE
        ) as listener:
            try:
                lines = [listener.stdout.readline()]
                listed.write_text("tracking page")
                daemon.send_signal(signal.SIGHUP)
                wait_until(lambda: client.request("watched")["queries"] == ["tracking page"])
                call(client, "after", pcm)
                lines.append(listener.stdout.readline())
                wait_until(lambda: not client.request("events", listener="desk")["events"])
            finally:
                listener.terminate()
    heard = [(e["seq"], e["stream"], e["query"]) for e in map(json.loads, lines)]
    assert heard == [(1, "before", "$25"), (2, "after", "tracking page")]


def sayings_with_delays(pack, samples, watch_set_of, patience=PATIENCE_SECONDS):
    recogniser, watch = Recogniser(pack), StreamWatch(Stream(0, "call"), patience)
    for first in range(0, len(samples), 640):
        piece = recogniser.feed(samples[first : first + 640])
        for saying in watch.feed(watch_set_of(), piece, recogniser.final_steps):
            yield saying, recogniser.seconds - saying.end


@pytest.mark.parametrize(("is_eager", "longest"), [(True, 1.2), (False, 1.7)])
def test_a_saying_comes_once_and_soon_even_if_the_list_changes(is_eager, longest, pack, speech):
    watched = [Watched(query, pack.profile) for query in ("parcel", "tracking page", "$25")]
    patient, eager = ([], watched) if is_eager else (watched, [])
    samples = np.append(speech, np.zeros(16_000, np.float32))
    heard = sayings_with_delays(pack, samples, lambda: WatchSet(patient, pack.profile, eager))
    delays = [delay for saying, delay in heard if saying.score > 0.5]
    assert len(delays) == 4
    assert all(0 < delay < longest for delay in delays)


def test_with_all_its_context_a_saying_has_the_score_of_a_search_before_its_shift(pack, speech):
    samples, words = np.tile(speech, 4), ["parcel", "tracking page", "house", "racking"]
    watch_set = WatchSet([Watched(word, pack.profile) for word in words], pack.profile)
    heard = [each for each, _ in sayings_with_delays(pack, samples, lambda: watch_set, math.inf)]
    part = Part(Extent(Stream(0, "call")), recognise(pack, samples))
    regions = Scope().regions(Snapshot([Segment.of(pack.profile, [part], False)], [], []))
    matches = {word: find(Term(word), regions, MatchMethod(rescored=0)) for word in words}
    found = {word: rescored(Term(word), regions, each, 100) for word, each in matches.items()}
    scores = {(word, row["start"]): row["score"] for word in words for row in found[word]}
    assert len(heard) >= 12
    for saying in heard:
        assert saying.score == pytest.approx(scores[saying.phrase, saying.start], rel=1e-4)


@pytest.mark.parametrize(("phones_missing", "is_at_once"), [(0, True), (1, False)])
def test_only_a_match_without_its_last_phone_waits(phones_missing, is_at_once, pack):
    watched = Watched("documentation", pack.profile)
    labels = watched.strings[0].labels
    logits = np.full((2 * (len(labels) - phones_missing), len(pack.profile.phones) + 3), -9, "f4")
    logits[1::2, 0] = logits[0, -2] = logits[-2, -1] = 9
    logits[np.arange(0, len(logits), 2), labels[: len(logits) // 2]] = 9
    watch, watch_set = StreamWatch(Stream(0, "call")), WatchSet([], pack.profile, [watched])
    first = watch.feed(watch_set, Decoder(beam=6).feed(logits), len(logits))
    later = watch.feed(watch_set, Lattice.silence(0), len(logits) + 16)
    assert (len(first), len(later)) == ((1, 0) if is_at_once else (0, 1))


@pytest.mark.parametrize(
    ("queries", "cause"),
    [
        (["card", "?!"], "nothing to pronounce"),
        (["a AND"], "is missing"),
        (list("abcd"), "at most 3"),
    ],
)
def test_a_bad_request_changes_nothing(queries, cause, pack, tmp_path, monkeypatch):
    monkeypatch.setattr(watch_list, "MAX_WATCHED", 3)
    (tmp_path / "watch.json").write_text('{"format":1,"queries":["refund"]}')
    watched = WatchList(tmp_path, pack.profile)
    with pytest.raises(QueryError, match=cause):
        watched.add(queries)
    assert watched.queries() == WatchList(tmp_path, pack.profile).queries()
    assert watched.queries().queries == ["refund"]
