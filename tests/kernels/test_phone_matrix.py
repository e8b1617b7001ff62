import numpy as np
import pytest

from phonespot.kernels.lattice.confusion_network import LEAST_POSTERIOR, PAUSE
from phonespot.kernels.lattice.lattice_layout import EDGES, LONGEST_PAUSE
from phonespot.kernels.lattice.phone_matrix import phone_matrix
from phonespot.recognition.lattice import Lattice
from phonespot.search.methods.networks import as_matrix, phone_network

NO_ARCS = Lattice(np.array([[1, 0, 0]], np.uint8), np.zeros((0, 3), np.uint8))


@pytest.mark.parametrize("seed", range(15))
def test_the_matrix_is_that_of_the_phone_network(seed, random_lattice):
    pause = Lattice.silence(LONGEST_PAUSE + seed % 2)
    pieces = [*[NO_ARCS] * (seed % 3), random_lattice(seed, 30, 5), pause, random_lattice(seed + 1)]
    lattice = Lattice.joined(pieces)
    heads, expected = as_matrix(phone_network(lattice), 6)
    matrix, before = phone_matrix(lattice.nodes, lattice.arcs, 6)
    assert matrix.chances == pytest.approx(expected, abs=LEAST_POSTERIOR)
    assert matrix.edges.tolist() == lattice.nodes[heads["first_node"], EDGES].tolist()
    assert matrix.is_pause.tolist() == (heads["label"] == PAUSE).tolist()
    assert matrix.is_pause.sum() == seed % 2
    assert before.tolist() == heads["column"].searchsorted(range(len(lattice.nodes) + 1)).tolist()


@pytest.mark.parametrize("lattice", [Lattice.silence(0), Lattice.silence(3), NO_ARCS])
def test_a_lattice_without_phones_has_no_columns(lattice):
    matrix, before = phone_matrix(lattice.nodes, lattice.arcs, 6)
    assert matrix.chances.shape == (0, 6) and not before.any()
