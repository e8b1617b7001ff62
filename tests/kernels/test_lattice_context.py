import numpy as np
import pytest

from phonespot.kernels.lattice.lattice_context import whole_context
from phonespot.kernels.lattice.lattice_layout import COST, DEGREE, SPAN


@pytest.mark.parametrize("seed", range(4))
def test_a_context_starts_on_the_best_path_and_no_arc_leaves_it(seed, random_lattice):
    lattice = random_lattice(seed, steps=30, phones=4)
    sources = np.repeat(np.arange(len(lattice.nodes)), lattice.nodes[:, DEGREE])
    for first in range(len(lattice.nodes) - 8):
        latest, end, arc = first + 2, first + 8, sources.searchsorted(first)
        start, arcs = whole_context(lattice.nodes, lattice.arcs, first, end, arc, latest)
        assert start == sources[arc:][lattice.arcs[arc:, COST] == 0].min(initial=latest)
        inside = (sources >= start) & (sources < end)
        expected = lattice.arcs[inside]
        expected[:, SPAN] = np.minimum(expected[:, SPAN], end - sources[inside])
        assert np.array_equal(arcs, expected)
