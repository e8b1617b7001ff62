import numpy as np
import pytest

from phonespot.kernels.words.word_pass import NO_WORD, Columns, WordAutomaton, find_words
from phonespot.kernels.words.word_paths import LookUps
from phonespot.kernels.words.word_rivals import CERTAIN, FIRST_SLOT, Claim, Rivals, weigh_claim

COLUMNS, WORDS = 6, 4
NO_BEAM = np.full(COLUMNS, 1e9)
WHOLE = 0, COLUMNS


def automaton(arcs, words, rng):
    sources, phones, targets = np.array(arcs, np.int32).T.copy()
    firsts = np.searchsorted(sources, np.arange(len(words) + 1)).astype(np.int32)
    costs, word_costs = np.zeros(len(arcs), np.float32), rng.random(len(words), np.float32)
    labels = phones.astype(np.uint8)
    return WordAutomaton(firsts, labels, targets, costs, np.array(words, np.int32), word_costs)


@pytest.fixture
def random_problem(random_trigrams):
    def problem(seed, reading=(0,)):
        rng = np.random.default_rng(seed)
        costs = rng.random((COLUMNS, 2)) * 4, *(rng.random((4, COLUMNS)) * 4), rng.random(2)
        lexicon = automaton([(0, 0, 1), (0, 1, 2), (1, 1, 3)], [NO_WORD, 0, 1, 2], rng)
        spelling = automaton([(0, 0, 1), (0, 1, 3), (1, 1, 2)], [NO_WORD, NO_WORD, 0, 1], rng)
        words = np.array([[2, 3], [1, NO_WORD]])
        opposites = automaton([(0, 0, 1), (0, 1, 2), (1, 0, 2)], [NO_WORD, 0, 1], rng)
        own, shorter = np.array([[*reading, NO_WORD]]), np.array([[*reading[1:], NO_WORD]])
        claim = Claim(spelling, own, opposites, shorter, words, rng.random((2, 2)))
        trigrams, cost_of = random_trigrams(rng, WORDS)
        rivals = Rivals(lexicon, LookUps.of(trigrams), 1e9, 100.0, 1.0, 3.0)
        return Columns(*costs), claim, rivals, cost_of

    return problem


def by_enumeration(columns, claim, rivals, cost_of, word_paths):
    """An arc is its first and end column, word, cost, and the query's place or None."""
    reading = claim.readings[0, :-1].tolist()

    def aligned(spelling, reading):
        arcs = find_words(columns, spelling, NO_BEAM)
        says = [e for e in word_paths(arcs, columns.gaps) if arcs[e[0], 2].tolist() == reading]
        path, cost = min(says, key=lambda each: each[1])
        return arcs, arcs[path], cost

    slots, said, said_cost = aligned(claim.spelling, reading)
    anchors, places = (said[:, 0] + said[:, 1]) // 2, range(len(reading))

    def covered(arc):
        return [place for place in places if arc[0] <= anchors[place] < arc[1]]

    def is_own(arc, place):
        overlaps = arc[0] < said[place, 1] and arc[1] > said[place, 0]
        return overlaps and arc[2] in claim.words[reading[place]]

    own = [
        (*arc[:2], word, arc[3] + rarity, place)
        for place, slot in enumerate(reading)
        for arc in slots
        if arc[2] == slot and covered(arc) == [place]
        for word, rarity in zip(claim.words[slot], claim.rarities[slot], strict=True)
        if word != NO_WORD
    ]
    others = [(*arc, None) for arc in find_words(columns, rivals.lexicon, NO_BEAM)]

    def weight(opened=(), allows_between=False):
        fixed = [place for place in places if place not in opened]
        edges = [-1, *anchors, COLUMNS]
        room = [(-1, anchors[0]), (anchors[-1], COLUMNS)]
        room += [(edges[min(opened)], edges[max(opened) + 2])] if opened else []
        room += [(edges[p], edges[p + 1]) for p in places if allows_between]
        arcs = [arc for arc in own if arc[4] in fixed] + [
            arc
            for arc in others
            if any(after < arc[0] and arc[1] <= before for after, before in room)
            and not any(is_own(arc, place) for place in opened)
        ]
        weights = [
            -cost - sum(cost_of(*[arcs[a][2] for a in path[: n + 1]]) for n in range(len(path)))
            for path, cost in word_paths(arcs, columns.gaps)
            if [arcs[arc][4] for arc in path if arcs[arc][4] is not None] == fixed
        ]
        return np.logaddexp.reduce(weights)

    whole, odds = weight(), np.full(FIRST_SLOT + len(claim.words), np.inf)
    odds[0] = whole - weight(places)
    if len(reading) > 1:
        unopposed = min(0, aligned(claim.opposite_spelling, reading[1:])[2] - said_cost)
        odds[1:FIRST_SLOT] = whole - weight(allows_between=True), unopposed
        np.minimum.at(odds[FIRST_SLOT:], reading, [whole - weight([place]) for place in places])
    return odds


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("reading", [(0,), (0, 1), (1, 0, 1)])
def test_the_odds_are_those_of_all_paths(seed, reading, random_problem, word_paths):
    columns, claim, rivals, cost_of = random_problem(seed, reading)
    expected = by_enumeration(columns, claim, rivals, cost_of, word_paths)
    assert weigh_claim(columns, *WHOLE, claim, rivals) == pytest.approx(expected, abs=1e-4)


def test_the_reading_that_fits_best_is_weighed(random_problem):
    columns, claim, rivals, _ = random_problem(0, (0, 1))
    either = claim._replace(readings=np.array([[1] * 7, [0, 1, *[NO_WORD] * 5]]))
    assert weigh_claim(columns, *WHOLE, either, rivals) == pytest.approx(
        weigh_claim(columns, *WHOLE, claim, rivals)
    )


def test_nothing_is_claimed_where_there_are_no_columns(random_problem):
    columns, *rest, _ = random_problem(0)
    nothing = Columns(*(each[:0] for each in columns[:-1]), columns.deletions)
    assert weigh_claim(nothing, 0, 0, *rest).tolist() == [-CERTAIN] * 5
