"""What methods derive from the stored lattices, a block at a time, and the cache that keeps it."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from phonespot.index.segment import Segment
from phonespot.kernels.index.windows import WINDOW_NODES
from phonespot.kernels.lattice.lattice_layout import DEGREE
from phonespot.models.profile import Profile
from phonespot.recognition.lattice import Lattice
from phonespot.search.scope import Mask

Table = NDArray[Any]

_BLOCK_WINDOWS = 8  # about 25 s of speech
BLOCK_NODES = _BLOCK_WINDOWS * WINDOW_NODES
_MARGIN_NODES = WINDOW_NODES  # of context on each side, which is longer than any word
# Room for any one method's tables over the four hours that a search matches at most.
_CACHE_BYTES = 40 << 20
_BYTES_PER_KEY = 400


class Block(NamedTuple):
    """A lattice with margins. A table describes only its own nodes, numbered as in the segment."""

    lattice: Lattice
    profile: Profile
    offset: int  # the segment's number of the lattice's first node
    own: range  # of the lattice's nodes


class Run(NamedTuple):
    """The joined tables of neighbouring blocks."""

    first_node: int
    end_node: int
    table: Table


class Cache:
    """Drops the least recently used. It keeps no segment alive, so dropped files are freed."""

    def __init__(self, limit: int) -> None:
        self.limit, self.bytes = limit, 0
        self._tables: OrderedDict[Hashable, Table] = OrderedDict()
        self._names: WeakKeyDictionary[Segment, object] = WeakKeyDictionary()
        self._lock = threading.Lock()

    def table(
        self, segment: Segment, block: int, derive: Callable[..., Table], *settings: Hashable
    ) -> Table:
        with self._lock:
            key = self._names.setdefault(segment, object()), block, derive, settings
            if key in self._tables:
                self._tables.move_to_end(key)
                return self._tables[key]
        table = derive(_block(segment, block), *settings)
        with self._lock:
            if self._tables.setdefault(key, table) is table:
                self.bytes += table.nbytes + _BYTES_PER_KEY
            while self.bytes > self.limit:
                self.bytes -= self._tables.popitem(last=False)[1].nbytes + _BYTES_PER_KEY
        return table

    def clear(self) -> None:
        with self._lock:
            self._tables.clear()
            self.bytes = 0


cache = Cache(_CACHE_BYTES)


def _block(segment: Segment, number: int) -> Block:
    nodes = segment.lattice.nodes
    first, end = number * BLOCK_NODES, min((number + 1) * BLOCK_NODES, len(nodes))
    offset = max(0, first - _MARGIN_NODES)
    offset += int(np.argmax(nodes[offset : first + 1, DEGREE] > 0))  # paths need somewhere to start
    lattice = segment.span(offset, min(end + _MARGIN_NODES, len(nodes)))
    return Block(lattice, segment.profile, offset, range(first - offset, end - offset))


def derived(
    segment: Segment, windows: Mask, derive: Callable[..., Table], *settings: Hashable
) -> Iterator[Run]:
    """`derive(block, *settings)` over the blocks that hold the chosen windows."""
    blocks = np.unique(np.flatnonzero(windows) // _BLOCK_WINDOWS)
    for run in np.split(blocks, np.flatnonzero(np.diff(blocks) > 1) + 1) if len(blocks) else ():
        numbers = run.tolist()
        tables = [cache.table(segment, number, derive, *settings) for number in numbers]
        # Far quicker than np.concatenate, which compares the fields of each table.
        joined = np.frombuffer(b"".join(table.data for table in tables), tables[0].dtype)
        end = min((numbers[-1] + 1) * BLOCK_NODES, len(segment.lattice.nodes))
        yield Run(numbers[0] * BLOCK_NODES, end, joined.reshape(-1, *tables[0].shape[1:]))
