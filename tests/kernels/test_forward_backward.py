from collections import Counter

import numpy as np
import pytest

from phonespot.kernels.index.ngram_counts import KEY_BASE, ngram_counts
from phonespot.kernels.lattice.forward_backward import forward_backward
from phonespot.kernels.lattice.lattice_layout import BLANK, LONGEST_PAUSE
from phonespot.recognition.lattice import Lattice


@pytest.mark.parametrize("seed", range(20))
def test_arc_posteriors_equal_sums_over_paths(seed, random_lattice, all_paths):
    lattice = random_lattice(seed)
    expected = np.zeros(len(lattice.arcs))
    for path in all_paths(lattice):
        expected[[arc.number for arc in path.arcs]] += path.probability
    assert forward_backward(lattice.nodes, lattice.arcs)[0] == pytest.approx(expected)


@pytest.mark.parametrize("order", [1, 2, 3, 5])
@pytest.mark.parametrize("seed", range(10))
def test_ngram_counts_equal_sums_over_paths(seed, order, random_lattice, all_paths):
    lattice, expected = random_lattice(seed, steps=8), Counter()
    for path in all_paths(lattice):
        spoken = [arc for arc in path.arcs if arc.phone != BLANK]
        for first in range(len(spoken) - order + 1):
            key = int.from_bytes(bytes(arc.phone for arc in spoken[first : first + order]))
            expected[key, spoken[first].start] += path.probability
    keys, nodes, counts = ngram_counts(lattice.nodes, lattice.arcs, order, 1e-30)
    assert len(keys) == len(expected)
    assert dict(zip(zip(keys, nodes, strict=True), counts, strict=True)) == pytest.approx(expected)


@pytest.mark.parametrize(("pause", "count"), [(LONGEST_PAUSE, 1), (LONGEST_PAUSE + 1, 0)])
def test_ngrams_do_not_cross_a_long_pause(pause, count):
    one, two = (Lattice.from_bytes(bytes([1, 1, 0]), bytes([phone, 1, 0])) for phone in (1, 2))
    lattice = Lattice.joined([one, Lattice.silence(pause), two])
    assert ngram_counts(lattice.nodes, lattice.arcs, 2, 1e-3)[0].tolist() == [KEY_BASE + 2] * count
