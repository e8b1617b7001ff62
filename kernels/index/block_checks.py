"""Checksums of small blocks of a segment, so that a search checks only what it reads.

The checksum is zlib's CRC-32, eight bytes at a time (Kounavis and Berry, 2005). Calling zlib for
each block would cost more than matching it.
"""

import zlib

import numpy as np

from phonespot.kernels.cpu.lanes import load_word
from phonespot.kernels.index.postings import Offsets
from phonespot.kernels.index.windows import ARC, STEP, WINDOW_NODES
from phonespot.kernels.jit import Bytes, Longs, kernel
from phonespot.kernels.lattice.lattice_layout import DEGREE, MAX_SPAN, PHONE, SPAN, STEPS

PAGE_BYTES = 1024

_ONES = 0xFFFFFFFF
# By (zero bytes that follow, byte): what a byte adds to the register.
_REMAINDERS = np.array(
    [[zlib.crc32(bytes([b, *bytes(n)]), _ONES) ^ _ONES for b in range(256)] for n in range(8)],
    np.uint32,
)


@kernel
def _with_word(register: int, word: int) -> int:
    word, register = word ^ register, 0
    for place in range(8):
        register ^= _REMAINDERS[7 - place, word >> 8 * place & 0xFF]
    return register


@kernel
def _with_bytes(register: int, data: Bytes) -> int:
    whole = len(data) - len(data) % 8
    for offset in range(0, whole, 8):
        register = _with_word(register, load_word(data, offset))
    for byte in data[whole:]:
        register = _REMAINDERS[0, (register ^ byte) & 0xFF] ^ register >> 8
    return register


@kernel
def are_pages_sound(data: Bytes, sums: Offsets, passed: Bytes, spans: Longs) -> bool:
    """Checks the pages under these spans of bytes, unless they have `passed` already."""
    for span in spans:
        for page in range(span[0] // PAGE_BYTES, (span[1] + PAGE_BYTES - 1) // PAGE_BYTES):
            if not passed[page]:
                own = data[page * PAGE_BYTES : (page + 1) * PAGE_BYTES]
                if _with_bytes(_ONES, own) ^ _ONES != sums[page]:
                    return False
                passed[page] = 1
    return True


@kernel
def are_windows_sound(
    nodes: Bytes, arcs: Bytes, windows: Longs, phones: int, sums: Offsets, passed: Bytes, at: Longs
) -> bool:
    """The same for the windows under ranges of nodes. `nodes` and `arcs` are flat.

    Kernels do not check bounds, so a right checksum alone is not trusted.
    """
    for span in at:
        end = min(span[1] // WINDOW_NODES + 1, len(windows))
        for window in range(min(span[0] // WINDOW_NODES, end - 1), end):
            if passed[window]:
                continue
            own_nodes = nodes[3 * window * WINDOW_NODES : 3 * (window + 1) * WINDOW_NODES]
            first, step = windows[window, ARC], windows[window, STEP]
            register = _with_word(_with_word(_ONES, first), step)
            last, is_last = first, window + 1 == len(windows)
            for node in range(0, len(own_nodes), 3):
                last += own_nodes[np.uint64(node + DEGREE)]
                step += own_nodes[np.uint64(node + STEPS)]
            if not 0 <= first <= last <= len(arcs) // 3:
                return False
            if last != (len(arcs) // 3 if is_last else windows[window + 1, ARC]):
                return False
            if not is_last and step != windows[window + 1, STEP]:
                return False
            own_arcs, is_wrong = arcs[3 * first : 3 * last], False
            for arc in range(0, len(own_arcs), 3):
                phone, reach = own_arcs[np.uint64(arc + PHONE)], own_arcs[np.uint64(arc + SPAN)]
                is_wrong |= (phone > phones) | (reach < 1) | (reach > MAX_SPAN)
            register = _with_bytes(_with_bytes(register, own_nodes), own_arcs)
            if is_wrong or register ^ _ONES != sums[window]:
                return False
            passed[window] = 1
    return True
