from itertools import product

import numba
import numpy as np
import pytest

from phonespot.kernels.words.word_histories import cost_after, history_of
from phonespot.models.pack import language_folder
from phonespot.models.pronunciation import Pronouncer
from phonespot.models.word_model import WordModel
from phonespot.tools.training.near_misses import scorer_queries
from phonespot.tools.training.trials import words_of
from phonespot.tools.training.word_counts import counts_of_text
from phonespot.tools.training.word_model import Sizes, estimate_word_model

TEXTS = ["The cat sat.", "the cat ran to the sea", "I see two cats", "the zorblatch sat"]


def model_of(folder, sizes):
    sentences = [words_of(text) for text in TEXTS]
    sources = [(0.7, counts_of_text(sentences[:2] * 2)), (0.3, counts_of_text(sentences[2:]))]
    estimate_word_model(sources, Pronouncer(language_folder("en")), sizes).save(folder)
    return WordModel.load(folder)


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return model_of(tmp_path_factory.mktemp("pack"), Sizes())


@numba.njit
def cost_of(trigrams, earlier, word, follower):
    return cost_after(trigrams, history_of(trigrams, earlier, word), word, follower)


def spelled(model, phones):
    return [model.spelling(word) for word in model.words(tuple(phones))]


def test_words_are_found_by_their_sounds(model):
    assert spelled(model, "ðə") == spelled(model, "ði") == ["the"]
    assert (spelled(model, "kæt"), spelled(model, "kæts")) == (["cat"], ["cats"])
    assert spelled(model, "kæ") == spelled(model, "zɔɹ") == spelled(model, "") == []


def test_a_casual_form_is_in_the_lexicon_but_is_no_spelling_of_its_sounds(tmp_path):
    sources = [(1, counts_of_text([words_of("the west wind")]))]
    model = estimate_word_model(sources, Pronouncer(language_folder("en")), Sizes())
    assert "west" in map(model.spelling, model.lexicon.words[model.casual_ends])
    assert (spelled(model, "wɛst"), spelled(model, "wɛs")) == (["west"], [])


def test_words_that_sound_alike_stay_apart_and_know_each_other(model):
    assert spelled(model, "si") == ["sea", "see"]
    sea, see = model.words(tuple("si"))
    assert model.namesakes[see] == model.namesakes[sea] == sea


def test_the_lexicon_charges_each_word_its_rarity(model):
    first_arcs, _, targets, costs, words, word_costs = model.lexicon
    cheapest, reached = np.full(len(model.rarities), np.inf), np.zeros(len(words))
    for state in range(len(words) - 1):  # the last is the loop
        arcs = slice(first_arcs[state], first_arcs[state + 1])
        assert (np.diff(costs[arcs]) >= 0).all()
        reached[targets[arcs]] = reached[state] + costs[arcs]
        if words[state] > 0:
            cheapest[words[state]] = min(cheapest[words[state]], reached[state] + word_costs[state])
    assert cheapest[1:] == pytest.approx(model.rarities[1:], abs=0.01)


@pytest.mark.parametrize("sizes", [Sizes(), Sizes(words=6, pairs=4, triples=2)])
def test_the_words_after_any_two_are_a_distribution(sizes, tmp_path):
    model = model_of(tmp_path, sizes)
    words = range(len(model.rarities))
    for history in product(words, words):
        costs = [cost_of(model.trigrams, *history, word) for word in words]
        assert np.exp(-model.rarities - costs).sum() == pytest.approx(1, abs=0.1)


def test_the_word_before_last_counts(model):
    the, cat, sat, to = (model.words(tuple(phones))[0] for phones in ("ðə", "kæt", "sæt", "tu"))
    assert cost_of(model.trigrams, the, cat, sat) < cost_of(model.trigrams, to, cat, sat) < 0


def test_a_phone_costs_its_rarity_in_running_speech(model):
    shares = dict(zip(model.phones, np.exp(-model.phone_costs), strict=True))
    assert sum(shares.values()) == pytest.approx(1, abs=0.01)
    assert shares["t"] > shares["k"] > shares["n"] > 10 * shares["ʒ"] > 0


def test_a_weighted_lexicon_scales_the_costs_and_shares_the_rest(model):
    for ours, theirs in zip(model.weighted(0.5), model.lexicon, strict=True):
        if theirs.dtype.kind == "f":
            assert ours.dtype == theirs.dtype and np.array_equal(2 * ours, theirs)
        else:
            assert ours is theirs


def test_the_scorer_also_learns_from_queries_that_were_nearly_said():
    said = [
        "several",
        "payments",
        "reached",
        "their",
        "proper",
        "accounts",
        "before",
        "winter",
        "ended",
        "yesterday",
    ]
    queries = scorer_queries([said], WordModel.load(language_folder("en")), 80)
    unsaid = [query for query in queries if f" {query} " not in f" {' '.join(said)} "]
    assert set(said) < set(queries)
    assert any(" " not in query and query[:5] in " ".join(said) for query in unsaid)
    phrases = [query.split() for query in unsaid if " " in query]
    assert phrases and all(sum(word not in said for word in words) == 1 for words in phrases)
