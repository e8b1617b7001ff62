"""A segment's table of windows, which gives the arc and step of every WINDOW_NODES-th node."""

import numpy as np

from phonespot.kernels.cpu.lanes import prefetch
from phonespot.kernels.jit import Bytes, Longs, kernel
from phonespot.kernels.lattice.lattice_layout import DEGREE, STEPS

WINDOW_NODES = 64  # about three seconds of speech
ARC, STEP = range(2)


@kernel
def located(nodes: Bytes, windows: Longs, ranges: Longs) -> Longs:
    """Each first and end node, followed by the first one's arc and step."""
    for span in ranges:
        prefetch(nodes, 3 * (span[0] - span[0] % WINDOW_NODES))
        prefetch(nodes, 3 * span[0])
        prefetch(nodes, 3 * span[1])
    rows = np.empty((len(ranges), 4), np.int64)
    for row, span in enumerate(ranges):
        window = min(span[0] // WINDOW_NODES, len(windows) - 1)
        arc, step = windows[window, ARC], windows[window, STEP]
        for node in range(window * WINDOW_NODES, span[0]):
            arc, step = arc + nodes[np.uint64(node), DEGREE], step + nodes[np.uint64(node), STEPS]
        rows[row, 0], rows[row, 1], rows[row, 2], rows[row, 3] = span[0], span[1], arc, step
    return rows
