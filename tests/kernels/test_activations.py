import numba
import numpy as np
from scipy import special

from phonespot.kernels.acoustic.activations import exp, gelu, layer_norm, log
from phonespot.kernels.cpu.simd import LANES, load, store


@numba.njit
def mapped(function, x):
    out = np.empty_like(x)
    for i in range(0, len(x), LANES):
        store(out, (i,), function(load(x, (i,))))
    return out


def test_gelu():
    x = np.append(np.linspace(-9, 9, 1022), [-1e4, 1e4]).astype(np.float32)
    np.testing.assert_allclose(mapped(gelu, x), x * special.ndtr(x), atol=2e-4)


def test_exp():
    x = np.append(np.linspace(-40, 0, 1023), -1e30).astype(np.float32)
    np.testing.assert_allclose(mapped(exp, x), np.exp(x), atol=1e-5)


def test_log():
    x = np.geomspace(1e-9, 1e15, 1024, dtype=np.float32)
    np.testing.assert_allclose(mapped(log, x), np.log(x), atol=1e-5)


def test_layer_norm():
    x, norm = np.random.default_rng(0).normal(4, 9, (2, 2, 48)).astype(np.float32)
    out = np.zeros((1, 48), np.float32)
    numba.njit(lambda *arguments: layer_norm(*arguments))(x, 1, norm, out)
    expected = (x[1] - x[1].mean()) / x[1].std() * norm[0] + norm[1]
    np.testing.assert_allclose(out[0], expected, atol=1e-4)
