"""The whole network on a batch of chunks, in one call that allocates nothing.

The chunks' rows go through each product together, so the weights are read once for the batch.
Attention takes the chunks in order: they may be of one stream or of several. What lies between two
products is done a row at a time, on the way to the next product's bytes.
"""

from typing import NamedTuple

from phonespot.kernels.acoustic.activations import gelu, layer_norm
from phonespot.kernels.acoustic.attention import AttentionRoom, History, attend
from phonespot.kernels.acoustic.delay import delay
from phonespot.kernels.acoustic.int8_product import Linear, multiply
from phonespot.kernels.acoustic.quantise import Quantised, quantise
from phonespot.kernels.cpu.simd import LANES, filled, load, store, total
from phonespot.kernels.jit import Floats, Longs, bare_kernel, inner_kernel

# Both convolutions span three inputs. The second one, and then the first block, halve the rate.
TAPS = 3


class Idle(NamedTuple):
    """Tells a step inside a pause, for which the feed-forward layers are not worth running."""

    weights: Floats  # (1, width)
    bias: float
    feed: Floats  # (1, width): it stands in for their output


class Block(NamedTuple):
    attention_norm: Floats
    query_key_value: Linear
    bias: Floats
    attention_out: Linear
    feed_norm: Floats
    idle: Idle
    feed_in: Linear
    feed_out: Linear
    delay: int  # inputs


class Encoder(NamedTuple):
    to_bands: Floats  # (cepstra and then the offset, bands)
    frame_in: Linear
    pair_in: Linear
    positions: Floats  # (inputs of the first block, width)
    blocks: tuple[Block, ...]
    history: int  # inputs


class Room(NamedTuple):
    """All that is written between a batch's cepstra and its logits."""

    bands: Floats  # (frames of one chunk, bands)
    x: Floats  # the residual stream, (rows, width)
    narrow: Floats  # (rows, width)
    wide: Floats  # (rows, the most outputs of a layer)
    quantised: Quantised
    attention: AttentionRoom
    busy: Longs  # the rows that are not idle


@inner_kernel
def _gelu_row(x: Floats, row: int, width: int) -> None:
    for i in range(0, width, LANES):
        store(x, (row, i), gelu(load(x, (row, i))))


@inner_kernel
def _add_row(x: Floats, row: int, other: Floats, other_row: int, out: Floats, out_row: int) -> None:
    for i in range(0, out.shape[1], LANES):
        store(out, (out_row, i), load(x, (row, i)) + load(other, (other_row, i)))


@inner_kernel
def _project(rows: int, norm: Floats, layer: Linear, room: Room) -> None:
    """wide = layer(norm(x))"""
    for row in range(rows):
        layer_norm(room.x, row, norm, room.narrow)
        quantise(room.narrow, 0, norm.shape[1], layer.limit, room.quantised, row)
    multiply(room.quantised, rows, layer, room.wide)


@inner_kernel
def _to_bands(cepstra: Floats, weights: Floats, bands: Floats) -> None:
    for frame in range(len(cepstra)):
        for band in range(0, bands.shape[1], LANES):
            sums = load(weights, (len(weights) - 1, band))
            for i in range(cepstra.shape[1]):
                sums += load(weights, (i, band)) * cepstra[frame, i]
            store(bands, (frame, band), sums)


@inner_kernel
def _convolve(cepstra: Floats, ages: Longs, encoder: Encoder, room: Room) -> None:
    """The rows of a window lie together in memory, so it is read as one long row."""
    bands, x, narrow, _, quantised, _, _ = room
    frame_in, pair_in, width = encoder.frame_in, encoder.pair_in, x.shape[1]
    frames = cepstra.shape[1] - TAPS + 1
    inputs = frames // 2
    for chunk in range(len(cepstra)):
        _to_bands(cepstra[chunk], encoder.to_bands, bands)
        for n in range(frames):
            quantise(bands, n, TAPS * bands.shape[1], frame_in.limit, quantised, chunk * frames + n)
    multiply(quantised, len(cepstra) * frames, frame_in, narrow)
    for chunk in range(len(cepstra)):
        top = chunk * frames
        for n in range(frames):
            _gelu_row(narrow, top + n, width)
        for n in range(inputs):
            row = chunk * inputs + n
            quantise(narrow, top + 2 * n, TAPS * width, pair_in.limit, quantised, row)
    multiply(quantised, len(cepstra) * inputs, pair_in, x)
    for row in range(len(cepstra) * inputs):
        position = ages[row // inputs] * inputs % len(encoder.positions) + row % inputs
        _gelu_row(x, row, width)
        _add_row(x, row, encoder.positions, position, x, row)


@inner_kernel
def _is_idle(x: Floats, idle: Idle) -> bool:
    sums = filled(0)
    for i in range(0, x.shape[1], LANES):
        sums += load(x, (0, i)) * load(idle.weights, (0, i))
    return bool(total(sums) + idle.bias > 0)


@inner_kernel
def _feed_forward(rows: int, block: Block, room: Room) -> None:
    _, x, narrow, wide, quantised, _, busy = room
    hidden, count = len(block.feed_in.bias), 0
    for row in range(rows):
        layer_norm(x, row, block.feed_norm, narrow)
        if _is_idle(narrow, block.idle):
            _add_row(x, row, block.idle.feed, 0, x, row)
        else:
            quantise(narrow, 0, x.shape[1], block.feed_in.limit, quantised, count)
            busy[count], count = row, count + 1
    multiply(quantised, count, block.feed_in, wide)
    for n in range(count):
        _gelu_row(wide, n, hidden)
        quantise(wide, n, hidden, block.feed_out.limit, quantised, n)
    multiply(quantised, count, block.feed_out, narrow)
    for n in range(count):
        _add_row(x, busy[n], narrow, n, x, busy[n])


@bare_kernel
def run_chunks(
    cepstra: Floats,
    histories: tuple[History, ...],
    ages: Longs,
    encoder: Encoder,
    head: tuple[Floats, Linear],
    room: Room,
) -> None:
    """Leaves each step's logits in a row of `room.wide`.

    `cepstra` is (chunks, frames, coefficients). For each chunk, `histories` has its stream's, by
    block, and `ages` has how many chunks of that stream came before it. A block's history is its
    keys and values, and then the queries and the residuals that it has delayed.
    """
    _, x, narrow, wide, quantised, attention, _ = room
    _convolve(cepstra, ages, encoder, room)
    chunks, steps = len(cepstra), encoder.blocks[0].bias.shape[2]
    rows = chunks * steps
    for number in range(len(encoder.blocks)):
        block, stride = encoder.blocks[number], 1 if number else 2
        inputs = steps * stride
        _project(rows * stride, block.attention_norm, block.query_key_value, room)
        for n in range(chunks):
            own, done, width = slice(n * inputs, (n + 1) * inputs), ages[n] * inputs, x.shape[1]
            history = histories[n][number][: encoder.history]
            waiting = histories[n][number][encoder.history :][: block.delay]
            delay(wide[own], waiting, 0, width, done)
            delay(x[own], waiting, width, width, done)
            attend(wide[own], history, done, block.bias, attention, narrow)
            for step in range(steps):
                limit = block.attention_out.limit
                quantise(narrow, step, width, limit, quantised, n * steps + step)
        multiply(quantised, rows, block.attention_out, narrow)
        for row in range(rows):
            _add_row(x, (row + 1) * stride - 1, narrow, row, x, row)
        _feed_forward(rows, block, room)
    _project(rows, head[0], head[1], room)
