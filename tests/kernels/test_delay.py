import numba
import numpy as np
import pytest

from phonespot.kernels.acoustic.delay import delay


@numba.njit
def delay_in_pieces(rows, ring, piece):
    for done in range(0, len(rows), piece):
        delay(rows[done : done + piece], ring, 16, 32, done)


@pytest.mark.parametrize("late", [0, 2, 3, 7])
def test_rows_come_out_late_whatever_the_pieces(late):
    rows = np.random.default_rng(late).integers(-100, 100, (20, 48)).astype(np.float32)
    expected = rows.copy()
    expected[:, :32] = np.pad(rows, ((late, 0), (0, 0)))[: len(rows), :32]
    ring = np.zeros((late, 48), np.uint16)
    delay_in_pieces(rows, ring, 5)
    assert np.array_equal(rows, expected)
    assert not ring[:, :16].any()
