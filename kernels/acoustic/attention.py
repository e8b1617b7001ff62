"""Multi-head attention of one chunk of steps over itself and the steps just before it.

The queries lie along the vectors' lanes, so the softmax needs no sum across a vector.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phonespot.kernels.acoustic.activations import exp
from phonespot.kernels.cpu.simd import LANES, aligned_zeros, filled, load, maximum, store
from phonespot.kernels.jit import Floats, inner_kernel

History = NDArray[np.uint16]  # bfloat16, which is finer than the products that make it

# Keys, and then queries, taken at a time: their sums are independent, and stay in registers.
_TOGETHER = 4


class AttentionRoom(NamedTuple):
    seen: Floats  # (earlier and own inputs, keys | values), of one head
    queries: Floats  # (head size, LANES)
    weights: Floats  # (earlier and own inputs, LANES)

    @classmethod
    def of(cls, inputs: int, size: int) -> "AttentionRoom":
        return cls(*map(aligned_zeros, [(inputs, 2 * size), (size, LANES), (inputs, LANES)]))


def bias_table(distance_bias: Floats, inputs: int, stride: int) -> Floats:
    """From (heads, key minus query, furthest back first) to (heads, keys, queries)."""
    keys, queries = np.arange(distance_bias.shape[1] - inputs + 1), np.arange(inputs)
    distances = keys[:, None] - queries[stride - 1 :: stride] + inputs - 1
    return np.ascontiguousarray(distance_bias[:, distances])


@inner_kernel
def _recall(projected: Floats, history: History, done: int, head: int, seen: Floats) -> None:
    """Fill `seen` with a head's keys and values, and write the new ones over the oldest."""
    earlier, width, size = len(history), history.shape[1] // 2, seen.shape[1] // 2
    for part in range(2):
        column, place = part * width + head * size, done % earlier
        for key in range(earlier):
            for i in range(0, size, LANES):
                store(seen, (key, part * size + i), load(history, (place, column + i)))
            place = place + 1 if place + 1 < earlier else 0
        for step in range(len(projected)):
            for i in range(0, size, LANES):
                new = load(projected, (step, width + column + i))
                store(seen, (earlier + step, part * size + i), new)
                store(history, (place, column + i), new)
            place = place + 1 if place + 1 < earlier else 0


@inner_kernel
def _weigh(room: AttentionRoom, first: int, bias: Floats, top: int) -> None:
    """The softmax over the keys from `first`, for the queries from `top`."""
    seen, queries, weights = room
    best, sums = filled(-np.inf), filled(0)
    for key in range(first, len(bias), _TOGETHER):
        a, b = load(bias, (key, top)), load(bias, (key + 1, top))
        c, d = load(bias, (key + 2, top)), load(bias, (key + 3, top))
        for i in range(np.uintp(len(queries))):
            query, at = load(queries, (i, 0)), np.uintp(key)
            a, b = a + query * seen[at, i], b + query * seen[np.uintp(key + 1), i]
            c, d = c + query * seen[np.uintp(key + 2), i], d + query * seen[np.uintp(key + 3), i]
        for n, scores in enumerate((a, b, c, d)):
            store(weights, (key + n, 0), scores)
            best = maximum(best, scores)
    for key in range(first, len(bias)):
        weight = exp(load(weights, (key, 0)) - best)
        store(weights, (key, 0), weight)
        sums += weight
    share = 1 / sums
    for key in range(first, len(bias)):
        store(weights, (key, 0), load(weights, (key, 0)) * share)


@inner_kernel
def _mix(room: AttentionRoom, first: int, end: int, out: Floats, column: int) -> None:
    seen, queries, weights = room
    size = len(queries)
    for row in range(0, LANES, _TOGETHER):
        for i in range(0, size, LANES):
            a = b = c = d = filled(0)
            for key in range(np.uintp(first), np.uintp(end)):
                value = load(seen, (key, size + i))
                a, b = a + value * weights[key, row], b + value * weights[key, row + 1]
                c, d = c + value * weights[key, row + 2], d + value * weights[key, row + 3]
            for n, mixed in enumerate((a, b, c, d)):
                store(out, (row + n, column + i), mixed)


@inner_kernel
def attend(
    projected: Floats, history: History, done: int, bias: Floats, room: AttentionRoom, out: Floats
) -> None:
    """Mix the values for evenly spaced steps of a chunk, and move the chunk into `history`.

    `projected` is (steps, queries | keys | values), with the queries already scaled. `history` is a
    ring of (steps, keys | values), through which `done` steps have gone. `bias` is a `bias_table`.
    """
    heads, keys, outputs = bias.shape
    size, stride, first = len(room.queries), len(projected) // outputs, max(0, len(history) - done)
    for head in range(heads):
        _recall(projected, history, done, head, room.seen)
        for top in range(0, outputs, LANES):
            for lane in range(LANES):
                query = projected[(top + lane + 1) * stride - 1, head * size :]
                for i in range(size):
                    room.queries[i, lane] = query[i]
            _weigh(room, first, bias[head], top)
            _mix(room, first, keys, out[top:], head * size)
