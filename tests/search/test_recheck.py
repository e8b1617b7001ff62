"""The recheck, with Whisper tiny on synthetic speech."""

import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

from phonespot import Index
from phonespot.engine import rechecking
from phonespot.engine.view import FolderReader
from phonespot.models.whisper import files
from phonespot.models.whisper.transcript import Transcript, Word
from phonespot.search.detections import OCCURRENCE
from phonespot.search.recheck.hearing import Opinion, Spot, _believed
from phonespot.search.recheck.rivals import Contest, Place
from phonespot.search.recheck.stage import OVER_BUDGET, doubtful
from phonespot.search.recheck.weighing import features_of, weighed
from phonespot.search.recheck.windows import cuts_in, stretch_around, window_among
from phonespot.search.term import Term

pytest.importorskip("tokenizers")
TINY, PAGE = "openai/whisper-tiny", "tracking page"


@pytest.fixture(scope="module")
def made(tmp_path_factory, speech):
    folder = tmp_path_factory.mktemp("recheck")
    soundfile.write(folder / "a.wav", speech.astype("int16"), 8000)
    with Index(folder / "index", keep_audio="1d") as index:
        index.add(folder / "a.wav")
        index.audio("kept", speech.astype("int16"))
    with Index(folder / "index") as index:
        index.audio("unkept", speech.astype("int16"))
    return folder / "index"


@pytest.fixture
def index(made, tmp_path, whisper_tiny):
    with Index(shutil.copytree(made, tmp_path / "index"), recheck_model=TINY) as index:
        yield index


@pytest.fixture
def encodings(monkeypatch):
    """Counts the spans that the model listens to."""
    from phonespot.models.whisper.listener import Listener

    spans, encode = [], Listener.encode

    def counted(self, samples):
        spans.extend([len(samples)] * bool(samples.any()))
        return encode(self, samples)

    monkeypatch.setattr(Listener, "encode", counted)
    return spans


def notes(index):
    return list(index.folder.glob("recordings/*/*.heard"))


def test_what_was_said_gains_and_a_near_miss_loses(index):
    def scores(query):
        hits = (
            index.search(query, stream="kept", all=True, recheck=r).hits[0] for r in (False, True)
        )
        return [hit.score for hit in hits]

    before, after = scores("parcel")
    assert after > min(before, 0.99)
    before, after = scores("cracking page")
    assert after < before


@pytest.mark.parametrize(
    ("query", "heard", "change"),
    [
        ("Zorblack", "Zorblak", 1),
        ("Nakamotra", "Nakamota", 0),
        ("twenty five", "25", 1),
        ("write", "right", -1),
        ("write", "Wright", 0),
        ("Reid", "read", 0),
        ("recognise", "recognize", 0),
        ("travelling", "traveling", 0),
        ("colour", "color", 0),
        ("centre", "center", 0),
        ("cheque", "check", 0),
        ("enquire", "inquire", 0),
        ("licence", "license", 0),
        ("catalogue", "catalog", 0),
        ("grey", "gray", 0),
        ("theres", "there's", 1),
        ("online", "on-line", 1),
        ("well", "we'll", 0),
        ("write", "ride", -1),
    ],
)
def test_another_word_is_a_rival_and_another_spelling_is_none(query, heard, change):
    opinion = Opinion([Word(f" {heard}.", [1], 0, 0, -0.1)], Place(0, 1), Contest(-9, -3))
    assert np.sign(weighed(0.5, features_of(Term(query), "en", opinion)) - 0.5) == change


def test_a_homophone_counts_only_where_the_sentence_rules_the_query_out():
    opinion = Opinion([Word(" right", [1], 0, 0, -0.1)], Place(0, 1), Contest(-2, -1))
    assert features_of(Term("write"), "en", opinion) is None


@pytest.mark.parametrize("contest", [None, Contest(-12, -9)])
def test_a_faint_match_does_not_gain_from_being_ruled_out(contest):
    opinion = Opinion([Word(" kettle", [1], 0, 0, -4)], Place(0, 1), contest)
    assert weighed(2e-4, features_of(Term("Zorblack"), "en", opinion)) <= 2e-4


@pytest.mark.parametrize(("query", "change"), [("factura", -1), ("Factura", 0)])
def test_where_spelling_is_by_rule_only_a_capital_makes_a_name(query, change):
    opinion = Opinion([Word(" fractura", [1], 0, 0, -0.1)], Place(0, 1), Contest(-9, -3))
    assert np.sign(weighed(0.5, features_of(Term(query), "es", opinion)) - 0.5) == change


def test_each_hit_says_whether_it_was_rechecked_or_why_not(index):
    result = index.search(PAGE, recheck=True)
    hits = {Path(hit.stream).name: hit for hit in result.hits}
    assert all(hits[n].rechecked and PAGE in hits[n].context.lower() for n in ("a.wav", "kept"))
    assert hits["unkept"].rechecked is False and "not stored" in hits["unkept"].not_rechecked
    assert "--keep-audio" in result.warnings[0]
    assert result.warning_codes[result.warnings[0]] == "not_rechecked"
    assert {hit.rechecked for hit in index.search(PAGE).hits} == {None}

    near = index.search(f"{PAGE} NEAR/20 parcel", stream="kept", recheck=True).hits[0]
    assert near.rechecked and "parcel" in near.context


def test_no_span_is_paid_for_twice_and_its_notes_go_with_the_call(index, encodings):
    first = [index.search(q, stream="kept", all=True, recheck=True) for q in (PAGE, "cracking")]
    assert encodings and b"track" in notes(index)[0].read_bytes()
    encodings.clear()
    other = Index(index.folder, recheck_model=files.model_folder(TINY))
    assert first == [
        other.search(q, stream="kept", all=True, recheck=True) for q in (PAGE, "cracking")
    ]
    assert not encodings

    notes(index)[0].write_bytes(notes(index)[0].read_bytes().replace(b"[[", b"\xff"))
    assert other.search(PAGE, stream="kept", all=True, recheck=True) == first[0]
    index.forget("kept")
    assert not notes(index)


def test_a_call_that_is_erased_during_its_recheck_leaves_no_notes(index, monkeypatch):
    def erase(_):
        index.forget("kept")

    monkeypatch.setattr(rechecking.Rechecker, "_give_way", lambda self: next(once, bool)(self))
    once = iter([erase])
    Index(index.folder, recheck_model=TINY).search(PAGE, stream="kept", recheck=True)
    assert not list(index.folder.glob("recordings/*"))


def test_a_faint_match_gains_from_what_was_heard_for_another(index, encodings, monkeypatch):
    def faint():
        with monkeypatch.context() as patch:
            patch.setattr("phonespot.search.recheck.stage._LOWEST", 2)
            patch.setattr("phonespot.search.recheck.stage._FEWEST", 0)
            return index.search("tracking", stream="kept", recheck=True).hits[0]

    before = faint()
    assert not before.rechecked and not encodings
    index.search(PAGE, stream="kept", recheck=True)
    encodings.clear()
    after = faint()
    assert after.rechecked and PAGE in after.context.lower() and not encodings


@pytest.mark.parametrize("stream", ["kept", "a.wav"])
def test_what_was_heard_is_found_where_the_lattice_has_no_match(index, monkeypatch, stream):
    (name,) = (call.stream for call in index.calls() if Path(call.stream).name == stream)
    (matched,) = index.search(PAGE, stream=name, recheck=True).hits
    monkeypatch.setattr("phonespot.search.full_match._LOWEST_PROBABILITY", 2)
    assert not index.search(PAGE, all=True).hits
    (hit,) = index.search(PAGE, all=True, recheck=True).hits
    assert hit.stream == name and hit.rechecked and hit.heard and PAGE in hit.context.lower()
    assert (hit.start, hit.end) == pytest.approx((matched.start, matched.end), abs=0.3)
    assert not index.search(PAGE, stream="unkept", all=True, recheck=True).hits


def test_the_budget_is_kept(index, encodings):
    index.forget("unkept")
    result = index.search(PAGE, recheck=True, recheck_budget=1)
    assert {hit.not_rechecked for hit in result.hits} == {None, OVER_BUDGET}
    assert len(encodings) == 1 and result.unchecked >= 1 and OVER_BUDGET in result.warnings[0]
    assert result.warning_codes == {result.warnings[0]: "recheck_budget"}


def test_windows_end_in_pauses_and_are_the_same_from_wherever_they_are_met():
    sound = np.random.default_rng(0).normal(0, 1000, 43 * 8000).astype("float32")
    for pause in (6.5, 17, 24, 33.5, 41):  # the last would leave too little after it
        sound[int((pause - 0.2) * 8000) : int((pause + 0.2) * 8000)] = 0

    def window(start, end):
        low, high = stretch_around((start + end) / 2)
        return window_among(cuts_in(sound[low * 8000 : high * 8000], low), start, end)

    met = sorted({window(t, t + 0.1) for t in np.arange(0.2, 43, 0.5)})
    expected = [(0, 6.5), (6.5, 17), (17, 24), (24, 33.5), (33.5, 43)]
    np.testing.assert_allclose(met, expected, atol=0.05)
    assert window(16.2, 17.8) == (14, 20)


def test_english_has_a_model_of_its_own_where_that_can_be_had(tmp_path, monkeypatch):
    def model(name):
        if name in lacking:
            raise files.ModelError(name)
        return name

    monkeypatch.setattr("phonespot.search.recheck.hearing.Model", model)
    lacking, base = [], "openai/whisper-base"
    assert list(map(rechecking.Rechecker(tmp_path)._model_for, ["en", "es"])) == [
        f"{base}.en",
        base,
    ]
    assert rechecking.Rechecker(tmp_path, TINY)._model_for("en") == TINY
    lacking.append(f"{base}.en")
    assert rechecking.Rechecker(tmp_path)._model_for("en") == base


def test_the_most_doubtful_come_first():
    found = np.zeros(6, OCCURRENCE)
    found["score"] = [0.999, 1e-6, 0.35, 0.8, 0.1, 0.002]
    assert doubtful(found).tolist() == [2, 4, 3, 5, 0]
    assert doubtful(found, is_by_call=True).tolist() == [3, 0]


def test_a_larger_budget_reaches_fainter_matches():
    found = np.zeros(12, OCCURRENCE)
    found["score"], found["serial"] = [*[0.9] * 8, 0.1, 0.03, 0.004, 1e-5], np.arange(12)
    assert [len(doubtful(found, budget=n)) for n in (10, 100, 400, 10_000)] == [9, 9, 10, 11]
    assert len(doubtful(found, is_by_call=True)) == 10


@pytest.mark.parametrize(
    ("query", "options", "cause"),
    [("/p ɑ ɹ s ə l/", {}, "no spelling"), (PAGE, {"method": "onebest"}, "default method")],
)
def test_what_cannot_be_rechecked_is_still_found(index, query, options, cause):
    result = index.search(query, recheck=True, **options)
    assert result.hits and all(cause in hit.not_rechecked for hit in result.hits)


@pytest.mark.parametrize("lack", ["extra", "name", "files", "weights"])
def test_without_a_model_the_search_answers_and_says_why(index, cli, tmp_path, monkeypatch, lack):
    model = tmp_path / "model"
    if lack == "extra":
        monkeypatch.setattr(files, "find_spec", lambda _: None)
    if lack in ("files", "weights"):
        model.mkdir()
    if lack == "weights":
        for name in (files.CONFIG, files.GENERATION, files.TOKENIZER):
            shutil.copy(files.model_folder(TINY) / name, model)
        (model / files.WEIGHTS).write_bytes(b"cut off")
    outcome = cli("search", PAGE, "--index", index.folder, "--recheck-model", model, "--json")
    assert outcome.status == 0 and [hit["rechecked"] for hit in outcome.hits] == [False] * 3
    causes = {"extra": "[recheck]", "name": "neither", "files": "lacks", "weights": "can be run"}
    assert causes[lack] in outcome.err


def test_no_words_are_heard_in_silence_noise_or_tones(tmp_path, whisper_tiny):
    times, rng = np.arange(48_000) / 8000, np.random.default_rng(0)
    chord = sum(np.sin(2 * np.pi * hertz * times) for hertz in (262, 330, 392)) * (1 - times % 1)
    sounds = np.column_stack([0 * times, rng.normal(0, 500, len(times)), 3000 * chord])
    with Index(tmp_path, keep_audio="1d") as index, index.stream("hold") as call:
        call.write(sounds.astype("int16"))
    catalogue = FolderReader(tmp_path).view().catalogue
    hearing = rechecking.Rechecker(tmp_path, TINY).hearing(lambda: catalogue)
    for channel in range(3):
        spot = Spot(Index(tmp_path).calls().calls[0].call, channel, "en", 2, 3)
        opinion = hearing.opinion("thank you", spot)
        assert opinion.words == [] and opinion.contest


@pytest.mark.parametrize(("text", "count"), [(" ...", 0), (" ♪", 0), (" No...", 1)])
def test_punctuation_alone_is_no_word_however_sure(text, count):
    assert len(_believed(Transcript([Word(text, [1], 0, 1, -0.01)], 0))) == count


def test_another_language(tmp_path, say, whisper_tiny):
    with Index(tmp_path, lang="es", keep_audio="1d", recheck_model=TINY) as index:
        with index.stream("a") as call:
            call.write(say("es", "Buenos días, necesito información sobre la factura."))
        hit = index.search("informacion", recheck=True, all=True).hits[0]
    assert hit.rechecked and "información" in hit.context


def test_live_calls_come_first(index, monkeypatch, encodings):
    monkeypatch.setattr(rechecking, "_PATIENCE_SECONDS", 0.1)
    index._rechecker.lag_seconds = lambda: 2
    (hit,) = index.search(PAGE, stream="kept", recheck=True).hits
    assert "live calls" in hit.not_rechecked and not encodings


def test_a_terminal_sees_the_first_answer_and_then_the_final_one(index, cli, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    arguments = ["--index", index.folder, "--recheck-model", TINY, "--stream", "kept"]
    outcome = cli("search", PAGE, *arguments)
    assert "kept" in outcome.err and "rechecking" in outcome.err
    assert outcome.out.count("\n") == 1 and "rechecked" in outcome.out


def test_it_can_be_a_daemons_default_and_needs_no_pytorch(index, start_daemon, cli):
    with start_daemon("--recheck", "--recheck-model", TINY) as (process, client):
        (hit,) = client.search(PAGE, stream="kept").hits
        assert hit.rechecked and not client.search(PAGE, recheck=False).hits[0].rechecked
        (call,) = client.calls(said=PAGE, stream="kept")
        assert call.said[PAGE] == pytest.approx(hit.score, abs=0.01)
        assert "--keep-audio" in client.calls(said=PAGE).warnings[0]
        assert "libtorch" not in Path(f"/proc/{process.pid}/maps").read_text()
        assert cli("search", PAGE, "--rpc", client.endpoint, "--recheck-model", TINY).status == 2
