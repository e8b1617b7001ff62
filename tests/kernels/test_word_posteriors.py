from itertools import pairwise

import numpy as np
import pytest

from phonespot.kernels.words.word_posteriors import Bigrams, bigram_posteriors, unigram_posteriors

COLUMNS, WORDS = 7, 4


def random_problem(seed):
    rng = np.random.default_rng(seed)
    ends = np.sort(rng.integers(1, COLUMNS + 1, 12))
    firsts = np.maximum(0, ends - rng.integers(1, 4, 12))
    arcs = np.column_stack([firsts, ends, rng.integers(WORDS, size=12), rng.random(12) * 3])
    is_seen, costs = rng.random((WORDS, WORDS)) < 0.5, rng.normal(size=(WORDS, WORDS))
    words, followers = np.nonzero(is_seen)
    starts, backoffs = np.searchsorted(words, np.arange(WORDS + 1)), rng.random(WORDS)
    bigrams = Bigrams(starts, followers.copy(), costs[is_seen], backoffs)
    return arcs, rng.random(COLUMNS) * 3, bigrams, np.where(is_seen, costs, backoffs[:, None])


def by_enumeration(arcs, gaps, pair_costs):
    def onward(column):
        if column == COLUMNS:
            yield [], 0
            return
        yield from ((path, cost + gaps[column]) for path, cost in onward(column + 1))
        for arc in np.flatnonzero(arcs[:, 0] == column):
            yield from (([arc, *p], c + arcs[arc, 3]) for p, c in onward(int(arcs[arc, 1])))

    through, total = np.zeros(len(arcs)), 0
    for path, cost in onward(0):
        pairs = pairwise(int(arcs[arc, 2]) for arc in path)
        weight = np.exp(-cost - sum(pair_costs[pair] for pair in pairs))
        through[path] += weight
        total += weight
    return through / total


def with_own_histories(arcs, *rest):
    return bigram_posteriors(arcs, arcs[:, 2].astype(np.int64), *rest)


@pytest.mark.parametrize("seed", range(15))
def test_posteriors_are_shares_of_all_paths(seed):
    arcs, gaps, bigrams, pair_costs = random_problem(seed)
    assert unigram_posteriors(arcs, gaps) == pytest.approx(
        by_enumeration(arcs, gaps, 0 * pair_costs)
    )
    expected = by_enumeration(arcs, gaps, pair_costs)
    assert with_own_histories(arcs, gaps, bigrams, np.inf) == pytest.approx(expected)


def test_words_far_apart_are_still_joined():
    arcs, bigrams = np.array([[0, 1, 0, 0.0], [6, 7, 1, 0.0]]), random_problem(0)[2]
    assert with_own_histories(arcs, np.full(COLUMNS, 20.0), bigrams, 1.0) == pytest.approx([1, 1])
    assert not len(with_own_histories(arcs[:0], np.zeros(0), bigrams, 1.0))


def test_a_poor_word_that_ends_later_does_not_cut_off_a_good_one():
    arcs, bigrams = np.array([[0, 4, 0, 0.0], [2, 6, 1, 30.0]]), random_problem(0)[2]
    posteriors = with_own_histories(arcs, np.full(COLUMNS, 20.0), bigrams, 4.0)
    assert posteriors == pytest.approx([1, 0], abs=1e-6)


@pytest.mark.parametrize("seed", range(15))
def test_the_beam_loses_little(seed):
    arcs, gaps, bigrams, pair_costs = random_problem(seed)
    expected = by_enumeration(arcs, 4 * gaps, pair_costs)
    assert with_own_histories(arcs, 4 * gaps, bigrams, 8.0) == pytest.approx(expected, abs=0.01)
