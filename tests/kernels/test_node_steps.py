import numpy as np

from phonespot.kernels.lattice.lattice_layout import STEPS
from phonespot.kernels.lattice.node_steps import steps_between
from phonespot.recognition.lattice import Lattice


def test_steps_are_differences_of_the_running_sum(random_lattice):
    lattice = Lattice.joined([random_lattice(0, 20), Lattice.silence(700), random_lattice(1, 20)])
    runs = np.sort(np.random.default_rng(0).integers(len(lattice.nodes) + 1, size=(2, 50)), axis=0)
    times = np.append(0, lattice.nodes[:, STEPS].astype(int).cumsum())
    assert np.array_equal(steps_between(lattice.nodes, *runs), times[runs[1]] - times[runs[0]])
