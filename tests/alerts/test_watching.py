import json
import signal
import subprocess
import sys

import numpy as np
import pytest
import zmq

from phonespot import DaemonError, Hit
from phonespot.alerts import log, watch_list
from phonespot.alerts.stream_watch import StreamWatch
from phonespot.alerts.watch_list import WatchList
from phonespot.alerts.watch_set import Watched, WatchSet
from phonespot.index.part import Stream
from phonespot.recognition.decoder import Decoder
from phonespot.recognition.lattice import Lattice
from phonespot.recognition.recogniser import Recogniser
from phonespot.search.errors import QueryError


def call(client, name, pcm):
    for first in range(0, len(pcm), 3200):
        client.audio(name, pcm[first : first + 3200])
    client.end(name)


def places(hits):
    return sorted((h.query, h.stream, h.start, h.end, h.score, h.heard, h.time) for h in hits)


def test_events_are_the_hits_of_a_later_search_and_outlast_a_restart(start_daemon, pcm, tmp_path):
    listed = tmp_path / "alerts.txt"
    listed.write_bytes("parcel\r\n\r\n elephant \r\n".encode("utf-16"))
    with start_daemon("--watch", listed) as (_, client), zmq.Context() as context:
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
        searched = [h for q in queries for h in client.search(q, method="match:rescored=0").hits]
        assert places(kept.events) == places(searched)
        assert (kept.complete, [e.seq for e in client.events(2).events]) == (True, [3, 4])

        with pytest.raises(DaemonError, match="--watch file"):
            client.unwatch("parcel")
        client.forget("one")
        assert client.events(0).events == []

    with start_daemon() as (_, client):
        call(client, "two", pcm)
        later = client.events(4)
        assert [(e.seq, e.query) for e in later.events] == [(5, "tracking page"), (6, "$25")]
        assert (later.complete, client.events(3).complete) == (True, False)


def test_listen_catches_up_and_then_follows_a_reloaded_list(
    start_daemon, pcm, tmp_path, wait_until
):
    listed = tmp_path / "alerts.txt"
    listed.write_text("$25")
    with start_daemon("--watch", listed) as (daemon, client):
        call(client, "before", pcm)
        command = [sys.executable, "-m", "phonespot", "listen", "--json", "--after", "0"]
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
            finally:
                listener.terminate()
    heard = [(e["seq"], e["stream"], e["query"]) for e in map(json.loads, lines)]
    assert heard == [(1, "before", "$25"), (2, "after", "tracking page")]


def test_an_event_comes_once_and_within_a_second_even_if_the_list_changes(pack, speech):
    recogniser, watch, delays = Recogniser(pack), StreamWatch(Stream(0, "call")), []
    watched = [Watched(query, pack.profile) for query in ("parcel", "tracking page", "$25")]
    for first in range(0, len(speech), 640):
        piece = recogniser.feed(speech[first : first + 640])
        hits = watch.feed(WatchSet(watched, pack.profile), piece, recogniser.final_steps)
        delays += [recogniser.seconds - hit.end for hit in hits]
    assert len(delays) == 4
    assert all(0 < delay < 1.2 for delay in delays)


@pytest.mark.parametrize(("phones_missing", "is_at_once"), [(0, True), (1, False)])
def test_only_a_match_without_its_last_phone_waits(phones_missing, is_at_once, pack):
    watched = Watched("documentation", pack.profile)
    labels = watched.strings[0].labels
    logits = np.full((2 * (len(labels) - phones_missing), len(pack.profile.phones) + 3), -9, "f4")
    logits[1::2, 0] = logits[0, -2] = logits[-2, -1] = 9
    logits[np.arange(0, len(logits), 2), labels[: len(logits) // 2]] = 9
    watch, watch_set = StreamWatch(Stream(0, "call")), WatchSet([watched], pack.profile)
    first = watch.feed(watch_set, Decoder(beam=6).feed(logits), len(logits))
    later = watch.feed(watch_set, Lattice.silence(0), len(logits) + 16)
    assert (len(first), len(later)) == ((1, 0) if is_at_once else (0, 1))


@pytest.mark.parametrize(
    ("queries", "cause"),
    [
        (["card", "?!"], "nothing to pronounce"),
        (["a AND b"], "operator"),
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


def test_old_events_are_dropped_and_a_crash_repeats_no_number(alerts, tmp_path, monkeypatch):
    monkeypatch.setattr(log, "KEPT_EVENTS", 2)
    for _ in range(3):
        alerts.add(Hit("q", "s", 0, 0, 1, 0.9, True, "", None))
    assert [event.seq for event in alerts.after(0).events] == [2, 3]
    assert [alerts.after(seq).complete for seq in (0, 1, 3, 4)] == [False, True, True, False]
    assert int((tmp_path / "last-event").read_text()) >= 3
