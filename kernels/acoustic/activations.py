"""The element-wise and row-wise functions between a network's linear layers."""

import numpy as np

from phonespot.kernels.cpu.simd import (
    LANES,
    Vector,
    filled,
    load,
    maximum,
    minimum,
    power_of_two,
    rough_log2,
    store,
    total,
)
from phonespot.kernels.jit import Floats, inner_kernel

# A minimax cubic, highest power first, whose eighth power is the normal distribution's tail.
_TAIL = (0.005348884, -0.040560379, -0.086653472, 0.916212673)
_TAIL_ENDS = 4.5
_NORM_EPSILON = np.float32(1e-5)
_LOWEST_EXPONENT = -32.0
_LN_2 = float(np.log(2))


@inner_kernel
def gelu(x: Vector) -> Vector:
    """To within 2e-4, which is finer than the bytes that it becomes, and with no division."""
    size = minimum(maximum(x, 0 - x), _TAIL_ENDS)
    a, b, c, d = _TAIL
    tail = ((a * size + b) * size + c) * size + d
    for _ in range(3):
        tail *= tail
    return maximum(x, 0) - size * tail


@inner_kernel
def exp(x: Vector) -> Vector:
    """For x up to 0, to within 1e-5: Taylor's series of exp(x / 32), squared five times."""
    z = maximum(x, _LOWEST_EXPONENT) * (1 / 32)
    result = (((z * (1 / 24) + 1 / 6) * z + 1 / 2) * z + 1) * z + 1
    for _ in range(5):
        result *= result
    return result


@inner_kernel
def log(x: Vector) -> Vector:
    """For positive x: the exponent, and the series of 2 artanh for the rest."""
    exponent = rough_log2(x * 2**0.5)
    rest = x * power_of_two(0 - exponent)
    z = (rest - 1) / (rest + 1)
    square = z * z
    return exponent * _LN_2 + z * (((square * (2 / 7) + 2 / 5) * square + 2 / 3) * square + 2)


@inner_kernel
def layer_norm(x: Floats, row: int, norm: Floats, out: Floats) -> None:
    """From x[row] to out[0]. The rows of `norm` are the gain and the bias."""
    width, sums, squares = norm.shape[1], filled(0), filled(0)
    for i in range(0, width, LANES):
        sums += load(x, (row, i))
    mean = total(sums) / np.float32(width)
    for i in range(0, width, LANES):
        centred = load(x, (row, i)) - mean
        squares += centred * centred
    scale = np.float32(1) / np.sqrt(total(squares) / np.float32(width) + _NORM_EPSILON)
    for i in range(0, width, LANES):
        scaled = (load(x, (row, i)) - mean) * scale
        store(out, (0, i), scaled * load(norm, (0, i)) + load(norm, (1, i)))
