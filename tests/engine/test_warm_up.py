import logging
import re

from phonespot.engine import compiling
from phonespot.engine.warm_up import TASKS, warm_up
from phonespot.kernels.cache import before_compiling


def test_commands_expect_tasks_that_exist():
    assert {*compiling.INDEXING, *compiling.SEARCHING} <= TASKS.keys()


def test_children_compile_only_what_is_expected_and_tell_of_it(tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    caplog.set_level(logging.INFO, compiling.__name__)
    for _ in range(2):  # the second time there is nothing to compile, or to say
        monkeypatch.setattr(compiling, "_tried", set())
        compiling.expect(["decoder", "index"])
        before_compiling.pop()()
    assert re.findall(r"compiling|\d of \d", "\n".join(caplog.messages)) == [
        "compiling",
        "1 of 2",
        "2 of 2",
    ]
    saved = {path.name.partition("-")[0] for path in tmp_path.rglob("*.nbc")}
    assert {"token_passing.decode", "postings.encode"} <= saved
    assert not saved & {"transformer.run_chunks", "token_passing._put"}


def test_a_daemon_loads_no_kernel_after_it_is_ready(start_daemon, pack, pcm, capfd, monkeypatch):
    """One that the tasks left out would be compiled while a caller waits."""
    warm_up(pack)
    monkeypatch.setenv("NUMBA_DEBUG_CACHE", "1")
    monkeypatch.setenv("PYTHONUNBUFFERED", "1")
    with start_daemon("--keep-audio", "1d") as (_, client):
        assert "data loaded" in capfd.readouterr().out
        client.watch(["refund"])
        client.audio("call", pcm)
        client.end("call")
        assert client.samples(client.search("refund").hits[0].call).pcm
        client.search("tracking page OR 212 555 0147")
        assert re.findall(r"(?:loaded from|saved to) .*nbc", capfd.readouterr().out) == []
