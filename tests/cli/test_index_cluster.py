import shutil
import signal
import socket
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import dask
import pytest
from distributed import Client

from phonespot.engine.backlog.worker import Order, PackName, fulfil
from phonespot.errors import PhonespotError
from phonespot.tools.benchmarks.loopback_cluster import LoopbackCluster

# The worker is killed in the middle of a recording: once for "fatal", and always for "poison".
FAULTS = """
import os, pathlib, signal
from phonespot.engine.backlog import batches

def hear(pack, offer, on_progress, hear=batches.hear):
    def die(_):
        mark = pathlib.Path("has-died")
        if "poison" in offer.name or ("fatal" in offer.name and not mark.exists()):
            mark.touch()
            os.kill(os.getpid(), signal.SIGKILL)
    return hear(pack, offer, die)

batches.hear = hear
"""


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with closing(LoopbackCluster(tmp_path_factory.mktemp("dask"))) as cluster:
        yield cluster


@pytest.fixture(scope="module")
def workers(cluster, tmp_path_factory):
    """Gives the live workers, after starting as many as it takes to have `count`."""
    faults, started = tmp_path_factory.mktemp("faults") / "faults.py", []
    faults.write_text(FAULTS)

    def at_least(count):
        alive = [worker for worker in started if worker.poll() is None]
        more = [cluster.add_worker("--preload", str(faults)) for _ in range(count - len(alive))]
        started.extend(more)
        with Client(cluster.address, set_as_default=False) as client:
            client.wait_for_workers(count, timeout=300)
        return alive + more

    return at_least


@pytest.fixture
def spread(cli, cluster):
    return lambda *more: cli(
        "index", "calls", "--index", "a", "--scheduler", cluster.address, *more
    )


def test_a_cluster_makes_the_index_that_one_process_does(cli, spread, workers, backlog, contents):
    workers(2)
    (backlog / "words.wav").write_text("not audio at all\n" * 50)
    (backlog / "cut.wav").write_bytes((backlog / "00.wav").read_bytes()[:30_000])
    there, here = spread("missing.wav"), cli("index", "calls", "missing.wav", "--index", "b")
    assert (there.status, there.err.count("\n")) == (1, here.err.count("\n"))
    assert "words.wav: " in there.err and f"(on {socket.gethostname()})" in there.err
    assert "13 indexed" in there.err and "2 failed" in there.err
    assert contents("a") == contents("b")
    assert cli("verify", "--index", "a").status == 0

    shutil.copy(backlog / "00.wav", backlog / "03.wav")  # from two channels to one
    assert "1 indexed (3.0 s of audio), 12 unchanged" in spread().err
    cli("index", "calls", "--index", "b")
    assert contents("a") == contents("b")
    hits = [cli("search", "tracking page", "--index", name).out.splitlines() for name in "ab"]
    assert sorted(hits[0]) == sorted(hits[1]) != []


def test_a_worker_that_is_killed_midway_loses_nothing(cli, spread, workers, backlog, contents):
    pair = workers(2)
    (backlog / "05.wav").rename(backlog / "05-fatal.wav")
    outcome = spread()
    assert (outcome.status, outcome.err[:10]) == (0, "12 indexed")
    assert {worker.poll() for worker in pair} == {None, -signal.SIGKILL}
    cli("index", "calls", "--index", "b")
    assert contents("a") == contents("b")


def test_a_file_that_kills_every_worker_fails_alone(cluster, spread, workers, backlog, contents):
    workers(4)  # it is tried in a batch, by itself, and with nothing else under way
    with Client(cluster.address, set_as_default=False) as client:
        client.run_on_scheduler(
            lambda dask_scheduler: setattr(dask_scheduler, "allowed_failures", 0)
        )
    (backlog / "00.wav").rename(backlog / "00-poison.wav")
    outcome = spread()
    assert outcome.status == 1
    assert outcome.err.startswith(
        "phonespot: calls/00-poison.wav: each worker that took it died\n11"
    )
    assert len(contents("a")) == 12


def test_it_waits_for_workers_and_reports_a_lost_scheduler(backlog, tmp_path):
    with closing(LoopbackCluster(tmp_path)) as empty:
        command = [sys.executable, "-m", "phonespot", "index", "calls", "--index", "a"]
        command += ["--scheduler", empty.address]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as run:
            assert "waiting for workers" in run.stderr.readline()
            empty.scheduler.kill()
            summary, cause = run.stderr.read().splitlines()
    assert (run.returncode, summary[:9]) == (1, "0 indexed")
    assert f"the scheduler at {empty.address} went away" in cause


def test_a_scheduler_that_is_not_there_is_named(cli, backlog):
    with socket.socket() as unused, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        unused.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unused.getsockname()[1]}"
        outcome = cli("index", "calls", "--index", "a", "--scheduler", address)
    assert outcome.status == 1
    assert outcome.err.startswith(f"phonespot: no Dask scheduler answers at {address}")
    assert not Path("a").exists()


@pytest.mark.parametrize(
    "arguments", [[""], ["tcp://"], [":1"], ["127.0.0.1:0"], ["", "--jobs", 2]]
)
def test_wrong_usage(cli, backlog, arguments):
    assert cli("index", "calls", "--index", "a", "--scheduler", *arguments).status == 2


@pytest.mark.parametrize(
    ("pack", "cause"),
    [(PackName(Path("en"), "newer"), "not newer"), (PackName(Path("xx"), "a"), "lacks the pack")],
)
def test_a_worker_refuses_to_use_another_pack(pack, cause):
    with pytest.raises(PhonespotError, match=cause):
        fulfil(Order(pack, [], range(0)))
