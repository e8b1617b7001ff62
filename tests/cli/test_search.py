import os
import subprocess
import sys

import pytest
import soundfile

PAGE = "tracking page"


def places(hits):
    return sorted((hit["stream"], hit["channel"], hit["start"]) for hit in hits)


def test_a_hit_has_the_fixed_fields_and_its_query_as_typed(find, archive):
    outcome = find(" Tracking  PAGE!", "--stream", archive.mono)
    (hit,) = outcome.hits
    assert (outcome.status, outcome.err) == (0, "")
    assert (
        " ".join(hit)
        == "query stream channel start end score decision heard time lang call speaker tags context"
    )
    assert (hit["query"], hit["decision"], hit["speaker"]) == (" Tracking  PAGE!", True, None)


def test_no_hits_is_no_failure(find):
    assert find("hippopotamus") == (0, "", "phonespot: no hits for 'hippopotamus'\n")


def test_all_adds_the_rejected_and_limit_is_per_query(find):
    # A short word has many weak candidates, whatever the model.
    query = "the", "--threshold", 0.9 * find("the", "--all").hits[0]["score"]
    accepted, ranked = find(*query).hits, find(*query, "--all").hits
    assert {hit["decision"] for hit in accepted} == {True}
    assert ranked[: len(accepted)] == accepted
    assert {hit["decision"] for hit in ranked[len(accepted) :]} == {False}
    assert ranked == sorted(ranked, key=lambda hit: -hit["score"])
    limited = find("parcel", PAGE, "--limit", 2).hits
    assert [hit["query"] for hit in limited] == ["parcel", "parcel", PAGE, PAGE]
    assert find(*query, "--all", "--limit", len(accepted) + 1).hits == ranked[: len(accepted) + 1]


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("?!", "nothing to pronounce in '?!'"),
        ("", "nothing to pronounce"),
        ("parcel OR ...", "nothing to pronounce in '...'"),
        ("parcel AND", "'parcel AND▶'"),
        ("a" * 1001, "may have 1000"),
        (os.fsdecode(b"caf\xe9 <"), "cannot pronounce"),
    ],
)
def test_a_bad_query_gets_one_line_and_the_others_run(find, query, message):
    outcome = find(query, PAGE)
    assert (outcome.status, outcome.out) == (1, find(PAGE).out)
    assert message in outcome.err
    assert outcome.err.count("\n") == 1


@pytest.mark.parametrize(
    "arguments",
    [
        [],
        ["a", "--limit", "0"],
        ["a", "--method", "magic"],
        ["a", "--threshold", "nan"],
        ["a", "--lang", "xx"],
        ["a", "--since", "last week"],
        ["a", "--since", "1h", "--until", "2h"],
        ["a", "--csv", "-"],
        ["--queries", "list.csv", "--csv", "./list.csv"],
        ["--example", "a.wav"] * 11,
    ],
)
def test_wrong_usage_is_status_2(find, arguments):
    assert find(*arguments)[:2] == (2, "")


@pytest.mark.parametrize("option", ["--index", "--queries", "--lexicon", "--example"])
def test_a_missing_input_is_named_with_status_1(find, tmp_path, option):
    outcome = find("parcel", option, tmp_path / "absent")
    assert (outcome.status, outcome.err.count("\n")) == (1, 1)
    assert str(tmp_path / "absent") in outcome.err


def test_a_closed_pipe_ends_quietly_and_files_are_still_written(archive, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "phonespot", "search", "--index", archive.index, "parcel"]
    done = subprocess.run(
        [*command, PAGE, "--csv", tmp_path / "hits.csv"], stdout=writer, stderr=subprocess.PIPE
    )
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")
    assert (tmp_path / "hits.csv").read_text("utf-8").count(f"\n{PAGE},") == 3


def test_a_query_file_from_windows_gives_the_same_hits(find, tmp_path):
    (tmp_path / "list").write_bytes(' tracking  page \r\n\r\n"$25",\r\n'.encode("utf-16"))
    assert find("--queries", tmp_path / "list") == find(PAGE, "$25")


def test_the_channels_of_a_call_are_one_stream_to_operators(find, archive):
    def in_call(query):
        return find(query, "--stream", archive.stereo).hits

    (page,), (money,) = in_call(PAGE), in_call("$25")
    assert (page["channel"], money["channel"]) == (0, 1)
    assert places(in_call(f"{PAGE} AND $25")) == places([page, money])
    assert places(in_call(f"({PAGE} OR hippopotamus) NOT crocodile")) == places([page])
    assert in_call(f"{PAGE} NOT $25") == in_call(f"{PAGE} AND hippopotamus") == []

    gap = money["start"] - page["end"]
    (near,) = in_call(f"$25 NEAR/{gap + 0.1:.2f} {PAGE}")
    assert (near["start"], near["end"], near["channel"]) == (page["start"], money["end"], 0)
    assert near["heard"] == f"{page['heard']} … {money['heard']}"
    assert near["score"] == pytest.approx(page["score"] * money["score"], abs=1e-5)
    assert in_call(f"$25 NEAR/{gap - 0.1:.2f} {PAGE}") == []


def test_operators_do_not_reach_across_calls(find):
    assert len(find(PAGE).hits) == 3
    assert find(f"{PAGE} NEAR/1 {PAGE}").hits == []


def test_time_filters_cut_within_a_stream(find, archive):
    (money,) = find("$25", "--stream", archive.live).hits
    assert money["time"] == f"2025-03-01T09:00:{money['start']:06.3f}Z"
    between = f"2025-03-01T10:00:{money['start'] - 1:06.3f}+01:00"
    later = find(PAGE, "$25", "--since", between, "--until", "2025-03-02")
    earlier = find(PAGE, "$25", "--until", between)
    assert [hit["query"] for hit in later.hits + earlier.hits] == ["$25", PAGE]
    assert {hit["stream"] for hit in find(PAGE, "--since", "1d").hits} == {
        archive.mono,
        archive.stereo,
    }
    assert len(find(PAGE, "--until", "1d").hits) == 1


def test_an_unknown_stream_gets_a_warning(find):
    outcome = find(PAGE, "--stream", "mono.wav")
    assert outcome[:2] == (0, "")
    assert "no stream named 'mono.wav'" in outcome.err


def test_a_threshold_moves_the_decision_and_not_the_ranking(find):
    strict, lax = (find("parcel", "--all", "--threshold", rule).hits for rule in (1, 0))
    assert [hit["score"] for hit in strict] == [hit["score"] for hit in lax]
    assert (strict[-1]["decision"], lax[-1]["decision"]) == (False, True)
    assert places(find(PAGE, "--threshold", "mixture").hits) == places(find(PAGE).hits)


def test_a_lexicon_holds_for_its_own_search_only(find, tmp_path):
    (tmp_path / "names").write_text("Xq /t ɹ æ k ɪ ŋ/\n", "utf-8")
    assert places(find("xq page", "--lexicon", tmp_path / "names").hits) == places(find(PAGE).hits)
    assert find("xq page").hits == []


def test_bad_ipa_in_a_lexicon_is_reported_once(find, tmp_path):
    (tmp_path / "names").write_text("Nguyen /N W IH N/\n")
    outcome = find(PAGE, "parcel", "--lexicon", tmp_path / "names")
    assert (outcome.status, outcome.err.count("\n")) == (1, 1)
    assert "names: the lexicon's entry 'Nguyen'" in outcome.err


def test_files_and_spans_serve_as_examples(find, archive, speech, tmp_path):
    wanted = find(PAGE).hits
    start, end = wanted[0]["start"], wanted[0]["end"]
    clip, span = tmp_path / "clip@1-2", f"{archive.stereo}@{start}-0:{end:05.2f}#0"
    samples = speech[round((start - 0.05) * 8000) : round((end + 0.05) * 8000)].astype("int16")
    soundfile.write(clip, samples.repeat(2), 16000, format="WAV")
    for examples in ([clip], [span], [clip, span]):
        hits = find(*(f"--example={each}" for each in examples), "--all", "--limit", 3).hits
        assert {hit["query"] for hit in hits} == {" + ".join(map(str, examples))}
        assert {hit["stream"] for hit in hits} == {hit["stream"] for hit in wanted}
        assert all(start < (hit["start"] + hit["end"]) / 2 < end for hit in hits)


def test_a_long_or_silent_example_is_refused_and_typed_queries_run(find, tmp_path):
    for seconds, message in ((16, "may last 15 s"), (1, "no speech")):
        soundfile.write(tmp_path / "a.wav", [0.0] * 8000 * seconds, 8000)
        outcome = find(PAGE, "--example", tmp_path / "a.wav")
        assert (outcome.status, len(outcome.hits)) == (1, 3)
        assert message in outcome.err
