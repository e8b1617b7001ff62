"""What sets each method apart."""

import numpy as np
import pytest

from phonespot.search.methods import method_named
from phonespot.search.methods.costed import COST
from phonespot.search.methods.phone_classes import share_class, strong_phones
from phonespot.search.methods.word_lattice import word_label
from phonespot.search.term import Term

UNKNOWN = "zorblatch"


@pytest.fixture
def cost(regions_of):
    def cheapest(method, query, lattice):
        (found,) = method_named(method).matches(Term(query), regions_of(lattice))
        return found.rows[:, COST].min(initial=np.inf)

    return cheapest


def test_a_second_choice_is_cheap_on_the_lattice_and_dear_on_the_best_path(cost, spoken):
    lattice = spoken("the machine", heard={"ʃ": "b"})
    assert cost("lattice", "machine", lattice) == 1
    assert cost("filler", "machine", lattice) == 1
    assert cost("confusion:edits=none", "machine", lattice) == pytest.approx(np.log1p(np.e))
    assert cost("lattice:degree=1", "machine", lattice) > 4
    assert cost("onebest:costs=unit", "machine", lattice) == pytest.approx(4)


def test_trained_costs_know_which_phones_are_alike(cost, spoken):
    alike, unlike = (spoken("the machine", heard={"m": phone}) for phone in ("n", "ʃ"))
    assert cost("onebest", "machine", alike) < cost("onebest", "machine", unlike)


def test_the_papers_limits_allow_only_a_weak_phone_of_the_same_class(cost, spoken):
    method, lattice = "lattice:strong=100,deletion=100,substitution=3", spoken("/ɹæbɪt/")
    assert cost(method, "/ɹæbɪd/", lattice) == 3
    assert cost(method, "/ɹæbɪm/", lattice) == np.inf
    assert cost(method, "/læbɪt/", lattice) == np.inf


def test_strong_phones_and_classes():
    assert strong_phones(tuple("bənænə")) == [True, False, True, True, True, False]
    assert strong_phones(tuple("ɪt")) == strong_phones(tuple("st")) == [True, True]
    assert share_class("p", "d") and share_class("ə", "i") and share_class("ʀ", "ʀ")
    assert not share_class("p", "m") and not share_class("i", "u") and not share_class("ʀ", "ɲ")


def test_the_ngram_score_counts_the_missing_pieces(cost, spoken):
    # Of five phones there are 3 + 2 + 1 pieces, and the last phone is in one of each order.
    whole, lattice = cost("ngram", "/ɹæbɪt/", spoken("/ɹæbɪt/")), spoken("/ɹæbɪm/")
    assert whole == pytest.approx(0, abs=1e-6)
    half = cost("ngram", "/ɹæbɪt/", lattice)
    assert cost("ngram:n=2,delta=0", "/ɹæbɪt/", lattice) == pytest.approx(half / 2)
    assert cost("ngram:delta=0", "/ɹæbɪt/", lattice) == np.inf
    # A short query's own length is its highest order, so single phones count.
    assert cost("ngram", "/æbu/", lattice) == pytest.approx(half * 3 / 5)


def test_counts_under_tau_are_pruned(cost, spoken):
    lattice = spoken("/ɹæbɪt/", heard={"b": "m"})
    assert cost("ngram:tau=0.2", "/ɹæbɪt/", lattice) < 2
    assert cost("ngram:tau=0.3", "/ɹæbɪt/", lattice) == np.inf


def test_the_filler_reports_only_what_beats_the_garbage(cost, spoken):
    lattice = spoken("the machine", heard={"ʃ": "b"})
    assert cost("filler:penalty=0.1", "machine", lattice) == np.inf


def test_only_the_hybrid_finds_a_phrase_with_an_unknown_word(cost, spoken, profile):
    assert word_label(Term(UNKNOWN).pronunciations("en")[0].phones, profile) is None
    lattice = spoken(f"we met doctor {UNKNOWN} yesterday")
    assert cost("words", "doctor", lattice) < 0.2
    assert cost("words", f"doctor {UNKNOWN}", lattice) == np.inf
    assert cost("hybrid", f"doctor {UNKNOWN} yesterday", lattice) < 0.3


def test_phones_under_a_confident_word_are_pruned(cost, spoken):
    lattice = spoken("it is an important question")
    assert cost("confusion", "port", lattice) == cost("hybrid:confidence=1", "port", lattice) == 0
    assert cost("hybrid", "port", lattice) > 5
    assert cost("words", "port", lattice) > 5
