"""Rounds a row of activations to bytes, in blocks of 32 that each have their own scale.

A block's scale is the row's `step` times a whole factor, so a layer's sums stay exact integers, and
one large activation coarsens only its own block.

A block has two halves, which take its inputs two at a time in turn. The scale bounds the Euclidean
norm of each half, not its peak. By Cauchy-Schwarz, the sum of a half's products with any weights
then fits 16 bits, which halves the multiplications on CPUs that have no dot-product instruction.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numpy.typing import NDArray

from phonespot.kernels.cpu.dot_instructions import DOT
from phonespot.kernels.cpu.simd import (
    LANES,
    aligned_zeros,
    element,
    instruction,
    integers,
    load,
    pick,
    write,
)
from phonespot.kernels.jit import Floats, Ints, inner_kernel

BLOCK = 2 * LANES
TILE_ROWS = 4
# A block is stored as 32-bit words: its bytes, what its sums start from, and its factor.
START, FACTOR, BLOCK_WORDS = 8, 9, 10
_MAX_FACTOR = 255
# With more inputs, a sum of blocks could overflow 32 bits.
MAX_INPUTS = 2**31 // (2**16 * (_MAX_FACTOR + 1)) * BLOCK

# Two inputs of a half then sum to at most 128, so their products with bytes cannot saturate.
_MAX_NORM = 90
_ROUNDING_NORM = 2.01  # of 16 errors of a half
_TINY = np.float32(1e-20)
_ROUNDER = np.float32(1.5 * 2**23)  # adding it leaves the nearest integer in a float's low bits
_WEIGHT_OFFSET, _HAS_SHORT_SUMS = DOT.weight_offset, DOT.sum_bits == 16


class Quantised(NamedTuple):
    """Room for the inputs of a layer."""

    words: Ints  # (row tiles, blocks, rows of the tile, BLOCK_WORDS)
    steps: Floats  # by row
    norms: Floats  # by block, of the row at hand

    @classmethod
    def room(cls, rows: int, inputs: int) -> "Quantised":
        tiles, blocks = -(-rows // TILE_ROWS), inputs // BLOCK
        words = aligned_zeros((tiles, blocks, TILE_ROWS, BLOCK_WORDS), np.int32)
        return cls(words, aligned_zeros((tiles * TILE_ROWS,)), aligned_zeros((blocks,)))


def norm_limit(weights: NDArray[np.int8]) -> float:
    """The norm to which half blocks are scaled for these weights, (outputs, inputs)."""
    halves = weights.reshape(-1, BLOCK // 4, 2, 2)
    largest = np.einsum("bqhi,bqhi->bh", halves, halves, dtype=np.int32).max(initial=1)
    return min(_MAX_NORM, 32767 / float(largest) ** 0.5) - _ROUNDING_NORM


def _half_sums(builder: Any, add: Any, vector: Any) -> list[Any]:
    for width in (8, 4):
        vector = add(*(pick(builder, vector, range(n, n + width)) for n in (0, width)))
    vector = add(vector, pick(builder, vector, [1, 0, 3, 2]))
    return [builder.extract_element(vector, ir.IntType(32)(lane)) for lane in (0, 2)]


@instruction(types.float32)
def _larger_half_sum(_context: Any, builder: Any, _kinds: Any, vector: Any) -> Any:
    first, second = _half_sums(builder, builder.fadd, vector)
    return builder.select(builder.fcmp_ordered(">", first, second), first, second)


@instruction(types.UniTuple(types.int32, 2))
def _store_bytes(context: Any, builder: Any, kinds: Any, *arguments: Any) -> Any:
    """Stores the low bytes of two vectors. Returns the halves' sums, right in their low 22 bits."""
    low, high = (builder.bitcast(vector, integers(32)) for vector in arguments[2:])
    both = builder.shuffle_vector(low, high, integers(32, BLOCK)(list(range(BLOCK))))
    address = element(context, builder, kinds, arguments)
    write(builder, address, builder.trunc(both, integers(8, BLOCK)))
    sums = _half_sums(builder, builder.add, builder.add(low, high))
    return context.make_tuple(builder, types.UniTuple(types.int32, 2), sums)


@inner_kernel
def quantise(x: Floats, first: int, inputs: int, limit: float, into: Quantised, row: int) -> None:
    """Make the `inputs` values from the start of x[first] on a row of `into`."""
    words, steps, norms = into
    blocks, tile, place, peak = inputs // BLOCK, row // TILE_ROWS, row % TILE_ROWS, _TINY
    for block in range(blocks):
        low, high = load(x, (first, block * BLOCK)), load(x, (first, block * BLOCK + LANES))
        norms[block] = _larger_half_sum(low * low + high * high)
        peak = norms[block] if norms[block] > peak else peak
    per_norm = np.float32(_MAX_FACTOR) / np.sqrt(peak)
    for block in range(blocks):
        norms[block] = np.float32(np.int32(np.sqrt(norms[block]) * per_norm) + np.int32(1))
    per_step = per_norm * np.float32(limit)
    steps[row] = np.float32(1) / per_step
    for block in range(blocks):
        scale, factor = per_step / norms[block], np.int32(norms[block])
        low = load(x, (first, block * BLOCK)) * scale + _ROUNDER
        high = load(x, (first, block * BLOCK + LANES)) * scale + _ROUNDER
        even, odd = _store_bytes(words, (tile, block, place, 0), low, high)
        if _HAS_SHORT_SUMS:
            start = (-_WEIGHT_OFFSET * even & 0xFFFF) | -_WEIGHT_OFFSET * odd << 16
            factor *= 0x10001
        else:
            start = -_WEIGHT_OFFSET * np.int16(even + odd)
        words[tile, block, place, START], words[tile, block, place, FACTOR] = start, factor
