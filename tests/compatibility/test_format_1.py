"""What worked with the release of format 1 must always work. Add to this, but never weaken it.

That release wrote `format_1/`, from the demo's synthetic speech. Its index holds two files in a
segment, and two live streams in the log of a daemon that was killed. Only public names are used.
"""

import csv
import inspect
import json
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import pytest
import soundfile
import zmq

import phonespot as package

FROZEN = Path(__file__).with_name("format_1")
SURFACE = json.loads((FROZEN / "surface.json").read_text())
HITS = [json.loads(line) for line in (FROZEN / "hits.jsonl").read_text("utf-8").splitlines()]
QUERIES = list(dict.fromkeys(hit["query"] for hit in HITS))
SAMPLE = next(Path(package.__file__).parent.rglob("demo.wav"))
PCM = soundfile.read(SAMPLE, dtype="int16")[0].astype("<i2").tobytes()
PAGE = "tracking page"


def assert_released_hits(hits):
    """A score may get better, and a time that was unknown may become known."""
    kept = ("query", "stream", "channel", "start", "end", "decision", "heard", "lang")

    def places(some):
        return sorted([hit[name] for name in kept] for hit in some)

    assert places(hits) == places(HITS)
    assert all(set(HITS[0]) <= set(hit) for hit in hits)
    assert {hit["time"] for hit in HITS} - {None} <= {hit["time"] for hit in hits}


@pytest.fixture(scope="module")
def daemon():
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(shutil.copytree(FROZEN, f"{scratch}/etc"))
        (folder / "spool").mkdir()
        command = [sys.executable, "-m", "phonespot", "serve", "--config", "phonespot.toml"]
        with (
            package.Client(f"ipc://{scratch}/rpc") as client,
            subprocess.Popen([*command, "--rpc", client.endpoint], cwd=folder) as process,
        ):
            try:
                status = None
                while status is None and process.poll() is None:
                    with suppress(package.DaemonError):
                        status = client.status()
                assert (status.streams, status.open_streams, status.damage) == (5, 0, [])
                yield client
            finally:
                process.terminate()
        assert process.returncode == 0


def test_every_name_is_still_there():
    assert set(SURFACE["exports"]) <= set(package.__all__)
    for record, fields in SURFACE["records"].items():
        assert set(fields) <= set(getattr(package, record).__struct_fields__)
    for method, names in SURFACE["methods"].items():
        parameters = list(inspect.signature(getattr(package.Client, method)).parameters.values())
        assert set(names) <= {each.name for each in parameters}
        in_order = [each.name for each in parameters[1:] if each.kind == each.POSITIONAL_OR_KEYWORD]
        shared = [name for name in names if name in in_order]
        assert in_order[: len(shared)] == shared


@pytest.mark.parametrize("command", SURFACE["flags"])
def test_every_flag_is_still_there(phonespot, command, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    done = phonespot(command, "--help")
    assert done.returncode == 0
    assert set(SURFACE["flags"][command]) <= set(re.findall(r"--[a-z-]+", done.stdout))


def test_the_command_line(phonespot, tmp_path):
    shutil.copytree(FROZEN / "index", tmp_path / "index")

    def run(*arguments):
        done = phonespot(*arguments, "--index", "index", cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def search(*arguments):
        return [json.loads(line) for line in run("search", "--json", *arguments).splitlines()]

    assert_released_hits(search(*QUERIES, "--threshold", "0.5", "--csv", "hits.csv"))
    with (tmp_path / "hits.csv").open(encoding="utf-8-sig") as file:
        columns = SURFACE["records"]["Hit"]
        assert next(csv.reader(file))[: len(columns)] == columns
    assert "5 streams" in run("verify")
    assert "ended@6.17-6.99" in run("show", "ended@6.17-6.99")

    shutil.copy(SAMPLE, tmp_path / "new.wav")
    run("index", "new.wav", "--keep", "100y", "--max-size", "1G")
    assert len(search(PAGE, "--stream", "new.wav", "--clips", "clips")) == 1
    assert len(list(tmp_path.glob("clips/*.wav"))) == 1
    assert run("forget", "new.wav") == "forgot new.wav\n"
    assert_released_hits(search(*QUERIES, "--threshold", "0.5"))
    status = json.loads(run("status", "--json"))
    assert set(SURFACE["records"]["Status"]) <= set(status) and status["streams"] == 5
    assert phonespot("forget", "new.wav", "--index", tmp_path / "index").returncode == 1
    assert phonespot("search", PAGE, "--method", "x", "--index", tmp_path / "index").returncode == 2


def test_requests(daemon):
    with zmq.Context.instance().socket(zmq.REQ) as link:
        link.linger, link.rcvtimeo = 0, 120_000
        link.connect(daemon.endpoint)

        def ask(op, *frames, **fields):
            link.send_multipart([json.dumps({"op": op, **fields}).encode(), *frames])
            return link.recv_json()

        replies = [ask("search", query=query, threshold=0.5, id=[1]) for query in QUERIES]
        assert_released_hits([hit for reply in replies for hit in reply["hits"]])
        usual = {"ok": True, "id": [1], "partial": False, "damage": [], "warnings": []}
        assert usual.items() <= replies[0].items()
        assert ask("watched")["queries"] == ["refund", PAGE]

        file = ask("search", query=PAGE, stream="monitor/undated.wav", sources=True, lang="en")
        assert file["sources"][0]["uri"].endswith("/monitor/undated.wav")
        span = {"stream": "ended", "start": 6.17, "end": 6.99, "channel": 0}
        examples = [span, {"lattice": ask("excerpt", **span)["lattice"]}]
        assert ask("search", examples=examples, all=True, limit=1)["hits"][0]["query"] == "example"
        pooled = ask("search", query=PAGE, tallies=True, cuts={PAGE: {"threshold": 2, "floor": 0}})
        assert (pooled["hits"], pooled["has_operators"], pooled["lacks"]) == ([], False, [])
        assert pooled["tallies"][PAGE].keys() >= {"seconds", "scores", "faint", "cut", "refusals"}

        assert ask("audio", PCM, stream="c1", encoding="s16le", rate=8000) == {"ok": True}
        assert ask("end", stream="c1") == {"ok": True}
        assert ask("forget", stream="c1")["ok"]
        refusals = [ask("forget", stream="c1"), ask("search", query="?!"), ask("status", x=1)]
        codes = [refusal["error"]["code"] for refusal in refusals]
        assert codes == ["bad_stream", "bad_query", "bad_request"]


def test_the_python_api(daemon):
    began, seq = datetime.now(UTC), daemon.events().seq
    assert seq >= 2  # no number that the release gave out comes again
    assert daemon.watch("$25") == []
    daemon.audio("c2", PCM[:9999], "s16le", 8000, "en")
    daemon.audio(stream="c2", data=PCM[9999:])
    daemon.end("c2")
    events = daemon.events(after=seq)
    assert [event.query for event in events.events] == [PAGE, "refund", "$25"]
    assert events.complete and isinstance(events.events[0], package.Hit)
    result = daemon.search(PAGE, limit=5, all=False, stream="c2", since=began, threshold="twv")
    (hit,) = set(result.hits)  # they can be hashed
    assert (hit.start, hit.lang, hit.origin) == (pytest.approx(6.17, abs=0.15), "en", None)
    assert daemon.request("search", query=PAGE, until=began, stream="c2")["hits"] == []
    daemon.unwatch("$25")
    daemon.forget(stream="c2")
    with pytest.raises(package.DaemonError, match="no stream"):
        daemon.forget("c2")
    with pytest.raises(package.DaemonError) as refusal:
        daemon.search(PAGE, limit=0)
    assert refusal.value.code == "bad_request" and isinstance(refusal.value, package.PhonespotError)
    assert package.Hit("q", "s", 0, 1.0, 2.0, 0.5, True, "", None, "en", "here").origin == "here"


def test_its_files_gain_their_calls_without_being_recognised_again(tmp_path):
    folder = shutil.copytree(FROZEN / "index", tmp_path / "index")
    with package.Index(folder) as index:
        before = {call.stream: call for call in index.calls()}
        assert len([*folder.iterdir()]) == len([*FROZEN.glob("index/*")])  # reading wrote nothing
        index.forget(where={"from": "nobody"})  # any change writes the catalogue
    assert {call.stream: call for call in package.Index(folder).calls()} == before
    (dated,) = package.Index(folder).calls(where={"from": "2025550111"}, said=f"{PAGE} AND refund")
    assert (dated.time, dated.time_from) == ("2026-03-14T09:15:01Z", "name")
    assert (len(before), before["monitor/undated.wav"].time) == (4, None)
    assert "no wall-clock time" in package.Index(folder).search(PAGE, since="1y").warnings[0]
    assert before["left open"].gaps and not before["ended"].gaps
