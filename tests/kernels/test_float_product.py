import numpy as np
import pytest

from phonespot.kernels.acoustic.float_product import product, right_factor, transposed


@pytest.mark.parametrize("rows", [1, 37, 300])
def test_the_product_is_near_that_of_floats_at_any_scale(rows):
    rng = np.random.default_rng(rows)
    row_scales, column_scales = 10 ** rng.uniform(-6, 2, (rows, 1)), 10 ** rng.uniform(-3, 1, 192)
    left = (rng.standard_normal((rows, 384)) * row_scales).astype(np.float32)
    right = (rng.standard_normal((384, 192)) * column_scales).astype(np.float32)
    errors = (product(left, right_factor(right)) - left @ right) / row_scales / column_scales
    assert errors.std() < 0.03 * 384**0.5


def test_a_matrix_is_turned_over():
    matrix = np.arange(35 * 13, dtype=np.float32).reshape(35, 13)
    assert np.array_equal(transposed(matrix), matrix.T)


def test_factors_of_the_wrong_size_are_refused():
    with pytest.raises(ValueError, match="whole blocks"):
        right_factor(np.ones((384, 42), np.float32))
    with pytest.raises(ValueError, match="needs 384 columns"):
        product(np.ones((4, 192), np.float32), right_factor(np.ones((384, 192), np.float32)))
