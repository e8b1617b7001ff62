"""Gather arcs into the columns of a confusion network, and how such a network lies in one array.

The clustering is a greedy form of Mangu, Brill and Stolcke's. A column is named by one place, its
core. Arcs that cover the same place exclude each other, so they can share a column, and columns
in the order of their cores keep the order of every path.
"""

import numpy as np

from phonespot.kernels.jit import Longs, kernel

# A network is its entries, sorted by column. Those of one column with the same span and nodes lie
# together, and make a slot.
ENTRY = np.dtype(
    [
        ("column", "i4"),  # the core, as a node
        ("first_node", "i4"),
        ("end_node", "i4"),
        ("label", "u2"),
        ("span", "u2"),  # in columns: 1, except for a word among phones
        ("probability", "f4"),
    ]
)
LONGEST_SPAN = 63
LEAST_POSTERIOR = 5e-4  # of an arc or an entry that is kept

# Phones keep their labels, and words follow these.
NOTHING = 0  # the null arc
PAUSE = 256  # a silence, or a pruned stretch, that no match crosses
FIRST_WORD = 257


@kernel
def column_cores(firsts: Longs, ends: Longs, labels: Longs, places: int) -> Longs:
    """The core of each arc's column. The arcs come likeliest first.

    An arc joins the nearest column that it touches and that its own label founded; or else the
    nearest whose core it covers; or else it founds one at its middle.
    """
    founders = np.full(places, -1, np.int64)
    cores = np.empty(len(labels), np.int64)
    for arc in range(len(labels)):
        first, end = firsts[arc], ends[arc]
        core = middle = (first + end - 1) // 2
        best = 2 * places
        for place in range(max(first - 1, 0), min(end + 1, places)):
            is_own = founders[place] == labels[arc]
            if is_own or (founders[place] >= 0 and first <= place < end):
                distance = abs(place - middle) + (0 if is_own else places)
                if distance < best:
                    core, best = place, distance
        if founders[core] < 0:
            founders[core] = labels[arc]
        cores[arc] = core
    return cores
