from itertools import groupby

import numpy as np
import pytest

from phonespot.kernels.lattice.confusion_network import ENTRY
from phonespot.kernels.match.network_match import Automaton, match_network

LABELS = 4
# Two branches from state 1, loops on the inner states, and a shortcut such as a word makes.
ARCS = [(0, 1), (1, 1), (1, 2), (2, 2), (1, 3), (2, 4), (0, 4)]


def network(rows):
    entries = np.array(rows, ENTRY)
    entries.flags.writeable = False
    return entries


def random_network(rng, columns):
    rows = []
    for column in range(columns):
        for label, share in enumerate(rng.dirichlet(np.full(LABELS, 0.4))):
            rows.append((column, column, column + 1, label, 1, share))
        if column + 2 <= columns and rng.random() < 0.4:
            rows.append((column, column, column + 2, rng.integers(LABELS), 2, rng.random()))
    return network(rows)


def random_automaton(rng, floor):
    sources, targets = np.array(ARCS).T.copy()
    weights = (rng.random((LABELS, len(ARCS))) ** 3).astype(np.float32)
    deletions = rng.random(len(ARCS)) * 0.02 * (sources != targets) * (targets - sources < 4)
    rows = rng.permutation(LABELS)
    return Automaton(
        sources, targets, rows, weights, deletions, np.array([3, 4]), rng.random(2), floor
    )


def every_match(entries, automaton):
    """(weight, first node, end node, final) of each way through both that reads a slot."""
    slots = [(key, list(slot)) for key, slot in groupby(entries.tolist(), lambda e: (e[0], e[2]))]

    def onward(state, first, column, weight):
        if state in automaton.finals and column > first:
            final = automaton.finals.tolist().index(state)
            yield weight * automaton.final_weights[final], first, column, final
        for arc, (source, target) in enumerate(ARCS):
            if source == state:
                if automaton.deletions[arc]:
                    yield from onward(target, first, column, weight * automaton.deletions[arc])
                for (start, end), slot in slots:
                    if start == column:
                        heard = sum(
                            e[5] * automaton.weights[automaton.rows[e[3]], arc] for e in slot
                        )
                        yield from onward(target, first, end, weight * heard)

    return [match for first in set(entries["column"]) for match in onward(0, first, first, 1.0)]


@pytest.mark.parametrize("seed", range(25))
def test_matches_are_real_paths_and_include_the_best(seed):
    rng = np.random.default_rng(seed)
    entries, automaton = random_network(rng, 6), random_automaton(rng, floor=1e-3)
    found, expected = match_network(entries, automaton), every_match(entries, automaton)
    best = max(expected)
    assert found[found[:, 3].argmax()] == pytest.approx([*best[1:], best[0]], rel=1e-4)
    for first, end, final, weight in found:
        same = [match[0] for match in expected if match[1:] == (first, end, final)]
        assert weight == pytest.approx(max(same), rel=1e-4)
        assert weight >= automaton.floor


def test_every_occurrence_is_found_in_a_network_longer_than_the_ring():
    labels = [1, 2, 3] * 50
    entries = network([(n, n, n + 1, label, 1, 1) for n, label in enumerate(labels)])
    weights = np.array([[0, 0], [1, 0], [0, 1], [0, 0]], np.float32)
    states = np.arange(3)
    automaton = Automaton(
        states[:2], states[1:], np.arange(4), weights, np.zeros(2), states[2:], np.ones(1), 0.5
    )
    assert match_network(entries, automaton)[:, :2].tolist() == [
        [n, n + 2] for n in range(0, 150, 3)
    ]
    assert not len(match_network(entries[:0], automaton))
