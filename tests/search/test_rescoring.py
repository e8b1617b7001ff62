import numpy as np
import pytest
from msgspec.structs import replace

from phonespot.index.part import Extent, Part, Stream
from phonespot.index.segment import Segment
from phonespot.index.snapshot import Snapshot
from phonespot.recognition.decoder import Decoder
from phonespot.recognition.lattice import Lattice
from phonespot.records.requests import Search
from phonespot.search.priors import log_odds
from phonespot.search.rescoring import second_score
from phonespot.search.searcher import search
from phonespot.search.surroundings import Spot
from phonespot.search.term import Term

UNRESCORED = "match:rescored=0"


def heard(profile, text):
    """Phones without a hint of word edges. `a|b` is either, at even odds."""
    rows = []
    for choice in text.split():
        phone, blank = np.full((2, len(profile.phones) + 3), -9, np.float32)
        phone[profile.labels(tuple(choice.split("|")))], blank[0], phone[-2:] = 9, 9, 0
        rows += [phone, blank]
    return Decoder(beam=6).feed(np.array(rows), is_last=True)


def snapshot_of(profile, texts, removed=()):
    parts = [Part(Extent(Stream(n, text)), heard(profile, text)) for n, text in enumerate(texts)]
    return Snapshot([Segment.of(profile, parts, with_postings=True)], list(removed), [])


def scores(snapshot, query, method="match"):
    hits = search(snapshot, Search(query, all=True, method=method)).hits
    return {hit.stream: hit.score for hit in reversed(hits)}


def test_a_word_inside_a_longer_one_scores_less(pack):
    alone, inside = "ð ə p eɪ m ə n t f eɪ l d", "ð ə p eɪ m ə n t s f eɪ l d"
    snapshot = snapshot_of(pack.profile, [alone, inside])
    before, after = scores(snapshot, "payment", UNRESCORED), scores(snapshot, "payment")
    assert before[alone] == pytest.approx(before[inside])
    assert after[alone] > 0.8 > 0.4 > after[inside]


@pytest.mark.parametrize(
    "start",
    [
        "l eɪ t ə s ɹ ə n s",
        "ɹ i s ə n ɹ ə n",
        "ɹ i s ə n t ɹ ɪ n",
        pytest.param(
            "ɹ i s ə n ɹ ɪ n",
            marks=pytest.mark.xfail(strict=True, reason="too much of the start is misheard"),
        ),
    ],
)
def test_a_rare_word_is_no_yes_at_the_end_of_a_longer_one_that_began_badly(pack, start):
    def score(heard):
        return scores(snapshot_of(pack.profile, [heard]), "actions")[heard]

    inside = f"m aɪ {start} æ k ʃ ə n z p l i z"
    alone = "ð ɪ s ɪ z w ə t ð ɛ ɹ æ k ʃ ə n z ʃ oʊ"
    assert score(alone) > 0.8 > 0.4 > score(inside)


def test_the_words_around_settle_a_doubtful_phone(pack):
    fitting, odd = "k ɹ ɛ d ə t k|h ɑ ɹ d", "w ɚ k ɪ ŋ k|h ɑ ɹ d"
    after = scores(snapshot_of(pack.profile, [fitting, odd]), "card")
    assert after[fitting] > 0.5 > after[odd]


@pytest.mark.parametrize(
    ("phones", "meant", "other"),
    [
        ("h aɪ aɪ w ʊ d l aɪ k", "hi", "High"),
        ("ɪ z v ɛ ɹ i h aɪ ɪ n ð ə", "high", "hi"),
        ("w ɑ n t t u b aɪ ə n u", "buy", "bye"),
        ("aɪ w ʊ d l aɪ k t u", "would", "wood"),
    ],
)
def test_the_words_around_tell_everyday_homophones_apart(pack, phones, meant, other):
    snapshot = snapshot_of(pack.profile, [phones])
    assert scores(snapshot, meant)[phones] > 0.5 > scores(snapshot, other)[phones]


@pytest.mark.parametrize(
    ("phones", "query"),
    [
        ("ð ɪ s ɪ z dʒ ɑ n s p i k ɪ ŋ", "jon"),
        ("ð ə k ɔ l s ɛ n t ɚ ɪ z", "centre"),
        ("aɪ d oʊ n t n oʊ w ɛ ð ɚ aɪ k æ n", "know weather"),
        ("aɪ d oʊ n t n oʊ w ɛ ð ɚ aɪ k æ n", "/w ɛ ð ɚ/"),
    ],
)
def test_a_name_a_variant_a_phrase_and_phones_go_by_sound_alone(pack, phones, query):
    assert scores(snapshot_of(pack.profile, [phones]), query)[phones] > 0.5


@pytest.mark.parametrize("query", ["/z ɔ ɹ b l æ tʃ/", "mister /z ɔ ɹ b l æ tʃ/"])
def test_a_name_that_no_lexicon_has_is_still_found(query, pack):
    text = "ð ɪ s ɪ z m ɪ s t ɚ z ɔ ɹ b l æ tʃ s p i k ɪ ŋ"
    assert scores(snapshot_of(pack.profile, [text]), query)[text] > 0.8


@pytest.mark.parametrize(
    ("phones", "said", "missed"),
    [
        ("j u ɑ ɹ n aʊ ə n m j u t ɪ d", "you are now unmuted", "you are now muted"),
        ("ð æ t ɪ z ɪ m p ɑ s ə b ə l", "that is impossible", "that is possible"),
        ("ð ə d ɔ ɹ ɪ z ə n l æ tʃ t", "the door is unlatched", "the door is latched"),
        ("ð ə d ɔ ɹ ɪ z l æ tʃ t", "the door is latched", "the door is unlatched"),
        ("ɪ t w ɪ l n ɑ t b i s ɛ n t", "it will not be sent", "it will be sent"),
        ("ɪ t w ɪ l b i s ɛ n t", "it will be sent", "it will not be sent"),
        ("f ɪ f t i n d ɑ l ɚ z", "fifteen dollars", "fifty dollars"),
        ("m ɑ ɹ tʃ θ ɚ d", "march third", "march first"),
    ],
)
def test_a_prefix_or_another_number_counts_against_a_phrase(pack, phones, said, missed):
    snapshot = snapshot_of(pack.profile, [phones])
    assert scores(snapshot, said)[phones] > 0.8
    assert scores(snapshot, missed).get(phones, 0) < 0.4


def test_a_score_sees_no_words_of_another_stream(pack):
    text, others = "p eɪ m ə n t", ["w ɪ l ð ə", "s f eɪ l d"]
    among = scores(snapshot_of(pack.profile, [others[0], text, others[1]]), "payment")
    alone = scores(snapshot_of(pack.profile, [text]), "payment")
    assert among[text] == pytest.approx(alone[text], abs=1e-3)


def test_a_doubtful_match_gains_from_clear_ones_and_loses_by_hours_without_any(pack):
    doubtful, clear = "ð ə p eɪ|i m|n ə n|l d|k", [f"{v} p eɪ m ə n t" for v in "əuiɛ"]
    quiet = Part(Extent(Stream(1, "quiet"), duration=36e5), Lattice.silence(10))
    parts = [Part(Extent(Stream(0, doubtful)), heard(pack.profile, doubtful)), quiet]
    large = Snapshot([Segment.of(pack.profile, parts, True)], [], [])
    snapshots = large, *(snapshot_of(pack.profile, [doubtful, *more]) for more in ([], clear))
    low, alone, high = (log_odds(scores(each, "payment")[doubtful]) for each in snapshots)
    assert low == pytest.approx(alone - 2.5, abs=0.01) and high > alone + 0.5


def test_every_match_that_could_be_a_yes_is_rescored(pack):
    plain, inside = "ð ə p eɪ m ə n t f eɪ l d", "ð ə p eɪ m ə n t s f eɪ l d"
    streams = [Stream(n, inside if n % 10 == 9 else plain) for n in range(260)]
    lattices = {text: heard(pack.profile, text) for text in (plain, inside)}
    parts = [Part(Extent(stream), lattices[stream.name]) for stream in streams]
    snapshot = Snapshot([Segment.of(pack.profile, parts, True)], [], [])
    hits = search(snapshot, Search("payment", all=True, context=False)).hits
    assert len(hits) == 260 and len({(hit.stream, hit.score) for hit in hits}) == 2


def test_a_hit_has_the_words_around_it_unless_they_are_not_wanted(pack):
    snapshot = snapshot_of(pack.profile, ["m aɪ l æ s t p eɪ m ə n t f eɪ l d"])
    asked = Search("payment"), Search("payment", context=False), Search("last NEAR/2 failed")
    contexts = [search(snapshot, request).hits[0].context for request in asked]
    assert contexts == ["my last payment failed", None, "my last payment failed"]


def test_only_the_best_matches_of_present_streams_are_rescored(pack):
    texts = ["ə p eɪ m ə n t", "p eɪ|i m ə n t", "p eɪ|i m|n ə n t|d"]
    snapshot = snapshot_of(pack.profile, texts, removed=[0])
    before, after = (scores(snapshot, "payment", f"match:rescored={n}") for n in (0, 1))
    first, second = (log_odds(after[text]) - log_odds(before[text]) for text in texts[1:])
    assert after.keys() == set(texts[1:]) and abs(first) > 0.5 and abs(first - second) > 0.1


def test_a_pack_that_is_older_than_the_word_model_gains_from_it_too(pack):
    texts, older = ["ð ə p eɪ m ə n t s"], replace(pack.profile, rivals={}, rescoring={"bias": 9})
    snapshot = snapshot_of(older, texts)
    assert scores(snapshot, "payment") == scores(snapshot_of(pack.profile, texts), "payment")
    assert scores(snapshot, "payment") != scores(snapshot, "payment", UNRESCORED)


@pytest.mark.parametrize("rescored", [1, 2, 100])
def test_a_word_that_is_carried_over_a_seal_scores_as_it_does_in_one_part(pack, rescored):
    before, after = "ð ə p eɪ m ə n t", "s f eɪ l d"
    early, late = heard(pack.profile, before), heard(pack.profile, after)
    call, whole = Stream(0, "call"), Lattice.joined([early, late])
    other = Part(Extent(Stream(1, "other")), heard(pack.profile, "p eɪ|i m ə n t"))

    def scores_in(*segments):
        snapshot = Snapshot([Segment.of(pack.profile, parts, True) for parts in segments], [], [])
        return scores(snapshot, "payment", f"match:rescored={rescored}")

    carried = Part(Extent(call, lead_steps=early.steps), whole)
    unbroken = scores_in([other, Part(Extent(call), whole)])
    assert scores_in([other, Part(Extent(call), early)], [carried]) == pytest.approx(unbroken)


def test_a_word_that_lost_its_ending_is_likelier_among_fitting_words(pack):
    fitting, other = "aɪ w ə z t ɹ aɪ ɪ t ə p eɪ", "aɪ w ɪ l t ɹ aɪ ɪ t ə ɡ ɛ n"
    after = scores(snapshot_of(pack.profile, [fitting, other]), "trying")
    assert after[fitting] > 10 * after[other]


def test_only_a_score_in_the_range_of_doubt_gets_a_close_look(pack):
    spot, term = (
        Spot(pack.profile, heard(pack.profile, "w ɚ k ɪ ŋ k|h ɑ ɹ d"), 10, 17),
        Term("card"),
    )
    glance, close = (second_score(term, 0.5, spot, doubt) for doubt in ((1, 1), (0, 1)))
    assert glance != pytest.approx(close)
    assert second_score(term, 0.5, spot, (0.99 * glance, 1.01 * glance)) == close
    assert second_score(term, 0.5, spot, (0, 0.99 * glance)) == glance
