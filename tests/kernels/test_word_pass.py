import numpy as np
import pytest

from phonespot.kernels.words.word_pass import NO_WORD, Columns, WordAutomaton, find_words

# Source, phone and target: a small tree, and a loop for unknown words.
ARCS = [(0, 0, 1), (0, 1, 2), (0, 2, 5), (1, 1, 3), (1, 2, 4), (2, 2, 4), (5, 0, 5), (5, 1, 5)]
WORDS = [NO_WORD, 1, NO_WORD, 2, 3, 0]


def random_problem(seed, length=6):
    rng = np.random.default_rng(seed)
    arcs = sorted((source, rng.random() * 2, phone, target) for source, phone, target in ARCS)
    sources, costs, phones, targets = map(np.array, zip(*arcs, strict=True))
    firsts = np.searchsorted(sources, np.arange(len(WORDS) + 1))
    lexicon = WordAutomaton(firsts, phones, targets, costs, np.array(WORDS), rng.random(len(WORDS)))
    columns = Columns(
        rng.random((length, 3)) * 5, *(rng.random((4, length)) * 4), rng.random(3) * 4
    )
    return columns, lexicon


def cheapest_words(columns, lexicon):
    cheapest = {}

    def leaving(state):
        arcs = range(lexicon.first_arcs[state], lexicon.first_arcs[state + 1])
        return [(lexicon.phones[a], lexicon.targets[a], lexicon.costs[a]) for a in arcs]

    def onward(first, column, state, cost):
        if column == len(columns.gaps):
            return
        if column > first:
            onward(first, column + 1, state, cost + columns.skips[column])
        for phone, target, own in leaving(state):
            read = cost + own + columns.phones[column, phone]
            dropped = [(t, read + c + columns.deletions[p]) for p, t, c in leaving(target)]
            for after, spent in [(target, read), *dropped]:
                if WORDS[after] != NO_WORD:
                    key = first, column + 1, WORDS[after]
                    whole = spent + lexicon.word_costs[after] + columns.ends[column]
                    cheapest[key] = min(cheapest.get(key, np.inf), whole)
                onward(first, column + 1, after, spent)

    for first in range(len(columns.gaps)):
        for state, cost in [(0, 0), *((t, c + columns.deletions[p]) for p, t, c in leaving(0))]:
            onward(first, first, state, columns.starts[first] + cost)
    return cheapest


@pytest.mark.parametrize("seed", range(12))
def test_without_a_beam_every_word_has_its_cheapest_alignment(seed):
    columns, lexicon = random_problem(seed, 5)
    found = find_words(columns, lexicon, np.full(5, 1e9))
    assert {tuple(row[:3]): row[3] for row in found} == pytest.approx(
        cheapest_words(columns, lexicon)
    )
    assert (np.diff(found[:, 1]) >= 0).all()


@pytest.mark.parametrize("seed", range(6))
def test_a_beam_drops_words_and_makes_none_cheaper(seed):
    columns, lexicon = random_problem(seed, 5)
    found, cheapest = (
        find_words(columns, lexicon, np.full(5, 8.0)),
        cheapest_words(columns, lexicon),
    )
    assert 0 < len(found) < len(cheapest)
    assert all(row[3] >= cheapest[tuple(row[:3])] - 1e-9 for row in found)


@pytest.mark.parametrize("seed", range(3))
def test_each_column_has_its_own_beam(seed):
    columns, lexicon = random_problem(seed, 5)
    found = find_words(columns, lexicon, np.array([1e9, 1e9, 1e9, -1e9, 1e9]))
    possible = {key for key in cheapest_words(columns, lexicon) if not key[0] <= 3 < key[1]}
    assert {tuple(row[:3]) for row in found} == possible
