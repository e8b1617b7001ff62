import numpy as np
import pytest

from phonespot.kernels.cpu.lanes import FULL
from phonespot.kernels.index.marks import SCORE_BITS, SCORES
from phonespot.kernels.match.lattice_match import (
    COST_UNIT,
    END_NODE,
    TOTAL_COST,
    Pattern,
    match_lattice,
)
from phonespot.kernels.match.rough_match import STRIDE, rough_match
from phonespot.search.shortlist import rough_tables


def random_pattern(rng, phones):
    """Two deletions cost more than a byte holds, so the rough match leaves no path out."""
    substitution = rng.integers(10, 40, (256, phones))
    substitution[rng.integers(1, 5, phones), np.arange(phones)] = 0
    edges, pause = rng.integers(4, size=(2, 256, phones))
    tables = substitution, edges, pause, rng.integers(10, 40, 256), np.full(phones, 130)
    return Pattern(*(table * COST_UNIT for table in tables), FULL, 1000)


@pytest.mark.parametrize("count", [1, 3, 9], ids=["alone", "side by side", "two vectors"])
@pytest.mark.parametrize("seed", range(12))
def test_the_best_mark_has_the_cost_and_place_of_the_full_match(seed, count, random_lattice):
    rng, lattice = np.random.default_rng(seed), random_lattice(seed, steps=60, phones=4)
    patterns = [random_pattern(rng, rng.integers(4, 8)) for _ in range(count)]
    whole = np.array([[0, len(lattice.nodes), 0, 0]])
    full = np.concatenate([match_lattice(lattice.nodes, lattice.arcs, whole, p) for p in patterns])
    tables, tally = rough_tables([(p, 0) for p in patterns]), np.zeros(SCORES, np.int64)
    marks = rough_match(lattice.nodes, lattice.arcs, whole, tables, tally, 1000)

    best, mark = full[:, TOTAL_COST].min(), marks[(marks % SCORES).argmax()]
    assert FULL - mark % SCORES == best
    distances = full[full[:, TOTAL_COST] == best, END_NODE] - (mark >> SCORE_BITS)
    assert ((distances >= 0) & (distances < STRIDE)).any()
    assert np.array_equal(tally, np.bincount(marks % SCORES, minlength=SCORES))


def test_a_deletion_is_counted(random_lattice):
    lattice, pattern = random_lattice(0, 60, 4), random_pattern(np.random.default_rng(0), 5)
    pattern.substitution[:, 2], pattern.deletion[2] = FULL * COST_UNIT, 7 * COST_UNIT
    whole, tally = np.array([[0, len(lattice.nodes), 0, 0]]), np.zeros(SCORES, np.int64)
    full = match_lattice(lattice.nodes, lattice.arcs, whole, pattern)
    marks = rough_match(lattice.nodes, lattice.arcs, whole, rough_tables([(pattern, 0)]), tally, 9)
    assert FULL - (marks % SCORES).max() == full[:, TOTAL_COST].min()
