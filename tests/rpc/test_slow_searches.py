"""A search that would never end must hold up no other, and must stop when nobody waits for it."""

import threading
from contextlib import closing, suppress

import pytest
import zmq

from phonespot import Client, DaemonError
from phonespot.deadline import Deadline, DeadlineError, check_deadline
from phonespot.engine import dispatcher as dispatching
from phonespot.engine.engine import Engine
from phonespot.records.requests import Search
from phonespot.rpc.binding import Gate
from phonespot.rpc.router import RpcServer
from phonespot.search.methods import METHOD_NAMES
from phonespot.search.query.combine import Match, Said, combine
from phonespot.search.query.parser import parse_query


class EndlessEngine(Engine):
    def __init__(self, folder):
        super().__init__(folder)
        self.running = []

    def answer(self, request, frames=()):
        if getattr(request, "query", None) != "endless":
            return super().answer(request, frames)
        self.running.append(request)
        try:
            while True:
                check_deadline()
        finally:
            self.running.pop()


@pytest.fixture
def served(tmp_path, socket_folder, monkeypatch):
    monkeypatch.setattr(dispatching, "_QUICK_CPU_SECONDS", 0.05)
    with (
        closing(EndlessEngine(tmp_path)) as engine,
        closing(Gate()) as gate,
        closing(RpcServer(gate, f"ipc://{socket_folder}/rpc")) as server,
        closing(dispatching.Dispatcher(engine)) as dispatcher,
    ):
        thread = threading.Thread(target=server.run, args=[dispatcher])
        thread.start()
        yield engine, server.endpoint
        server.stop()
        thread.join()


def test_quick_searches_pass_slow_ones_which_stop_when_their_client_leaves(served, wait_until):
    engine, endpoint = served
    with zmq.Context.instance().socket(zmq.DEALER) as greedy, Client(endpoint) as client:
        greedy.linger = 0
        greedy.connect(endpoint)
        for _ in range(4):
            greedy.send_json({"op": "search", "query": "endless"})
        wait_until(lambda: engine.running)
        assert client.search("parcel").hits == []
        assert wait_until(lambda: engine.running) and not greedy.poll(0)
    with Client(endpoint) as client, pytest.raises(DaemonError, match=r"over 0\.5 s") as refusal:
        client.request("search", query="endless", timeout=0.5)  # it queues behind those four
    assert refusal.value.code == "timeout" and not engine.running


def test_a_client_that_times_out_takes_its_search_with_it(served, wait_until):
    engine, endpoint = served
    with Client(endpoint, timeout=1) as client:
        with suppress(DaemonError):
            client.search("endless")
        wait_until(lambda: not engine.running)
        assert client.status().streams == 0


@pytest.mark.parametrize("method", METHOD_NAMES)
def test_every_method_can_be_stopped(tmp_path, speech, method):
    with closing(Engine(tmp_path)) as engine:
        engine.live().open_call("call")[0].feed(speech[40_000:64_000])
        assert engine.live().catch_up(120)
        with (deadline := Deadline(600)).applied(), pytest.raises(DeadlineError):
            deadline.is_abandoned.set()
            engine.answer(Search("tracking", method=method))


def test_operators_can_be_stopped():
    found = {"a": [Match(True, 1, (Said(n, n + 1, 0, n, n + 1, n),)) for n in range(2)]}
    with (deadline := Deadline(600)).applied(), pytest.raises(DeadlineError):
        deadline.is_abandoned.set()
        combine(parse_query("a NEAR/9 a"), found)
