"""Checking a segment's lattice and postings a block at a time, when they are first read."""

import zlib
from itertools import pairwise
from pathlib import Path
from typing import NoReturn

import numpy as np

from phonespot.errors import DamageError
from phonespot.kernels.index.block_checks import PAGE_BYTES, are_pages_sound, are_windows_sound
from phonespot.kernels.index.postings import Offsets
from phonespot.kernels.index.windows import ARC, WINDOW_NODES
from phonespot.kernels.jit import Bytes, Longs
from phonespot.recognition.lattice import Lattice


def page_sums(data: Bytes) -> Offsets:
    firsts = range(0, len(data), PAGE_BYTES)
    return np.array([zlib.crc32(data.data[at : at + PAGE_BYTES]) for at in firsts], "<u4")


def window_sums(lattice: Lattice, windows: Longs) -> Offsets:
    sums = np.zeros(len(windows), "<u4")
    for window, (first, end) in enumerate(pairwise([*windows[:, ARC], len(lattice.arcs)])):
        nodes = lattice.nodes[window * WINDOW_NODES : (window + 1) * WINDOW_NODES]
        rows = windows[window], nodes, lattice.arcs[first:end]
        sums[window] = zlib.crc32(b"".join(row.tobytes() for row in rows))
    return sums


class LazyChecks:
    """Safe to share between threads: at worst, two check the same block."""

    def __init__(self, path: Path, phones: int, windows: Offsets, pages: Offsets) -> None:
        windows.flags.writeable = pages.flags.writeable = False  # so kernels are compiled once
        self.damage: DamageError | None = None
        self._path, self._phones = path, phones
        self._windows = windows, np.zeros(len(windows), np.uint8)
        self._pages = pages, np.zeros(len(pages), np.uint8)

    def check_lattice(self, lattice: Lattice, windows: Longs, ranges: Longs) -> None:
        nodes, arcs = lattice.nodes.ravel(), lattice.arcs.ravel()
        if not are_windows_sound(nodes, arcs, windows, self._phones, *self._windows, ranges):
            self.fail("a block of its lattice is wrong")

    def check_postings(self, data: Bytes, spans: Longs) -> None:
        if not are_pages_sound(data, *self._pages, spans):
            self.fail("a block of its postings is wrong")

    def fail(self, cause: str) -> NoReturn:
        # The one that is kept is never raised, since a traceback would keep a whole search alive.
        self.damage = DamageError(self._path, cause)
        raise DamageError(self._path, cause)
