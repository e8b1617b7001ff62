import hashlib
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phonespot.child_daemon import child_daemon
from phonespot.index.part import Extent, Part, Stream
from phonespot.index.writer import IndexWriter
from phonespot.recognition.recogniser import recognise
from phonespot.records.requests import Cut
from phonespot.search.decision import rule_named
from phonespot.search.priors import Evidence, shifted
from phonespot.search.tallies import Tally, pooled_cut

PAGE = "tracking page"


class Fleet(NamedTuple):
    whole: Path  # one index of all the speech
    indexes: list[Path]  # a noisy call in the first, and many clear ones in the second
    endpoints: list[str]
    daemons: list[subprocess.Popen]


def call_id(name):
    return hashlib.blake2b(name.encode(), digest_size=8).hexdigest()


@pytest.fixture(scope="module")
def fleet(pack, speech, speech_lattice):
    noise = np.random.default_rng(0).normal(0, speech.std() / 3, len(speech))
    noisy = {"noisy": recognise(pack, (speech + noise).astype("float32"))}
    clear = {f"clear-{number}": speech_lattice for number in range(12)}
    with tempfile.TemporaryDirectory() as folder, ExitStack() as running:
        for name, calls in {"a": noisy, "b": clear, "whole": noisy | clear}.items():
            with IndexWriter(Path(folder, name)) as writer:
                for call, lattice in calls.items():
                    extent = Extent(
                        Stream(writer.new_serial(), call, call=call_id(call)),
                        duration=len(speech) / 8000,
                    )
                    writer.add(pack.profile, [Part(extent, lattice)])
        indexes = [Path(folder, name) for name in "ab"]
        endpoints = [f"ipc://{index}.rpc" for index in indexes]
        daemons = [running.enter_context(d)[0] for d in map(child_daemon, indexes, endpoints)]
        yield Fleet(Path(folder, "whole"), indexes, endpoints, daemons)


def each(flag, values):
    return [word for value in values for word in (flag, value)]


def without_origins(hits):
    """And without scores, whose last digit may differ."""
    return sorted(str([v for k, v in hit.items() if k not in ("origin", "score")]) for hit in hits)


@pytest.mark.parametrize(
    "arguments",
    [
        [PAGE, "Kowalczyk", "--all"],
        ["parcel", "warehouse", "--threshold", "mixture"],
        ["parcel NEAR/5 arrived", "refund NOT elephant", "Margaret OR Tuesday"],
        ["parcel", "--stream", "noisy", "--all"],
        ["--example", "clear-3@6.17-6.99", "--all"],
    ],
)
def test_several_places_answer_as_one_index_would(cli, fleet, arguments):
    whole = cli("search", "--json", *arguments, "--index", fleet.whole)
    mixed = ["--index", fleet.indexes[0], "--rpc", fleet.endpoints[1]]
    assert whole.hits
    for places in (each("--index", fleet.indexes), each("--rpc", fleet.endpoints), mixed):
        pooled = cli("search", "--json", *arguments, *places)
        assert (pooled.status, pooled.err) == (0, "")
        assert without_origins(pooled.hits) == without_origins(whole.hits)
        scores = [[hit["score"] for hit in each.hits] for each in (pooled, whole)]
        assert scores[0] == pytest.approx(scores[1], rel=1e-4)
        for hit in pooled.hits:
            assert hit["origin"] == str(places[1 if hit["stream"] == "noisy" else 3])


def test_a_term_that_is_common_elsewhere_is_likelier_here_too(cli, fleet):
    words = ["Margaret", "Kowalczyk", "calling", "parcel", "never", "arrived", "tracking", "left"]
    words += ["warehouse", "Birmingham", "Tuesday", "lost", "refund", "twenty", "dollars", "much"]

    def accepted(*places):
        hits = cli("search", "--json", *words, *places).hits
        return {(hit["query"], hit["start"]) for hit in hits if hit["stream"] == "noisy"}

    pooled = accepted(*each("--rpc", fleet.endpoints))
    assert accepted("--index", fleet.whole) == pooled > accepted("--rpc", fleet.endpoints[0])


def test_a_limit_is_for_all_and_a_place_given_twice_counts_once(cli, fleet):
    places = each("--index", [*fleet.indexes, f"{fleet.indexes[1]}/../b"])
    assert len(cli("search", PAGE, "--json", *places, "--limit", 5).hits) == 5
    assert len(cli("search", PAGE, "--json", *places, "--stream", "clear-0").hits) == 1


def test_a_daemon_that_does_not_answer_is_named_once(cli, fleet):
    absent, (stalled, sound) = f"{fleet.endpoints[0]}-absent", fleet.endpoints
    cli("search", PAGE, "--rpc", sound)  # its first search is slow
    fleet.daemons[0].send_signal(signal.SIGSTOP)
    try:
        places = each("--rpc", [absent, stalled, sound])
        outcome = cli("search", PAGE, PAGE.upper(), "--json", "--timeout", 2, *places)
    finally:
        fleet.daemons[0].send_signal(signal.SIGCONT)
    first, second = outcome.err.splitlines()
    assert outcome.status == 1
    assert "partial" in first and absent in first and f"{stalled}" in second
    assert [hit["origin"] for hit in outcome.hits] == [sound] * 24


def test_a_missing_index_is_named_and_with_none_there_is_no_result(cli, fleet, tmp_path):
    some = cli("search", PAGE, *each("--index", [tmp_path / "x", fleet.indexes[1]]))
    assert (some.status, len(some.out.splitlines())) == (1, 12)
    assert f"there is no index in {tmp_path / 'x'}" in some.err
    none = cli("search", PAGE, *each("--index", [tmp_path / "x", tmp_path / "y"]))
    assert (none.status, none.out) == (1, "")
    assert "nothing could be searched" in none.err and str(tmp_path / "y") in none.err


@pytest.mark.parametrize(
    "arguments",
    [
        ["a AND", PAGE],
        ["?!"],
        [PAGE, "--method", "magic"],
        [PAGE, "--stream", "absent"],
        [PAGE, "--lang", "xx"],
        ["--example", "absent@1-2"],
        ["--example", "noisy@100-101"],
    ],
)
def test_a_mistake_gets_the_message_that_one_index_gives(cli, fleet, arguments):
    whole = cli("search", *arguments, "--index", fleet.whole)
    pooled = cli("search", *arguments, *each("--rpc", fleet.endpoints))
    assert (pooled.status, pooled.err) == (whole.status, whole.err)
    assert whole.err


def test_a_client_of_several_daemons_loads_no_numba(fleet):
    command = [sys.executable, "-X", "importtime", "-m", "phonespot", "search", PAGE]
    command += each("--rpc", fleet.endpoints)
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "phonespot.engine.pool" in imports
    assert "numba" not in imports and "phonespot.models" not in imports


def test_status_adds_up(cli, fleet, tmp_path):
    places = [*each("--rpc", fleet.endpoints[:1]), *each("--index", [fleet.indexes[1], tmp_path])]
    outcome = cli("status", "--json", *places)
    assert {row["origin"]: row["streams"] for row in outcome.hits} == {
        places[1]: 1,
        str(places[3]): 12,
    }
    assert outcome.status == 1 and f"there is no index in {tmp_path}" in outcome.err
    assert "streams   13 (0 open)" in cli("status", *places).out


def test_forget_erases_wherever_the_call_is_and_says_where_it_could_not_look(cli, fleet, tmp_path):
    copy = shutil.copytree(fleet.whole, tmp_path / "copy")
    places = ["--rpc", fleet.endpoints[0], "--index", copy]
    assert cli("forget", "clear-1", *places) == (0, f"forgot clear-1 in {copy}\n", "")
    again = cli("forget", "clear-1", *places)
    assert again.status == 1 and "no stream 'clear-1'" in again.err
    unsure = cli("forget", "clear-2", "--index", tmp_path / "x", *places)
    assert unsure.status == 1 and f"it may still be in {tmp_path / 'x'}" in unsure.err
    assert len(cli("search", PAGE, "--json", "--index", copy).hits) == 11


@given(
    st.lists(st.lists(st.floats(0, 1), max_size=30), min_size=1, max_size=4),
    st.sampled_from(["likely", "twv", "mixture", "0.3"]),
)
def test_tallies_give_the_threshold_of_all_the_scores(scores, name):
    rule, seconds = rule_named(name), 20_000
    tallies = [Tally.of(np.array(some), seconds, Cut(0.5), {}, False) for some in scores]
    wanted = rule(np.concatenate(scores), seconds * len(scores))
    assert pooled_cut(tallies, rule, False) == Cut(pytest.approx(wanted))


@given(st.lists(st.lists(st.floats(0, 1), max_size=30), min_size=1, max_size=4))
def test_tallies_give_the_prior_of_all_the_speech(scores):
    def tally(some, presumed):
        evidence = Evidence.of(np.array(some), presumed)
        final = shifted(np.array(some), evidence.shift)
        return Tally.of(final, 20_000, Cut(0.5), {}, False, evidence, evidence.shift)

    rule, whole = rule_named("mixture"), tally(np.concatenate(scores), 6 * len(scores))
    pooled = pooled_cut([tally(some, 6) for some in scores], rule, False)
    assert pooled.shift == pytest.approx(whole.shift)
    assert pooled.threshold == pytest.approx(pooled_cut([whole], rule, False).threshold)
