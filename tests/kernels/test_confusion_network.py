from collections import Counter

import numpy as np
import pytest

from phonespot.kernels.lattice.confusion_network import NOTHING, column_cores
from phonespot.search.methods.networks import as_matrix, best_string, phone_network


def plain_cores(arcs):
    founders, cores = {}, []
    for first, end, label in arcs:
        middle = (first + end - 1) // 2
        own = [c for c in sorted(founders) if founders[c] == label and first - 1 <= c <= end]
        covered = [c for c in sorted(founders) if first <= c < end]
        core = min(own or covered or [middle], key=lambda c: abs(c - middle))
        founders.setdefault(core, label)
        cores.append(core)
    return cores


@pytest.mark.parametrize("seed", range(20))
def test_columns_are_those_of_the_plain_rule(seed, random_lattice, arcs_of):
    lattice = random_lattice(seed, 15, 4)
    arcs = [(arc.start, arc.end, arc.phone) for arc in arcs_of(lattice) if arc.phone]
    arcs = np.random.default_rng(seed).permutation(arcs)
    cores = column_cores(*arcs.T.copy(), len(lattice.nodes))
    assert cores.tolist() == plain_cores(arcs.tolist())


def test_a_phone_a_step_late_joins_its_own_column_and_another_does_not():
    firsts, labels = np.array([3, 4, 2]), np.array([7, 7, 8])
    assert column_cores(firsts, firsts + 1, labels, 6).tolist() == [3, 3, 2]


@pytest.mark.parametrize("seed", range(15))
def test_columns_are_distributions_that_keep_the_expected_counts(seed, random_lattice, all_paths):
    lattice, expected = random_lattice(seed, 8, 3), Counter()
    for path in all_paths(lattice):
        for phone in path.phones:
            expected[phone] += path.probability
    _, matrix = as_matrix(phone_network(lattice), 4)
    assert matrix.sum(axis=1) == pytest.approx(1, abs=2e-3)
    # A column that took in more than certainty is scaled down, so only such columns lose any.
    lost = np.array([expected[phone] for phone in (1, 2, 3)]) - matrix[:, 1:].sum(axis=0)
    assert (lost > -1e-5).all()
    assert lost.sum() < 0.01 + 0.3 * (matrix[:, NOTHING] == 0).sum()


@pytest.mark.parametrize("seed", range(15))
def test_the_best_string_is_the_best_path(seed, random_lattice):
    lattice = random_lattice(seed, 60, 3)
    entries = best_string(lattice)
    assert entries["label"].tolist() == lattice.best_labels()
    assert (entries["probability"] == 1).all()
