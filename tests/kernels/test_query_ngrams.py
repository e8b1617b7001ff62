from collections import Counter, defaultdict

import numpy as np
import pytest

from phonespot.kernels.match.query_ngrams import query_ngrams, window_gains
from phonespot.search.methods.ngram import arc_chances


def found_in(lattice, query, orders, floor):
    chances = arc_chances(lattice)
    chances.flags.writeable = False
    return query_ngrams(lattice.nodes, lattice.arcs, chances, np.array(query), orders, floor)


@pytest.mark.parametrize("seed", range(15))
def test_counts_are_the_expectation_over_all_paths(seed, random_lattice, all_paths):
    lattice, query = (
        random_lattice(seed, 8, 3),
        np.random.default_rng(seed).integers(1, 4, 5).tolist(),
    )
    expected = Counter()
    for path in all_paths(lattice):
        heard = [arc for arc in path.arcs if arc.phone]
        for at, arc in enumerate(heard):
            for order in (1, 2, 3):
                for place in range(len(query) - order + 1):
                    if path.phones[at : at + order] == query[place : place + order]:
                        expected[place, order, arc.start] += path.probability
    found = found_in(lattice, query, (1, 3), 1e-30)
    assert {tuple(row[:3]): row[4] for row in found} == pytest.approx(dict(expected), rel=1e-4)
    assert (found[:, 3] >= found[:, 2] + found[:, 1]).all()
    assert np.array_equal(found_in(lattice, query, (2, 3), 1e-30), found[found[:, 1] >= 2])
    assert (found_in(lattice, query, (1, 3), 0.05)[:, 4] >= 0.05).all()


@pytest.mark.parametrize("seed", range(10))
def test_gains_are_sums_of_log_counts_in_each_window(seed):
    rng = np.random.default_rng(seed)
    places, firsts = np.sort(rng.random(30) * 40), rng.integers(0, 40, 30)
    pieces = rng.integers(0, 3, 30), rng.integers(2, 4, 30)
    ngrams = np.column_stack([*pieces, firsts, firsts + 3, rng.random(30) ** 2])
    for opening, window in enumerate(window_gains(ngrams, places, 6.0, 0.1, 1e-5)):
        members = defaultdict(list)
        for row in ngrams[opening:][places[opening:] <= places[opening] + 6]:
            members[row[0], row[1]].append((row[4], row[2], row[3]))
        kept = [(sum(m[0] for m in each), max(each)) for each in members.values()]
        kept = [(count, best) for count, best in kept if count >= 0.1]
        assert window[2] == pytest.approx(sum(np.log(min(count, 1) / 1e-5) for count, _ in kept))
        if kept:
            assert window[0] == min(best[1] for _, best in kept)
            assert window[1] == max(best[2] for _, best in kept)
