"""Numbers and codes, typed one way and said another. `...` is a pause of 2.4 s."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phonespot.alerts.stream_watch import StreamWatch
from phonespot.alerts.watch_set import Watched, WatchSet
from phonespot.index.part import Stream
from phonespot.models.pack import Pack, language_folder
from phonespot.recognition.lattice import Lattice
from phonespot.recognition.recogniser import recognise
from phonespot.search.errors import QueryError
from phonespot.search.methods.match import MatchMethod
from phonespot.search.searcher import find
from phonespot.search.term import Term

SAID = [
    ("212 555 0147", "two one two ... five double five ... oh one four seven"),
    ("212 555 0147", "two twelve triple five um zero one forty seven"),
    ("2125550147", "twenty one twenty five ... fifty five oh fourteen seven"),
    ("+1 (212) 555-0147", "two one two five five five dash zero one four seven"),
    ("212.555.0147 x12", "two one two five five five oh one four seven extension twelve"),
    ("1-800-555-0100", "eight hundred five five five oh one zero oh"),
    ("+44 20 7946 0958", "plus double four two zero seven nine four six oh nine five eight"),
    ("+44 (0)20 7946 0958", "oh two oh seven ... nine four six ... zero nine fifty eight"),
    ("+442079460958", "zero zero forty four twenty seven nine four six oh nine five eight"),
    (
        "4000 1234 5678 9010",
        "four thousand ... twelve thirty four ... fifty six seven eight ninety ten",
    ),
    ("ending in 4407", "ending in ... four thousand four hundred and seven"),
    ("XXXX-XXXX-XXXX-4407", "double four oh seven"),
    ("one two two three four", "one double two thirty four"),
    ("sw1a 1aa", "s w one alpha ... one double A."),
    ("M1 1AM", "m for mike one ... one A. m as in mary"),
    ("ORD-48213", "o r d dash forty eight ... two thirteen"),
    ("AB123456C", "A. b ... one two three ... four five six ... charlie"),
    ("XKJQPL", "x k ... juliet q for quebec ... p l"),
    ("B-E-N-N-E-T-T", "b for bravo e double n ... e double t"),
]


@pytest.fixture
def scores(regions_of):
    """The best in each lattice."""

    def best(query, *lattices, method=None, **options):
        regions = regions_of(*lattices, **options)
        found = find(Term(query), regions, method or MatchMethod())
        return [found["score"][found["serial"] == n].max(initial=0) for n in range(len(lattices))]

    return best


@pytest.mark.parametrize(("typed", "said"), SAID)
def test_a_code_is_found_however_it_is_said(scores, spoken, typed, said):
    assert scores(typed, spoken(f"it is {said} thank you"))[0] > 0.9


@pytest.mark.parametrize(
    ("typed", "other"),
    [
        ("212 555 0147", "two one two five five five oh one six seven"),
        ("212 555 0147", "two one two five five five oh one seven four"),
        ("212 555 0147", "two one two five five five oh one four"),
        ("212 555 0147", "two one two five five five oh one sixty seven"),
        ("212 555 0147", "two one two five five five oh one six four seven"),
        ("SW1A 1AA", "s w one alpha one foxtrot alpha"),
        ("S M I T H", "s m y t h"),
    ],
)
def test_another_code_is_not(scores, spoken, typed, other):
    assert scores(typed, spoken(f"it is {other} thank you"))[0] < 0.5


def test_a_code_joins_neither_streams_nor_what_lies_far_apart(scores, spoken):
    first, second = "two one two five five", "five oh one four seven"
    lattices = spoken(first), spoken(second), spoken(f"{first} ... ... ... {second}")
    assert max(scores("212 555 0147", *lattices)) < 0.05


@pytest.mark.parametrize(("typed", "said"), [SAID[n] for n in (0, 1, 7, 11, 13)])
def test_the_first_passes_keep_it(scores, spoken, typed, said):
    other = spoken("we walked along the river for two or three hours " * 150)
    method = MatchMethod(candidates=3000, shortlist=8)
    assert scores(typed, other, spoken(f"it is {said} thank you"), other, method=method)[1] > 0.9


@pytest.mark.parametrize(
    ("voice", "typed", "groups"),
    [
        ("es", "612 345 678", ["seis uno dos", "treinta y cuatro", "cinco seis siete ocho"]),
        ("fr", "06 12 34 56 78", ["zéro six douze", "trois quatre", "cinquante-six sept huit"]),
    ],
)
def test_in_synthetic_speech(scores, say, voice, typed, groups):
    pack, pause = Pack(language_folder(voice)), np.zeros(20000)
    samples = np.concatenate([p for group in groups for p in (say(voice, group), pause)])
    lattice = recognise(pack, samples.astype(np.float32))
    (right,), (wrong,) = (
        scores(text, lattice, profile=pack.profile) for text in (typed, typed.replace("6", "2"))
    )
    assert right > 0.5 > wrong


@pytest.mark.parametrize(
    ("voice", "said", "typed", "others"),
    [
        ("fr", "zéro six, douze, trente-quatre, cinquante-six", "06 12 34 56", ["36 56", "34 52"]),
        ("de", "null acht, elf, vierunddreißig, neunzig", "08 11 34 90", ["35 90", "34 60"]),
        ("es", "seis uno, doce, trescientos cuarenta y cinco", "61 12 345", ["845", "349"]),
    ],
)
def test_a_wrong_digit_counts_inside_a_pair_or_a_triple(scores, say, voice, said, typed, others):
    pack = Pack(language_folder(voice))
    lattice = recognise(pack, say(voice, said).astype(np.float32))
    wrong = [typed[:6] + other for other in others]
    right, *rest = (scores(text, lattice, profile=pack.profile)[0] for text in (typed, *wrong))
    assert right > 0.5 > max(rest)


@pytest.mark.parametrize("language", ["ar", "de", "es", "fa", "fr", "it", "tr", "zh"])
def test_a_card_number_is_not_too_long_for_a_grammar(language):
    assert Term("4797 8787 9474 7879").grammar(language)


@pytest.mark.parametrize(
    "text", ["refund", "$1,200", "1984", "B12", "10-15 mins", "Dec 25", "oh " * 99]
)
def test_ordinary_and_endless_text_has_no_grammar(text):
    assert Term(text).grammar("en") is None


@given(st.text("0019 +-().,/xAB$₹mk", min_size=1, max_size=24), st.sampled_from(["en", "fr"]))
def test_any_text_is_refused_or_has_a_way_through_its_grammar(text, language):
    try:
        grammar = Term(text).grammar(language)
    except QueryError:
        return
    reached = {0}
    for link in grammar or ():
        assert link.source < link.target
        reached |= {link.target} if link.source in reached and not link.is_rival else set()
    assert max((link.target for link in grammar or ()), default=0) in reached


def watched_scores(profile, typed, lattice):
    watch_set, watch = WatchSet([Watched(typed, profile)], profile), StreamWatch(Stream(0, "call"))
    sayings, steps = [], 0
    for piece in lattice.pieces(16):
        sayings += watch.feed(watch_set, piece, steps := steps + piece.steps)
    sayings += watch.feed(watch_set, Lattice.silence(0), steps, steps * profile.step_seconds)
    return [saying.score for saying in sayings]


@pytest.mark.parametrize(("typed", "said"), SAID)
def test_a_watched_code_has_the_score_of_a_search(scores, spoken, profile, typed, said):
    lattice = spoken(f"it is {said} thank you")
    assert max(watched_scores(profile, typed, lattice)) == pytest.approx(scores(typed, lattice)[0])


def test_a_watched_code_with_another_digit_is_no_alert(spoken, profile):
    lattice = spoken("it is two one two five nine five oh one four seven thank you")
    assert max(watched_scores(profile, "212 555 0147", lattice), default=0) < 0.25
