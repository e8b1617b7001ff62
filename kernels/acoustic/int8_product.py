"""A linear layer with 8-bit weights and 8-bit activations.

The sums are exact integers, so a row's result depends neither on the CPU nor on the other rows.
The inner tile, of four rows by two vectors of outputs, stays in registers for a block of inputs.
"""

from itertools import product
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numpy.typing import NDArray

from phonespot.kernels.acoustic.quantise import (
    BLOCK,
    BLOCK_WORDS,
    FACTOR,
    MAX_INPUTS,
    START,
    TILE_ROWS,
    Quantised,
    norm_limit,
)
from phonespot.kernels.cpu.dot_instructions import DOT, Dot
from phonespot.kernels.cpu.simd import (
    aligned_zeros,
    element,
    floats,
    instruction,
    integers,
    read,
    spread,
    write,
)
from phonespot.kernels.jit import Bytes, Floats, bare_kernel

_TILE_VECTORS = 2
TILE_COLUMNS = _TILE_VECTORS * DOT.lanes
_QUADS = BLOCK // 4
_WORD = ir.IntType(32)


class Linear(NamedTuple):
    weights: Bytes  # (column tiles, blocks, the block's bytes in the order of use)
    scales: Floats  # these two are padded to whole tiles
    bias: Floats
    limit: float  # for `quantise`

    @classmethod
    def of(cls, weights: NDArray[np.int8], scales: Floats, bias: Floats) -> "Linear":
        """x @ (weights * scales).T + bias, for weights of (outputs, inputs)."""
        outputs, inputs = weights.shape
        if inputs % BLOCK or inputs > MAX_INPUTS:
            wanted = f"a multiple of {BLOCK} inputs up to {MAX_INPUTS}"
            raise ValueError(f"a layer needs {wanted}, not {inputs}")
        padding = (0, -outputs % TILE_COLUMNS)
        packed = pack_weights(np.pad(weights, (padding, (0, 0))), DOT)
        return cls(packed, np.pad(scales, padding), np.pad(bias, padding), norm_limit(weights))


def pack_weights(weights: NDArray[np.int8], dot: Dot) -> Bytes:
    columns, inputs = _TILE_VECTORS * dot.lanes, weights.shape[1]
    quads = weights.view(np.int32).reshape(-1, columns, inputs // 4).transpose(0, 2, 1)
    packed = aligned_zeros((len(quads), inputs // BLOCK, columns * BLOCK), np.uint8)
    packed.view(np.int32).reshape(quads.shape)[:] = quads
    packed += np.uint8(dot.weight_offset)
    return packed


def _prefetch(builder: Any, address: Any) -> None:
    kind = ir.FunctionType(ir.VoidType(), [address.type, _WORD, _WORD, _WORD])
    prefetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(prefetch, [address, _WORD(0), _WORD(2), _WORD(1)])  # read, into L2, data


def emit_sums(builder: Any, dot: Dot, words: Any, weights: Any, blocks: Any, ahead: Any) -> Any:
    """One tile's sums by (row, vector). The weights outgrow the cache, so it fetches `ahead`."""
    vector, index = integers(32, dot.lanes), blocks.type
    places = list(product(range(TILE_ROWS), range(_TILE_VECTORS)))
    totals = {place: cgutils.alloca_once_value(builder, vector(None)) for place in places}
    block_bytes = _TILE_VECTORS * dot.lanes * BLOCK

    def at(base: Any, size: int, offset: int) -> Any:
        return builder.gep(base, [builder.add(builder.mul(loop.index, index(size)), index(offset))])

    def word(row: int, number: int) -> Any:
        address = at(words, TILE_ROWS * BLOCK_WORDS, row * BLOCK_WORDS + number)
        return spread(builder, builder.load(address), dot.lanes)

    with cgutils.for_range(builder, blocks) as loop:
        for line in range(0, block_bytes // TILE_ROWS, 64):
            _prefetch(builder, at(ahead, block_bytes // TILE_ROWS, line))
        sums = {(row, column): word(row, START) for row, column in places}
        for quad in range(_QUADS):
            offsets = ((quad * _TILE_VECTORS + n) * 4 * dot.lanes for n in range(_TILE_VECTORS))
            columns = [read(builder, at(weights, block_bytes, n), vector) for n in offsets]
            for row in range(TILE_ROWS):
                inputs = word(row, quad)
                for n, column in enumerate(columns):
                    sums[row, n] = dot.add_products(builder, sums[row, n], column, inputs)
        for (row, column), slot in totals.items():
            scaled = dot.multiply(builder, sums[row, column], word(row, FACTOR))
            builder.store(builder.add(builder.load(slot), scaled), slot)
    return {place: builder.load(slot) for place, slot in totals.items()}


@instruction(types.void)
def _multiply_tile(context: Any, builder: Any, kinds: Any, *arguments: Any) -> None:
    """Takes the number of blocks, the outputs' width, and then places as (array, index)."""
    blocks, width = arguments[:2]
    words, steps, weights, ahead, scales, bias, out = (
        element(context, builder, kind, cgutils.unpack_tuple(builder, place))
        for kind, place in zip(kinds[2:], arguments[2:], strict=True)
    )
    vector, index = floats(DOT.lanes), width.type
    for (row, column), sums in emit_sums(builder, DOT, words, weights, blocks, ahead).items():
        first = index(column * DOT.lanes)
        step = spread(builder, builder.load(builder.gep(steps, [index(row)])), DOT.lanes)
        scale, shift = (read(builder, builder.gep(v, [first]), vector) for v in (scales, bias))
        scaled = builder.fmul(builder.fmul(builder.sitofp(sums, vector), step), scale)
        target = builder.gep(out, [builder.add(builder.mul(width, index(row)), first)])
        write(builder, target, builder.fadd(scaled, shift))


@bare_kernel
def multiply(x: Quantised, rows: int, layer: Linear, out: Floats) -> None:
    """Writes the top left of `out`, with rows and columns up to whole tiles."""
    weights, scales, bias, _ = layer
    tiles, blocks, block_bytes = weights.shape
    row_tiles, width = -(-rows // TILE_ROWS), out.shape[1]
    for tile in range(tiles):
        column = tile * TILE_COLUMNS
        for row_tile in range(row_tiles):
            row, share = row_tile * TILE_ROWS, min(row_tile, TILE_ROWS - 1)
            _multiply_tile(
                blocks,
                width,
                (x.words, (row_tile, 0, 0, 0)),
                (x.steps, (row,)),
                (weights, (tile, 0, 0)),
                (weights, (tile + 1, 0, share * blocks * block_bytes // TILE_ROWS)),
                (scales, (column,)),
                (bias, (column,)),
                (out, (row, column)),
            )
