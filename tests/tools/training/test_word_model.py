import numpy as np
import pytest

from phonespot.models.pack import language_folder
from phonespot.models.pronunciation import Pronouncer
from phonespot.models.word_model import WordModel
from phonespot.tools.training.trials import words_of
from phonespot.tools.training.word_model import estimate_word_model
from phonespot.tools.training.word_pairs import pairs_of_text

TEXTS = ["The cat sat.", "the cat ran to the sea", "I see two cats", "the zorblatch sat"]


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pack")
    sentences = [words_of(text) for text in TEXTS]
    sources = [(0.7, pairs_of_text(sentences[:2])), (0.3, pairs_of_text(sentences[2:]))]
    estimate_word_model(sources, Pronouncer(language_folder("en"))).save(folder)
    return WordModel.load(folder)


def test_words_are_known_by_their_sounds(model):
    assert model.word(tuple("ðə")) == model.word(tuple("ði")) == 1
    assert len({None, model.word(tuple("kæt")), model.word(tuple("kæts"))}) == 3
    assert model.word(tuple("kæ")) is model.word(tuple("zɔɹ")) is model.word(()) is None
    assert len(model.bigrams.backoffs) == 1 + 8  # to and two are one word, as are sea and see


def test_the_words_after_each_word_are_a_distribution(model):
    first_arcs, _, targets, costs, words, word_costs = model.lexicon
    priors, reached = np.zeros(len(model.bigrams.backoffs)), np.zeros(len(words))
    for state in range(len(words) - 1):  # the last is the loop
        arcs = slice(first_arcs[state], first_arcs[state + 1])
        assert (np.diff(costs[arcs]) >= 0).all()
        reached[targets[arcs]] = reached[state] + costs[arcs]
        if words[state] > 0:
            priors[words[state]] = max(
                priors[words[state]], np.exp(-reached[state] - word_costs[state])
            )
    priors[0] = 1 - priors.sum()
    firsts, followers, pair_costs, backoffs = model.bigrams
    for word, backoff in enumerate(backoffs):
        after, seen = np.full(len(priors), backoff), slice(firsts[word], firsts[word + 1])
        after[followers[seen]] = pair_costs[seen]
        assert priors @ np.exp(-after) == pytest.approx(1, abs=0.01)


def test_a_phone_costs_its_rarity_in_running_speech(model):
    shares = dict(zip(model.phones, np.exp(-model.phone_costs), strict=True))
    assert sum(shares.values()) == pytest.approx(1)
    assert shares["t"] > shares["k"] > shares["n"] > 10 * shares["ʒ"] > 0


def test_a_weighted_model_scales_the_costs_and_shares_the_rest(model):
    half = model.weighted(0.5)
    for ours, theirs in zip(
        half.lexicon + half.bigrams, model.lexicon + model.bigrams, strict=True
    ):
        if theirs.dtype.kind == "f":
            assert ours.dtype == theirs.dtype and np.array_equal(2 * ours, theirs)
        else:
            assert ours is theirs
