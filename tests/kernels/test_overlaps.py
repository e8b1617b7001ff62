import numpy as np
import pytest

from phonespot.kernels.match.overlaps import unbeaten


@pytest.mark.parametrize("seed", range(5))
def test_an_interval_stays_unless_a_better_one_overlaps_it(seed):
    rng = np.random.default_rng(seed)
    groups, starts = np.repeat([0, 1], 15), np.sort(rng.integers(60, size=(2, 15))).ravel()
    ends, scores = starts + rng.integers(1, 8, 30), rng.random(30)
    overlap = (groups == groups[:, None]) & (starts < ends[:, None]) & (ends > starts[:, None])
    expected = ~(overlap & (scores > scores[:, None])).any(1)
    assert unbeaten(groups, starts, ends, scores).tolist() == expected.tolist()
