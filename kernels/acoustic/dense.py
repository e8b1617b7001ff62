"""Single layers of a transformer, for a network whose loop is in Python."""

import numpy as np

from phonespot.kernels.acoustic.activations import exp, gelu, layer_norm
from phonespot.kernels.acoustic.int8_product import Linear, multiply
from phonespot.kernels.acoustic.quantise import Quantised, quantise
from phonespot.kernels.cpu.simd import LANES, filled, load, maximum, store, total
from phonespot.kernels.jit import Floats, bare_kernel


@bare_kernel
def project(
    x: Floats, norm: Floats, layer: Linear, is_activated: bool, room: Quantised, out: Floats
) -> None:
    """out = layer(norm(x)), and then GELU if it is activated. A `norm` without rows is none.

    `out` is padded to whole tiles, and has one more row to work in, which is as wide as x at least.
    """
    rows, width = x.shape
    spare = out[len(out) - 1 :]
    for row in range(rows):
        if len(norm):
            layer_norm(x, row, norm, spare)
            quantise(spare, 0, width, layer.limit, room, row)
        else:
            quantise(x, row, width, layer.limit, room, row)
    multiply(room, rows, layer, out)
    for row in range(rows if is_activated else 0):
        for i in range(0, out.shape[1], LANES):
            store(out, (row, i), gelu(load(out, (row, i))))


@bare_kernel
def softmax(x: Floats, spare: Floats) -> None:
    """Of each row, in place. The rows are whole vectors, and `spare` is one."""
    for row in range(len(x)):
        highest, sums = filled(-np.inf), filled(0)
        for i in range(0, x.shape[1], LANES):
            highest = maximum(highest, load(x, (row, i)))
        store(spare, (0, 0), highest)
        peak = spare[0, 0]
        for lane in range(LANES):
            peak = max(peak, spare[0, lane])
        for i in range(0, x.shape[1], LANES):
            weights = exp(load(x, (row, i)) - peak)
            store(x, (row, i), weights)
            sums += weights
        share = np.float32(1) / total(sums)
        for i in range(0, x.shape[1], LANES):
            store(x, (row, i), load(x, (row, i)) * share)
