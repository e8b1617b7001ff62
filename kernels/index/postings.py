"""Posting lists: for each n-gram, the cells of a lattice in which it starts, and how surely.

A list is a byte, the width, and then Rice codes, lowest bit first. A posting's value is
(cells since the last posting) * LEVELS + level. It is written as value >> width zeros, a one, and
the value's low `width` bits. Zeros fill the last byte.
"""

import numpy as np
from numpy.typing import NDArray

from phonespot.kernels.cpu.lanes import first_bit, load_word
from phonespot.kernels.jit import Bytes, Longs, kernel

LEVELS = 4
# An entry is key << KEY_SHIFT | cell * LEVELS + level, so that sorting puts the lists in order.
KEY_SHIFT = 32
PADDING = 8  # bytes after the last list, since a word is read at a time

_WIDEST = 31
_LONGEST_RUN = 24  # of zeros read at once: with a one and the widest field, a word holds them

Offsets = NDArray[np.uint32]


@kernel
def encode(entries: Longs) -> tuple[Offsets, Offsets, Bytes]:
    """From sorted entries: the keys, the end of each one's list, and the lists."""
    keys, ends = np.empty(len(entries), np.uint32), np.empty(len(entries), np.uint32)
    data = np.zeros(6 * len(entries) + PADDING, np.uint8)
    count = size = first = 0
    while first < len(entries):
        key, end = entries[first] >> KEY_SHIFT, first + 1
        while end < len(entries) and entries[end] >> KEY_SHIFT == key:
            end += 1
        previous, width = key << KEY_SHIFT, 0
        while (end - first) << (width + 1) <= entries[end - 1] - previous:
            width += 1
        data[size], bit = width, 8 * size + 8
        for entry in entries[first:end]:
            value, previous = entry - previous, entry - entry % LEVELS
            bit += value >> width
            code = (2 * (value & (1 << width) - 1) + 1) << (bit & 7)
            for byte in range(bit >> 3, (bit + width >> 3) + 1):
                data[byte] |= code & 0xFF
                code >>= 8
            bit += width + 1
        size = bit + 7 >> 3
        keys[count], ends[count] = key, size
        count, first = count + 1, end
    return keys[:count].copy(), ends[:count].copy(), data[: size + PADDING].copy()


@kernel
def list_spans(keys: Offsets, ends: Offsets, size: int, wanted: Longs) -> Longs:
    """Where each wanted key's list starts and ends, within `size` bytes. A missing one is empty.

    The binary searches go in step, so that their cache misses overlap.
    """
    places, left = np.zeros(len(wanted), np.int64), len(keys)
    while left > 1:
        half = left >> 1
        for number in range(len(wanted)):
            places[number] += half * (keys[np.uint64(places[number] + half)] <= wanted[number])
        left -= half
    spans = np.zeros((len(wanted), 2), np.int64)
    for number, place in enumerate(places):
        if len(keys) and keys[place] == wanted[number]:
            spans[number, 0], spans[number, 1] = ends[place - 1] * (place > 0), ends[place]
            spans[number, 1] = max(0, min(spans[number, 1], size - PADDING))
            spans[number, 0] = min(spans[number, 0], spans[number, 1])
    return spans


@kernel
def raise_cells(data: Bytes, first: int, end: int, gains: Bytes, cells: Bytes) -> None:
    """Raise each cell of one list to the gain of its level. Any bytes are safe to read."""
    width = np.int64(data[first] & _WIDEST)
    bit, cell, high = 8 * first + 8, 0, 0
    while bit < 8 * end:
        word = load_word(data, bit >> 3) >> (bit & 7)
        zeros = first_bit(word)
        if zeros > _LONGEST_RUN:
            bit, high = bit + _LONGEST_RUN, high + _LONGEST_RUN
            continue
        value = (high + zeros << width) + (word >> zeros + 1 & (1 << width) - 1)
        bit, cell, high = bit + width + 1 + zeros, cell + value // LEVELS, 0
        if bit > 8 * end or not 0 <= cell < len(cells):
            return
        at = np.uint64(cell)  # unsigned, which spares numba's test for a negative index
        cells[at] = max(cells[at], gains[np.uint64(value & LEVELS - 1)])
