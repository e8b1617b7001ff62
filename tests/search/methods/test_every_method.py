import numpy as np
import pytest
from msgspec.structs import replace

from phonespot.index.snapshot import Snapshot
from phonespot.recognition.decoder import Decoder
from phonespot.recognition.lattice import Lattice
from phonespot.records.requests import Search
from phonespot.search.detections import occurrences
from phonespot.search.errors import QueryError
from phonespot.search.methods import METHOD_NAMES, costed, method_named
from phonespot.search.methods.blocks import BLOCK_NODES
from phonespot.search.methods.example import EXAMPLE_METHODS, Example, find_examples
from phonespot.search.searcher import search
from phonespot.search.term import Term

every_method = pytest.mark.parametrize("method", METHOD_NAMES)
OTHER = "we walked along the river in the morning"


def accepted(snapshot, query, method):
    return search(snapshot, Search(query, method=method)).hits


@every_method
@pytest.mark.parametrize("sealed", [True, False])
@pytest.mark.parametrize("query", ["important", "important question"])
def test_a_term_is_found_where_it_was_said(method, sealed, query, spoken, snapshot_of, profile):
    before = spoken("... that is an")
    said = Lattice.joined([before, spoken("important question for all")])
    (hit,) = accepted(snapshot_of(spoken(OTHER), said, sealed=sealed), query, method)
    start, end = before.steps, before.steps + spoken(query).steps - 1
    assert hit.stream == "1"
    assert hit.start == pytest.approx(start * profile.step_seconds + profile.start_shift, abs=0.011)
    assert hit.end == pytest.approx(end * profile.step_seconds + profile.end_shift, abs=0.011)
    assert 0.5 < hit.score <= 1


@every_method
def test_a_word_is_found_in_recognised_speech(method, speech_lattice, snapshot_of):
    snapshot = snapshot_of(speech_lattice)
    usual = accepted(snapshot, "dollars", "match")[0]
    best = search(snapshot, Search("dollars", method=method, all=True)).hits[0]
    assert best.start < usual.end and usual.start < best.end


@every_method
def test_a_profile_may_have_the_fitted_fields_or_not(method, spoken, snapshot_of, pack):
    for profile in (pack.profile, replace(pack.profile, strings=None, scales={})):
        snapshot = snapshot_of(spoken(OTHER), spoken("an important day"), profile=profile)
        assert [hit.stream for hit in accepted(snapshot, "important", method)] == ["1"]


@every_method
def test_fitted_scales_are_used(method, spoken, snapshot_of, profile, pack):
    weights = {"bias": 1.0}
    rivals = dict.fromkeys(pack.profile.rivals, 0.0) | weights  # with any missing, they are stale
    scaled = replace(profile, calibration=weights, rivals=rivals, scales={method: weights})
    best = accepted(snapshot_of(spoken("important"), profile=scaled), "important", method)[0]
    assert best.score == pytest.approx(1 / (1 + np.exp(-1)), abs=1e-4)


@every_method
def test_no_match_crosses_streams_or_a_long_pause(method, spoken, snapshot_of):
    texts = "an important", "conversation", "important ... conversation", "important conversation"
    request = Search("important conversation", method=method, all=True)
    hits = search(snapshot_of(*map(spoken, texts)), request).hits
    assert [hit.stream for hit in hits if hit.decision] == ["3"]
    assert max(hit.end - hit.start for hit in hits) < 2.4  # the pause alone


@every_method
def test_every_occurrence_is_found_once_wherever_blocks_end(method, spoken, regions_of):
    sentence = spoken("it was an important day")
    count = 6 * BLOCK_NODES // len(sentence.nodes)
    regions = regions_of(Lattice.joined([sentence] * count))
    found = occurrences(method_named(method)(Term("important"), regions), regions)
    found = found[found["score"] > 0.5]
    assert np.diff(found["first_step"]).tolist() == [sentence.steps] * (count - 1)
    assert np.ptp(found["score"]) < 0.01


@pytest.mark.parametrize("method", METHOD_NAMES[1:])
def test_the_first_pass_narrows_the_search_and_keeps_the_hits(
    method, spoken, regions_of, monkeypatch
):
    other = spoken(f"{OTHER} " * 30)
    regions = regions_of(other, spoken("an important day"), other, spoken("important"), other)

    def hits():
        found = occurrences(method_named(method)(Term("important"), regions), regions)
        return found[found["score"] > 0.5][["serial", "first_step", "end_step"]].tolist()

    whole = hits()
    monkeypatch.setattr(costed, "WINDOW_BUDGET", 6)
    assert len(whole) == 2
    assert hits() == whole


@every_method
def test_nothing_to_search_and_the_shortest_and_longest_queries(method, spoken, snapshot_of):
    assert not accepted(Snapshot([], [], []), "important", method)
    assert not accepted(snapshot_of(Lattice.silence(0), Lattice.silence(900)), "important", method)
    text = f"{OTHER} " * 6
    snapshot = snapshot_of(spoken(text), spoken("I"))
    assert [hit.stream for hit in accepted(snapshot, text, method)] == ["0"]
    hits = search(snapshot, Search("I", method=method, all=True)).hits
    assert hits[0].stream == "1"


@pytest.mark.parametrize("seed", range(4))
def test_on_noise_every_detection_is_a_scored_span_of_one_stream(seed, regions_of, profile):
    rng = np.random.default_rng(seed)
    logits = rng.normal(0, 2 + seed, (3, 120, len(profile.phones) + 3)).astype(np.float32)
    logits[..., 0] += 3 * seed
    regions = regions_of(*(Decoder(beam=6).feed(each, is_last=True) for each in logits))
    segment = regions[0].segment
    found = [d for name in METHOD_NAMES for d in method_named(name)(Term("it is"), regions)]
    for first in rng.integers(70, size=5):
        example = Example(segment.span(first, first + 30), profile)
        if example.lattice.best_labels():
            found += [
                d for name in EXAMPLE_METHODS for d in find_examples([example], regions, name)
            ]
    assert sum(len(each.scores) for each in found) > 20
    for _, firsts, ends, first_steps, end_steps, scores in found:
        assert np.array_equal(segment.parts_at(firsts), segment.parts_at(ends - 1))
        assert ((first_steps < end_steps) & (scores > 0) & (scores <= 1)).all()


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("blocks", "there is no method 'blocks'; choose match, ngram"),
        ("words:n=1", "it has none"),
        ("words:n=1", "words has no parameter 'n'; it has none"),
        ("ngram:", "ngram has no parameter ''; choose n, delta, tau, epsilon"),
        ("ngram:n=0", "n must be a whole number from 1 to 8, not '0'"),
        ("ngram:n=2.5", "n must be a whole number"),
        ("ngram:n=2,n=3", "n is set twice"),
        ("ngram:tau=nan", "tau must be a number from"),
        ("lattice:degree", "degree must be a whole number from 1 to 255, not ''"),
        ("onebest:costs=free", "costs must be trained or unit, not 'free'"),
    ],
)
def test_a_bad_name_says_what_is_allowed(name, message):
    with pytest.raises(QueryError, match=message):
        method_named(name)


def test_parameters_reach_the_method():
    method = method_named("ngram:n=4, delta=1,tau=.5")
    assert (method.n, method.delta, method.tau, method.epsilon) == (4, 1, 0.5, 1e-15)


def test_words_says_what_its_lexicon_lacks(spoken, snapshot_of):
    snapshot = snapshot_of(spoken("an important Okonedo day"))
    lacking, known, hybrid = (
        search(snapshot, Search(query, method=method))
        for query, method in [
            ("important Okonedo", "words"),
            ("important", "words"),
            ("important Okonedo", "hybrid"),
        ]
    )
    assert not lacking.hits and "its lexicon lacks Okonedo. " in lacking.warnings[0]
    assert known.hits and hybrid.hits and not known.warnings + hybrid.warnings
