"""A product of two float matrices, taken in bytes. Training uses it, in both directions."""

import numpy as np

from phonespot.kernels.acoustic.int8_product import TILE_COLUMNS, Linear, multiply
from phonespot.kernels.acoustic.quantise import (
    BLOCK,
    MAX_INPUTS,
    TILE_ROWS,
    Quantised,
    norm_limit,
    quantise,
)
from phonespot.kernels.cpu.dot_instructions import DOT
from phonespot.kernels.cpu.simd import aligned_zeros
from phonespot.kernels.jit import Bytes, Floats, bare_kernel, kernel

_PEAK = 127
_SAFE_LIMIT = norm_limit(np.full((1, BLOCK), _PEAK, np.int8))
_ROUNDER = np.float32(1.5 * 2**23)
_WEIGHT_OFFSET = DOT.weight_offset
_ROWS_AT_ONCE = 128  # their bytes stay in the second-level cache


@kernel
def _pack(right: Floats, scales: Floats, packed: Bytes) -> None:
    """Four rows of a column go into one word, as `pack_weights` lays them."""
    inputs, outputs = right.shape
    for row in range(inputs):
        for column in range(outputs):
            size = abs(right[row, column])
            scales[column] = size if size > scales[column] else scales[column]
    scales[:] = np.maximum(scales, np.float32(1e-20)) / np.float32(_PEAK)
    gains, words = np.float32(1) / scales, packed.reshape(len(packed), -1).view(np.int32)
    rounded, quad = np.zeros(outputs, np.float32), np.zeros(outputs, np.int32)
    bits = rounded.view(np.int32)
    for first in range(0, inputs, 4):
        quad[:] = 0
        for part in range(4):
            for column in range(outputs):
                rounded[column] = right[first + part, column] * gains[column] + _ROUNDER
            for column in range(outputs):
                quad[column] |= np.int32((bits[column] + _WEIGHT_OFFSET) & 0xFF) << 8 * part
        for tile in range(len(words)):
            source, target = quad[tile * TILE_COLUMNS :], words[tile, first // 4 * TILE_COLUMNS :]
            for column in range(TILE_COLUMNS):
                target[column] = source[column]


def fits(*sizes: int) -> bool:
    return all(size % BLOCK == 0 and size <= MAX_INPUTS for size in sizes)


def right_factor(right: Floats) -> Linear:
    """(inputs, outputs), rounded with one scale for each output."""
    inputs, outputs = right.shape
    if not fits(inputs, outputs):
        raise ValueError(f"a factor of {inputs} by {outputs} is not made of whole blocks")
    blocks, tiles = inputs // BLOCK, outputs // TILE_COLUMNS
    packed = aligned_zeros((tiles, blocks, TILE_COLUMNS * BLOCK), np.uint8)
    scales = np.zeros(outputs, np.float32)
    _pack(np.ascontiguousarray(right), scales, packed)
    return Linear(packed, scales, np.zeros_like(scales), _SAFE_LIMIT)


@bare_kernel
def _times(left: Floats, right: Linear, room: Quantised, out: Floats) -> None:
    for first in range(0, len(left), _ROWS_AT_ONCE):
        rows = min(_ROWS_AT_ONCE, len(left) - first)
        for row in range(rows):
            quantise(left, first + row, left.shape[1], right.limit, room, row)
        multiply(room, rows, right, out[first:])


@bare_kernel
def _transpose(matrix: Floats, out: Floats) -> None:
    for first in range(0, len(matrix), 8):
        strip = matrix[first : first + 8]
        for column in range(matrix.shape[1]):
            target = out[column, first:]
            for row in range(len(strip)):
                target[row] = strip[row, column]


def transposed(matrix: Floats) -> Floats:
    out = np.empty(matrix.shape[::-1], np.float32)
    _transpose(np.ascontiguousarray(matrix), out)
    return out


def product(left: Floats, right: Linear) -> Floats:
    if left.shape[1] != (inputs := right.weights.shape[1] * BLOCK):
        raise ValueError(f"the left factor needs {inputs} columns, not {left.shape[1]}")
    out = np.empty((-(-len(left) // TILE_ROWS) * TILE_ROWS, len(right.scales)), np.float32)
    _times(np.ascontiguousarray(left), right, Quantised.room(_ROWS_AT_ONCE, inputs), out)
    return out[: len(left)]
