"""A compliance lead's jobs, on a folder as FreePBX keeps it. The speech is synthetic."""

import csv
import io
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

from phonespot import Index

PAGE, THANKS = "tracking page", "thank you very much"
# The day, the caller, the extension, and whether the agent ends with thanks.
CALLS = [(2, "111", "201", True), (2, "112", "202", False), (9, "111", "201", False)]
FILES = [
    f"monitor/2026/11/{day:02}/in-2025550100-2025550{caller}-202611{day:02}-09150{n}-"
    f"{1793610900 + 86400 * (day - 2) + n}.{n}.wav"
    for n, (day, caller, _, _) in enumerate(CALLS)
]


@pytest.fixture(scope="module")
def pbx(tmp_path_factory, speech):
    folder, rows = tmp_path_factory.mktemp("pbx"), ["uniqueid,start,from,to"]
    for n, ((day, caller, extension, is_thanked), name) in enumerate(
        zip(CALLS, FILES, strict=True)
    ):
        agent = speech[-32_000:] if is_thanked else speech[n : 32_000 + n]
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        sides = np.column_stack([speech[40_000:72_000], agent])
        soundfile.write(folder / name, sides.astype("int16"), 8000)
        rows.append(f"{name[-16:-4]},2026-11-{day:02} 09:15:0{n},2025550{caller},{extension}")
    (folder / "cdr.csv").write_text("\n".join(rows))
    with pytest.MonkeyPatch.context() as patch, Index(folder / "index") as index:
        patch.chdir(folder)
        index.add("monitor", speakers="caller,agent", cdr="cdr.csv")
    return folder


@pytest.fixture
def run(cli, pbx, tmp_path, monkeypatch):
    shutil.copytree(pbx / "index", tmp_path / "index")
    monkeypatch.chdir(pbx)
    monkeypatch.setenv("TZ", "UTC")
    return lambda *arguments: cli(*arguments, "--index", tmp_path / "index")


@pytest.fixture
def listed(run):
    return lambda *more: [FILES.index(c["stream"]) for c in run("calls", "--json", *more).hits]


def test_a_call_and_its_hits_say_when_and_who(run):
    call = run("calls", "--json").hits[0]
    assert call == {
        "call": call["call"],
        "stream": FILES[0],
        "time": "2026-11-02T09:15:00Z",
        "time_from": "record",
        "seconds": 4.0,
        "speakers": ["caller", "agent"],
        "tags": {
            "did": "2025550100",
            "direction": "in",
            "from": "2025550111",
            "to": "201",
            "uniqueid": "1793610900.0",
        },
        "gaps": [],
    }
    (hit,) = run("search", THANKS, "--json").hits
    assert (hit["call"], hit["speaker"], hit["tags"]) == (call["call"], "agent", call["tags"])
    assert hit["time"] == f"2026-11-02T09:15:{hit['start']:06.3f}Z"


@pytest.mark.parametrize(
    ("filters", "calls"),
    [
        (["--since", "2026-11-03T00:00Z"], [2]),
        (["--until", "2026-11-09T00:00Z", "--where", "to=201"], [0]),
        (["--where", "from=*11"], [0, 2]),
        (["--where", "to=201", "--where", "to=202", "--speaker", "Caller"], [0, 1, 2]),
        (["--stream", FILES[1], "--channel", "0"], [1]),
    ],
)
def test_filters_hold_for_calls_and_for_search(run, listed, filters, calls):
    hits = run("search", PAGE, "--json", *filters).hits
    assert listed(*filters) == sorted(FILES.index(hit["stream"]) for hit in hits) == calls


def test_a_speaker_in_a_query(run):
    def found(*arguments):
        return sorted(hit["speaker"] for hit in run("search", "--json", *arguments).hits)

    assert found(f"@agent {PAGE}") == found(PAGE, "--speaker", "agent") == []
    assert found(f"@caller {PAGE} AND @agent {THANKS}") == ["agent", "caller"]
    assert found(f"@caller ({PAGE} OR {THANKS}) NOT @agent {PAGE}") == ["caller"] * 3


def test_said_and_not_said(run, listed):
    assert listed("--said", f"@caller {PAGE}", "--said", THANKS) == [0]
    calls = run("calls", "--json", "--not-said", f"@agent {THANKS}").hits
    assert [(call["stream"], call["unsure"]) for call in calls] == [(f, False) for f in FILES[1:]]
    assert all(call["said"][f"@agent {THANKS}"] < 0.01 for call in calls)
    # A likely match that a strict threshold refuses is no sure absence.
    assert "left out may have said" in run("calls", "--said", THANKS, "--threshold", "1").err
    strict = run("calls", "--json", "--not-said", THANKS, "--threshold", "1")
    assert [call["unsure"] for call in strict.hits] == [True, False, False]
    assert "1 of the 3 calls are unsure" in strict.err


def test_half_a_phrase_leaves_a_doubt(run):
    calls = run("calls", "--json", "--not-said", "@agent goodbye OR @agent oops ugh very much").hits
    assert [call["unsure"] for call in calls] == [True, False, False]


def test_a_speaker_that_was_not_heard_is_not_accused(run):
    outcome = run("calls", "--json", "--not-said", f"@agnet {THANKS}")
    assert [call["unsure"] for call in outcome.hits] == [True] * 3
    assert "no call has a speaker 'agnet'" in outcome.err


@pytest.mark.parametrize("query", ["*", f"* NOT {THANKS}", f"NOT {THANKS}", "@agent *"])
def test_a_query_of_nothing_points_to_not_said(run, query):
    outcome = run("search", query)
    assert (outcome.status, outcome.out) == (1, "") and "--not-said" in outcome.err


def test_an_empty_answer_is_explained(run):
    assert "no hits for 'elephant'" in run("search", "elephant", "--json").err
    assert "3 near misses held back" in run("search", PAGE, "--threshold", "1").err
    assert "no call has a tag 'too'" in run("search", PAGE, "--where", "too=201").err
    assert run("calls", "--where", "to=9") == (0, "", "phonespot: no calls match\n")
    assert run("calls", "--where", "to").status == 2


def test_counts(run):
    def counts(by, *more):
        return [tuple(row.values()) for row in run("calls", "--json", "--count-by", by, *more).hits]

    assert counts("day") == [("2026-11-02", 2), ("2026-11-09", 1)]
    assert counts("week", "--not-said", THANKS) == [("2026-W45", 1), ("2026-W46", 1)]
    assert counts("to") == [("201", 2), ("202", 1)] and counts("queue") == [(None, 3)]
    most, half = run("calls", "--count-by", "to").out.splitlines()
    assert most.startswith("201  2  █") and most.count("█") == 2 * half.count("█")


def test_tags_stay_text_and_outlast_indexing_again(run):
    assert run("tag", FILES[1], "note==1+1", "did=", "to=203").out == "tagged 1 call\n"
    assert "3 unchanged" in run("index", "monitor").err
    rows = list(csv.DictReader(io.StringIO(run("calls", "--csv", "-", "--said", PAGE).out)))
    assert (rows[1]["note"], rows[1]["did"], rows[1]["to"]) == ("'=1+1", "", "203")
    assert (rows[1]["time_from"], rows[1]["speakers"]) == ("record", "caller,agent")
    assert float(rows[1][f"said {PAGE}"]) > 0.9
    assert run("tag", "--cdr", "cdr.csv", "checked=yes").out == "tagged 3 calls\n"
    assert run("calls", "--json", "--where", "to=202").hits[0]["tags"]["checked"] == "yes"
    assert run("tag", "absent.wav", "a=b").status == 1


def test_a_customer_is_erased_for_good(run, listed, tmp_path, monkeypatch):
    customer, earlier = ["--where", "from=2025550111"], run("calls", "--json").hits
    assert len(run("forget", *customer, "--dry-run").out.splitlines()) == 2
    for answer, status, left in [("", 1, [0, 1, 2]), ("n\n", 1, [0, 1, 2]), ("y\n", 0, [1])]:
        monkeypatch.setattr(sys, "stdin", io.StringIO(answer))
        assert (run("forget", *customer).status, listed()) == (status, left)
    assert not any(b"2025550111" in path.read_bytes() for path in (tmp_path / "index").iterdir())

    again = run("index", "monitor", shutil.copy(FILES[0], tmp_path / "moved.wav"))
    assert (again.status, listed()) == (0, [1]) and "left out 3 forgotten" in again.err
    assert "2 indexed" in run("index", "monitor", "--include-forgotten").err
    ids = {call["call"] for call in earlier + run("calls", "--json").hits}
    assert len(ids) == 5


def test_forget_takes_ids_and_any_spelling_of_a_path(run, listed, tmp_path):
    (tmp_path / "link").symlink_to(Path("monitor").absolute())
    spellings = [f"./monitor/../{FILES[0]}", tmp_path / FILES[1].replace("monitor", "link")]
    outcome = run("forget", *spellings, "absent.wav")
    assert (outcome.status, listed()) == (1, [2]) and "no stream 'absent.wav'" in outcome.err
    assert run("forget", run("calls", "--json").hits[0]["call"]).out == f"forgot {FILES[2]}\n"
    assert run("forget").status == 2


def test_a_pair_of_files_is_one_call_whichever_comes_first(cli, tmp_path, monkeypatch, speech):
    monkeypatch.chdir(tmp_path)
    for name, samples in {"a-out": speech[-24_000:], "a-in": speech[40_000:72_000]}.items():
        soundfile.write(f"{name}.wav", samples.astype("int16"), 8000)
        outcome = cli("index", ".", "--index", "i", "--speakers", "caller,agent")
        assert ("share one channel" in outcome.err) == (name == "a-out")
    (call,) = cli("calls", "--json", "--index", "i").hits
    assert (call["speakers"], call["seconds"], call["gaps"]) == (["caller", "agent"], 4, [])
    query = f"@caller {PAGE} AND @agent {THANKS}"
    hits = cli("search", query, "--json", "--index", "i", "--clips", "clips").hits
    assert {(hit["stream"], hit["channel"]) for hit in hits} == {("a-in.wav", 0), ("a-out.wav", 1)}
    assert len(list(tmp_path.glob("clips/*.wav"))) == 2
    assert cli("forget", "a-out.wav", "--index", "i").status == 0
    assert "left out 2 forgotten" in cli("index", "a-in.wav", "a-out.wav", "--index", "i").err


def test_index_goes_through_a_daemon_whose_spool_knows_calls_too(
    cli, pbx, start_daemon, tmp_path, wait_until
):
    spool = shutil.copytree(pbx / "monitor/2026/11/09", tmp_path / "spool")
    with start_daemon("--spool", spool, "--speakers", "caller,agent") as (_, client):
        folder = pbx / "monitor/2026/11/02"
        outcome = cli("index", folder, "--index", tmp_path / "index", "--tag", "a=b")
        assert outcome.status == 0 and "2 indexed" in outcome.err
        assert len(client.search(PAGE, where={"a": "b"}).hits) == 2
        (call,) = wait_until(lambda: client.calls(speaker="agent").calls)
        assert (call.time, call.time_from) == ("2026-11-09T09:15:02Z", "name")
        both = cli("calls", "--json", "--rpc", client.endpoint, "--index", pbx / "index")
        assert [call["time"][8:10] for call in both.hits] == ["02"] * 4 + ["09"] * 2
