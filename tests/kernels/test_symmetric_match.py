import numpy as np
import pytest

from phonespot.kernels.match.symmetric_match import Penalties, match_symmetric


def match(lattice, penalties):
    ranges = np.array([[0, len(lattice.nodes), 0, 0]])
    return match_symmetric(lattice.nodes, lattice.arcs, ranges, penalties)


def every_match(arcs, nodes, penalties):
    """(cost, first node, end node) of each run of arcs and each way of editing it."""
    length = len(penalties.deletion)
    ranked = sorted(arcs, key=lambda arc: (arc.cost, arc.start - arc.end, arc.phone))
    leaving = [[a for a in ranked if a.start == n][: penalties.degree] for n in range(nodes + 1)]

    def onward(first, node, done, cost, may_insert):
        if done == length:
            yield cost, first, node
            return
        yield from onward(first, node, done + 1, cost + penalties.deletion[done], True)
        for arc in leaving[node]:
            spent = cost + arc.cost
            if arc.phone:
                heard = spent + penalties.substitution[arc.phone, done]
                yield from onward(first, arc.end, done + 1, heard, True)
                if done and may_insert and arc.end == node + 1:
                    yield from onward(first, arc.end, done, spent + penalties.insertion, False)
            elif done:
                yield from onward(first, arc.end, done, spent, may_insert)

    return [m for first in range(nodes) for m in onward(first, first, 0, 0, True) if m[2] > first]


@pytest.mark.parametrize("degree", [1, 2, 255])
@pytest.mark.parametrize("seed", range(12))
def test_matches_are_real_paths_and_include_the_best(seed, degree, random_lattice, arcs_of):
    rng, lattice = np.random.default_rng(seed), random_lattice(seed, 8, 4)
    substitution = rng.integers(10, 60, (256, 3))
    substitution[rng.integers(1, 5, 3), range(3)] = 0
    penalties = Penalties(substitution, rng.integers(60, 90, 3), 3, 170, degree)
    found = match(lattice, penalties)
    expected = every_match(arcs_of(lattice), len(lattice.nodes), penalties)
    assert found[:, 2].min() == min(expected)[0]
    for first, end, cost in found:
        assert cost == min(m[0] for m in expected if m[1:] == (first, end))


@pytest.mark.parametrize("seed", range(10))
def test_degree_one_holds_the_best_string_at_no_cost(seed, random_lattice):
    lattice = random_lattice(seed, 20, 4)
    labels = lattice.best_labels()
    substitution = np.ones((256, len(labels)), np.int64)
    substitution[labels, range(len(labels))] = 0
    penalties = Penalties(substitution, np.ones(len(labels), np.int64), 1, 0, 1)
    assert match(lattice, penalties)[:, 2].tolist() == [0]
