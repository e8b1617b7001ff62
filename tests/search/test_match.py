import numpy as np
import pytest
from msgspec.structs import replace

from phonespot.demo import SAMPLE_TEXT
from phonespot.index.part import Extent, Part, Stream
from phonespot.index.segment import Segment
from phonespot.index.snapshot import Snapshot
from phonespot.recognition.decoder import Decoder
from phonespot.recognition.lattice import Lattice
from phonespot.recognition.recogniser import recognise
from phonespot.records.requests import Search
from phonespot.search.candidates import candidate_windows
from phonespot.search.decision import twv_threshold
from phonespot.search.detections import occurrences
from phonespot.search.methods.match import EVERYTHING, match_term
from phonespot.search.scope import Scope
from phonespot.search.searcher import search
from phonespot.search.term import Term


def snapshot_of(profile, *lattices):
    parts = [Part(Extent(Stream(n, f"call {n}")), lattice) for n, lattice in enumerate(lattices)]
    return Snapshot([Segment.of(profile, parts, with_postings=True)], [], [])


def babble(seed, steps):
    """A lattice of random phones, about as many as speech has."""
    logits = np.random.default_rng(seed).normal(0, 4, (steps, 42)).astype(np.float32)
    logits[::2, 0] += 20
    return Decoder(beam=4).feed(logits, is_last=True)


def clearly_said(profile, *words):
    rows = []
    for word in words:
        labels = profile.labels(tuple(word.split()))
        for place, label in enumerate(labels):
            phone, blank = np.full((2, 42), -9, np.float32)
            phone[label], blank[0] = 9, 9
            phone[-2:] = np.where([place == 0, place == len(labels) - 1], 9, -9)
            rows += [phone, blank]
    return Decoder(beam=6).feed(np.array(rows), is_last=True)


@pytest.mark.parametrize(
    ("query", "spans"),
    [
        ("parcel", [(3.9, 4.45), (10.45, 10.9)]),
        ("tracking page", [(6.15, 7.0)]),
        ("$25", [(13.1, 14.35)]),
        ("elephant", []),
    ],
)
def test_finds_what_was_said_once_and_in_its_place(query, spans, pack, speech_lattice):
    hits = search(snapshot_of(pack.profile, speech_lattice), Search(query)).hits
    found = sorted((hit.start, hit.end) for hit in hits)
    assert found == [pytest.approx(span, abs=0.2) for span in spans]


@pytest.mark.parametrize("query", ["parcel", "tracking page", "twenty five dollars", "to"])
def test_the_passes_find_what_a_full_scan_does(query, pack, speech_lattice):
    lattices = [speech_lattice if n % 20 == 7 else babble(n, 700 + n) for n in range(60)]
    regions, term = Scope().regions(snapshot_of(pack.profile, *lattices)), Term(query)

    def likely(candidates, listed):
        found = occurrences(match_term(term, regions, candidates, listed), regions)
        return found[found["score"] > min(0.25, found["score"].max() / 1.2)][
            ["serial", "start", "end", "score"]
        ].tolist()

    # The postings choose; the rough match sees everything; the full match does.
    assert likely(8000, 10) == likely(EVERYTHING, 50) == likely(1, EVERYTHING) != []
    (windows,) = candidate_windows(term, regions, 30)
    assert windows.all() if query == "to" else windows.mean() < 0.15


@pytest.mark.parametrize("candidates", [1, 8000, EVERYTHING])
def test_the_lists_grow_for_a_term_that_is_often_said(candidates, pack, speech_lattice):
    """The calls differ a little, so that ties do not carry them all past the cuts."""
    words = ["t ɹ æ k ɪ ŋ", "p eɪ dʒ"], ["t ɹ æ k ɪ n", "p eɪ dʒ"], ["t ɹ ɛ k ɪ ŋ", "p eɪ dʒ"]
    said = [speech_lattice, *(clearly_said(pack.profile, *each) for each in words)]
    lattices = [said[n % 4] for n in range(20)] + [babble(n, 2000) for n in range(20)]
    regions = Scope().regions(snapshot_of(pack.profile, *lattices))
    found = occurrences(match_term(Term("tracking page"), regions, candidates, 1), regions)
    assert found[found["score"] > 0.25]["serial"].tolist() == list(range(20))


def test_the_first_pass_spends_its_budget_inside_the_scope(pack, speech_lattice):
    misheard = clearly_said(pack.profile, "t ɹ ɛ k ɪ ŋ", "p eɪ dʒ")
    wanted = Lattice.joined([babble(0, 9000), misheard, babble(1, 9000)])
    regions = Scope("call 40").regions(snapshot_of(pack.profile, *[speech_lattice] * 40, wanted))
    found = occurrences(match_term(Term("tracking page"), regions, 3000, 4), regions)
    assert found[found["score"] > 0.25]["serial"].tolist() == [40]


def test_a_phrase_too_long_for_the_rough_match_is_found(pack, speech_lattice):
    lattices = [babble(0, 9000), speech_lattice, babble(1, 9000)]
    regions = Scope().regions(snapshot_of(pack.profile, *lattices))
    term = Term(" ".join(SAMPLE_TEXT.split()[:16]))
    narrow, whole = (occurrences(match_term(term, regions, listed=n), regions) for n in (5, 10**9))
    assert narrow[narrow["score"].argmax()].tobytes() == whole[whole["score"].argmax()].tobytes()
    assert narrow["serial"][narrow["score"].argmax()] == 1


def test_a_word_scores_less_inside_another(pack):
    alone = clearly_said(pack.profile, "ð ə", "k aʊ n t", "ɪ z")
    inside = clearly_said(pack.profile, "ð i", "ə k aʊ n t ɪ ŋ")
    snapshot = snapshot_of(pack.profile, inside, alone)
    first, second = search(snapshot, Search("count", 2, all=True)).hits
    assert (first.stream, first.heard, first.decision) == ("call 1", "k aʊ n t", True)
    assert second.stream == "call 0"
    assert second.score < first.score / 2


def test_a_match_never_joins_two_streams(pack):
    halves = clearly_said(pack.profile, "t ɹ æ k ɪ ŋ"), clearly_said(pack.profile, "p eɪ dʒ")
    assert search(snapshot_of(pack.profile, *halves), Search("tracking page")).hits == []


def test_a_segment_is_searched_with_its_own_profile(pack):
    older = replace(pack.profile, name="older", step_seconds=0.08, start_shift=0, end_shift=0)
    lattice = clearly_said(older, "ð ə", "w ɛ ɹ h aʊ s")
    (hit,) = search(snapshot_of(older, lattice), Search("warehouse")).hits
    assert (hit.start, hit.end) == (0.32, 1.2)


def test_tones_and_noise_are_no_words(pack):
    seconds = np.arange(8000 * 10) / 8000
    ring = (np.sin(2 * np.pi * 440 * seconds) + np.sin(2 * np.pi * 480 * seconds)) * (
        seconds % 3 < 1
    )
    noise = np.random.default_rng(0).normal(size=len(seconds))
    lattices = [recognise(pack, (3000 * sound).astype(np.float32)) for sound in (ring, noise)]
    snapshot = snapshot_of(pack.profile, *lattices)
    assert [search(snapshot, Search(word)).hits for word in ("yes", "stop", "number")] == [[]] * 3


@pytest.mark.parametrize(
    ("expected", "hours", "threshold"),
    [(5, 2, 0.41), (0.01, 0.001, 0.25), (5, 1000, 0.25), (900, 2, 0.7)],
)
def test_the_threshold_follows_how_common_a_term_is(expected, hours, threshold):
    scores = np.full(1000, expected / 1000)
    assert twv_threshold(scores, hours * 3600) == pytest.approx(threshold, abs=0.005)
