import numpy as np
import pytest

from phonespot.kernels.lattice.lattice_layout import LONGEST_PAUSE
from phonespot.kernels.lattice.phone_matrix import phone_matrix
from phonespot.kernels.words.word_columns import Prices, context_columns, word_columns
from phonespot.recognition.lattice import Lattice

LABELS, PHONES = 4, 5


def random_prices(seed, is_relative=True):
    rng = np.random.default_rng(seed)
    tables = (LABELS, PHONES + 1), PHONES, (256, 3), PHONES
    return Prices(*map(rng.random, tables), 0.8, is_relative)


def plain_columns(matrix, prices):
    inside, starts, ends = prices.edges[matrix.edges].T
    costs = -np.log(matrix.chances @ prices.weights + 1e-30)
    heard, skips = costs[:, :-1] + inside[:, None] + prices.phones, costs[:, -1]
    gaps = np.where(matrix.is_pause, 0, skips)
    least = np.minimum(heard.min(axis=1), gaps) * prices.is_relative
    own = heard - least[:, None], starts, ends, skips - least, gaps - least
    return *(prices.scale * each for each in own), prices.deletions


def assert_same(columns, expected):
    for own, wanted in zip(columns, expected, strict=True):
        assert own == pytest.approx(wanted)


@pytest.mark.parametrize("is_relative", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_the_costs_are_those_of_the_formulas(seed, is_relative, random_lattice):
    lattice = Lattice.joined([random_lattice(seed, 20), Lattice.silence(LONGEST_PAUSE + 1)])
    matrix, _ = phone_matrix(lattice.nodes, lattice.arcs, LABELS)
    prices = random_prices(seed, is_relative)
    assert_same(word_columns(matrix, prices), plain_columns(matrix, prices))


@pytest.mark.parametrize("seed", range(4))
def test_a_context_is_its_own_nodes_and_its_margins(seed, random_lattice):
    side, own, far = (random_lattice(seed + n, 9) for n in range(3))
    prices, margin = random_prices(seed), len(side.nodes)
    near = Lattice.joined([side, own, side])
    matrix, before = phone_matrix(near.nodes, near.arcs, LABELS)
    lattice, first = Lattice.joined([far, near, far]), len(far.nodes) + margin
    place = first, first + len(own.nodes)
    columns, *inside = context_columns(lattice.nodes, lattice.arcs, *place, margin, prices)
    assert_same(columns, plain_columns(matrix, prices))
    assert inside == [before[margin], before[margin + len(own.nodes)]]
