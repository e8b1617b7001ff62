from itertools import pairwise

import numpy as np
import pytest

from phonespot.kernels.words.word_pass import NO_WORD, Columns, WordAutomaton, find_words
from phonespot.kernels.words.word_posteriors import Bigrams
from phonespot.kernels.words.word_rivals import CERTAIN, SLACK, Claim, Pruning, claim_log_odds

COLUMNS, WORDS = 6, 3
UNPRUNED = Pruning(1e9, 0.0, np.inf)


def automaton(arcs, words, rng):
    sources, phones, targets = np.array(arcs, np.int32).T.copy()
    firsts = np.searchsorted(sources, np.arange(len(words) + 1)).astype(np.int32)
    costs, word_costs = np.zeros(len(arcs), np.float32), rng.random(len(words), np.float32)
    return WordAutomaton(firsts, phones, targets, costs, np.array(words, np.int32), word_costs)


def random_problem(seed):
    rng = np.random.default_rng(seed)
    columns = Columns(rng.random((COLUMNS, 2)) * 4, *(rng.random((4, COLUMNS)) * 4), rng.random(2))
    lexicon = automaton([(0, 0, 1), (0, 1, 2), (1, 1, 3)], [NO_WORD, 0, 1, 2], rng)
    spelling = automaton([(0, 0, 1), (1, 1, 2)], [NO_WORD, NO_WORD, 0], rng)
    pair_costs = rng.normal(size=(WORDS, WORDS)).astype(np.float32)
    bigrams = Bigrams(
        np.arange(WORDS + 1, dtype=np.int32) * WORDS,
        np.tile(np.arange(WORDS, dtype=np.int32), WORDS),
        pair_costs.ravel(),
        np.zeros(WORDS, np.float32),
    )
    return columns, Claim(spelling, 2, 1, np.array([2])), lexicon, bigrams


def by_enumeration(columns, claim, lexicon, bigrams, first, end):
    """An arc is its first and end column, first and last word, cost, and if it is claimed."""
    arcs = [
        (start, stop, word, word, cost, False)
        for start, stop, word, cost in find_words(columns, lexicon, 1e9)
        if word not in claim.own_words or stop <= first or start >= end
    ] + [
        (start, stop, claim.first_word, claim.last_word, cost, True)
        for start, stop, _, cost in find_words(columns, claim.spelling, 1e9)
        if first - SLACK <= start <= (first + end) // 2 < stop <= end + SLACK
    ]

    def onward(column):
        if column == COLUMNS:
            yield [], 0
            return
        yield from ((path, cost + columns.gaps[column]) for path, cost in onward(column + 1))
        for arc in (arc for arc in arcs if arc[0] == column):
            yield from (([arc, *path], cost + arc[4]) for path, cost in onward(int(arc[1])))

    weights = {True: 0, False: 0}
    for path, cost in onward(0):
        cost += sum(bigrams.costs[int(a[3] * WORDS + b[2])] for a, b in pairwise(path))
        weights[any(arc[5] for arc in path)] += np.exp(-cost)
    return np.log(weights[True] / weights[False])


@pytest.mark.parametrize("seed", range(8))
def test_the_odds_are_those_of_all_paths(seed):
    columns, *rest = random_problem(seed)
    first, end = seed % 4, seed % 4 + 2
    (odds,) = claim_log_odds(columns, np.array([[0, first, end, COLUMNS]]), *rest, UNPRUNED)
    assert odds == pytest.approx(by_enumeration(columns, *rest, first, end), abs=1e-5)


def test_a_context_sees_only_its_own_columns():
    columns, *rest = random_problem(0)
    twice = Columns(*(np.concatenate([each[::-1], each]) for each in columns[:-1]), columns[-1])
    place = np.array([[0, 1, 4, COLUMNS]])
    moved = claim_log_odds(twice, place + COLUMNS, *rest, UNPRUNED)
    assert moved == pytest.approx(claim_log_odds(columns, place, *rest, UNPRUNED))


def test_nothing_is_claimed_where_there_are_no_columns():
    columns, *rest = random_problem(0)
    places = np.array([[3, 3, 3, 3], [0, COLUMNS, COLUMNS, COLUMNS]])
    assert claim_log_odds(columns, places, *rest, UNPRUNED) == pytest.approx([-CERTAIN] * 2)
