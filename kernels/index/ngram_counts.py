"""Expected counts of phone n-grams in a lattice (Olsson, Wintrode and Lee, 2007).

An n-gram's expected count is the summed posterior of the runs of arcs that spell it, blanks aside.
Each run is extended depth first until its posterior falls under a floor.
"""

import numpy as np

from phonespot.kernels.jit import Bytes, Doubles, Longs, kernel
from phonespot.kernels.lattice.forward_backward import backward, first_arcs, forward, may_follow
from phonespot.kernels.lattice.lattice_layout import (
    BLANK,
    LONGEST_PAUSE,
    PHONE,
    SPAN,
    STEPS,
)

# An n-gram's key is its phones as the digits of one number, the first phone highest.
KEY_BASE = 256


@kernel
def ngram_counts(
    nodes: Bytes, arcs: Bytes, order: int, floor: float
) -> tuple[Longs, Longs, Doubles]:
    """Keys, starting nodes and expected counts, by node. A key comes once for each node."""
    firsts = first_arcs(nodes)
    _, leaving, entering = backward(nodes, arcs)
    posteriors = forward(nodes, arcs, leaving, entering)
    keys, starts, counts = [0], [0], [0.0]  # a first entry tells numba the types
    runs = [(0, 0, 0, 0, 0.0)]  # each one's last arc and node, key, length and posterior
    runs.pop()
    for start in range(len(nodes)):
        first_result = len(keys)
        for arc in range(firsts[start], firsts[start + 1]):
            if arcs[arc, PHONE] != BLANK and posteriors[arc] >= floor:
                runs.append((arc, start, arcs[arc, PHONE] + 0, 1, posteriors[arc]))
        while runs:
            arc, node, key, length, posterior = runs.pop()
            if length == order:
                place = first_result
                while place < len(keys) and keys[place] != key:
                    place += 1
                if place == len(keys):
                    keys.append(key)
                    starts.append(start)
                    counts.append(0.0)
                counts[place] += posterior
                continue
            end = node + arcs[arc, SPAN]
            if end >= len(nodes) or nodes[end, STEPS] > LONGEST_PAUSE:
                continue
            for after in range(firsts[end], firsts[end + 1]):
                phone, share = arcs[after, PHONE], posterior * leaving[arc] * entering[after]
                if share >= floor and may_follow(arcs[arc, PHONE], phone):
                    longer = key if phone == BLANK else key * KEY_BASE + phone
                    runs.append((after, end, longer, length + (phone != BLANK), share))
    return np.array(keys)[1:], np.array(starts)[1:], np.array(counts)[1:]
