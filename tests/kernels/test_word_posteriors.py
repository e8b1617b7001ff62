from itertools import pairwise

import numpy as np
import pytest

from phonespot.kernels.words.word_paths import NEVER, LookUps, best_path
from phonespot.kernels.words.word_posteriors import bigram_posteriors, unigram_posteriors

COLUMNS, WORDS = 7, 4


@pytest.fixture
def random_problem(random_trigrams):
    def problem(seed):
        rng = np.random.default_rng(seed)
        ends = np.sort(rng.integers(1, COLUMNS + 1, 12))
        firsts = np.maximum(0, ends - rng.integers(1, 4, 12))
        arcs = np.column_stack([firsts, ends, rng.integers(WORDS, size=12), rng.random(12) * 3])
        return arcs, rng.random(COLUMNS) * 3, *random_trigrams(rng, WORDS)

    return problem


@pytest.fixture
def by_enumeration(word_paths):
    def posteriors(arcs, gaps, cost_of, trust):
        through, total = np.zeros(len(arcs)), 0
        for path, cost in word_paths(arcs, gaps):
            weight = np.exp(-cost - trust * sum(cost_of(*pair) for pair in pairwise(arcs[path, 2])))
            through[path] += weight
            total += weight
        return through / total

    return posteriors


@pytest.mark.parametrize("seed", range(15))
def test_posteriors_are_shares_of_all_paths(seed, random_problem, by_enumeration):
    arcs, gaps, model, cost_of = random_problem(seed)
    assert unigram_posteriors(arcs, gaps) == pytest.approx(by_enumeration(arcs, gaps, cost_of, 0))
    expected = by_enumeration(arcs, gaps, cost_of, 0.5)
    assert bigram_posteriors(arcs, gaps, model, 0.5, np.inf) == pytest.approx(expected)


def test_words_far_apart_are_still_joined(random_problem):
    arcs, model = np.array([[0, 1, 0, 0.0], [6, 7, 1, 0.0]]), random_problem(0)[2]
    assert bigram_posteriors(arcs, np.full(COLUMNS, 20.0), model, 1.0, 1.0) == pytest.approx([1, 1])
    assert not len(bigram_posteriors(arcs[:0], np.zeros(0), model, 1.0, 1.0))


def test_a_poor_word_that_ends_later_does_not_cut_off_a_good_one(random_problem):
    arcs, model = np.array([[0, 4, 0, 0.0], [2, 6, 1, 30.0]]), random_problem(0)[2]
    posteriors = bigram_posteriors(arcs, np.full(COLUMNS, 20.0), model, 1.0, 4.0)
    assert posteriors == pytest.approx([1, 0], abs=1e-6)


@pytest.mark.parametrize("seed", range(15))
def test_the_beam_loses_little(seed, random_problem, by_enumeration):
    arcs, gaps, model, cost_of = random_problem(seed)
    expected = by_enumeration(arcs, 4 * gaps, cost_of, 1)
    assert bigram_posteriors(arcs, 4 * gaps, model, 1.0, 8.0) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("seed", range(15))
def test_a_lattice_weighs_what_all_its_paths_do(seed, random_problem, word_paths):
    arcs, gaps, model, cost_of = random_problem(seed)
    gaps[int(arcs[seed % 12, 0])] = NEVER if seed % 2 else 1
    costs = {
        tuple(path): cost + sum(cost_of(*arcs[path[: n + 1], 2]) for n in range(len(path)))
        for path, cost in word_paths(arcs, gaps)
    }
    expected = np.logaddexp.reduce(-np.array([*costs.values()]))
    weight, path = best_path(arcs, gaps, LookUps.of(model), np.full_like(gaps, 100.0))
    assert weight == pytest.approx(expected)
    assert costs[tuple(path)] < min(costs.values()) + 1.5  # it is traced through summed weights
    assert best_path(arcs, gaps, LookUps.of(model), np.full_like(gaps, 8.0))[0] == pytest.approx(
        expected, abs=0.05
    )


def test_the_best_path_takes_the_likelier_of_two_words(random_problem):
    arcs = np.array([[0, 2, 0, 9.0], [0, 2, 1, 0.0], [3, 7, 2, 0.0], [2, 7, 3, 15.0]])
    gaps, model = np.full(COLUMNS, 5.0), random_problem(0)[2]
    assert best_path(arcs, gaps, LookUps.of(model), np.full_like(gaps, 20.0))[1].tolist() == [1, 2]
    assert best_path(arcs[:0], gaps[:0], LookUps.of(model), np.full_like(gaps, 20.0))[0] == 0
