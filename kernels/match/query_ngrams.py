"""The expected counts of one query's n-grams, and the sum of their logs (Olsson et al., 2007).

`ngram_counts.py` counts every n-gram of one order. This follows only the runs of arcs that spell a
piece of the query, so it can afford all orders at once and a far lower floor.
"""

import numpy as np

from phonespot.kernels.jit import Bytes, Doubles, Floats, Longs, kernel
from phonespot.kernels.lattice.forward_backward import first_arcs
from phonespot.kernels.lattice.lattice_layout import (
    BLANK,
    LONGEST_PAUSE,
    MAX_SPAN,
    PHONE,
    SPAN,
    STEPS,
)

# Columns of `chances`, by arc. One arc follows another with probability LEAVING * ENTERING.
POSTERIOR, ENTERING, LEAVING = range(3)
# Columns of an n-gram that was found.
PLACE, ORDER, FIRST, END, COUNT = range(5)

# Phones share the bits of a filter, which saves looking through the arcs of most nodes.
_FILTER_BITS = 63


@kernel
def _leaving(nodes: Bytes, arcs: Bytes, firsts: Longs) -> tuple[Longs, Longs]:
    """For each node and the end: a filter of the phones that leave it, and its blank arc or -1."""
    filters, blanks = np.zeros(len(nodes) + MAX_SPAN, np.int64), np.full(len(nodes) + MAX_SPAN, -1)
    for node in range(len(nodes)):
        if nodes[node, STEPS] <= LONGEST_PAUSE:
            for arc in range(firsts[node], firsts[node + 1]):
                if arcs[arc, PHONE] == BLANK:
                    blanks[node] = arc
                else:
                    filters[node] |= 1 << (arcs[arc, PHONE] & _FILTER_BITS)
    return filters, blanks


@kernel
def query_ngrams(
    nodes: Bytes, arcs: Bytes, chances: Floats, query: Longs, orders: tuple[int, int], floor: float
) -> Doubles:
    """A row for each piece of the query, of the lowest to the highest order, and starting node.

    Runs of arcs that end at the same node go on as one, unless their posterior is under `floor`.
    END is that of the likeliest.
    """
    firsts, (lowest, highest) = first_arcs(nodes), orders
    filters, blanks = _leaving(nodes, arcs, firsts)
    found = [0.0][:0]  # an entry tells numba the type
    # By node: the runs whose last phone ends there, and those that are one phone longer.
    runs, longer = np.zeros(len(filters)), np.zeros(len(filters))
    for start in range(len(nodes)):
        for place in range(len(query) - lowest + 1):
            if not filters[start] >> (query[place] & _FILTER_BITS) & 1:
                continue
            first, last, top = start, start, min(highest, len(query) - place)
            for order in range(1, top + 1):
                phone, node, waited = query[place + order - 1], first, 0.0
                may_touch = order > 1 and phone != query[place + order - 2]
                count, likeliest, end, first, reached = 0.0, 0.0, 0, len(runs), -1
                chance = ENTERING if order > 1 else POSTERIOR
                while node <= last or waited >= floor:  # `waited` has come over blanks
                    here, runs[node] = runs[node], 0
                    ready = waited + here * may_touch if order > 1 else 1.0
                    may_leave = filters[node] >> (phone & _FILTER_BITS) & 1
                    for arc in range(firsts[node], firsts[node + 1]) if may_leave else range(0):
                        share, there = ready * chances[arc, chance], node + arcs[arc, SPAN]
                        if arcs[arc, PHONE] == phone and share >= floor:
                            count += share
                            first, reached = min(first, there), max(reached, there)
                            if share > likeliest:
                                likeliest, end = share, there
                            if order < top:
                                longer[there] += share * chances[arc, LEAVING]
                    blank = blanks[node]
                    onward = chances[blank, ENTERING] * chances[blank, LEAVING] if blank >= 0 else 0
                    waited, node = (waited + here) * onward, node + 1
                if count == 0:
                    break
                if order >= lowest:
                    for value in (place + 0.0, order + 0.0, start + 0.0, end + 0.0, count):
                        found.append(value)
                runs, longer, last = longer, runs, reached
    return np.array(found).reshape(-1, 5)


@kernel
def window_gains(
    ngrams: Doubles, places: Doubles, width: float, pruning: float, missing: float
) -> Doubles:
    """For a window that opens at each n-gram's place: first node, end node and gain.

    The n-grams are sorted by `places`. The gain is the sum, over the pieces of the query, of the
    log of the count in the window over `missing`. A count under `pruning` is missing, and one over
    1 is 1. The nodes span the likeliest occurrence of each piece.
    """
    windows = np.zeros((len(ngrams), 3))
    shape = int(ngrams[:, PLACE].max()) + 1, int(ngrams[:, ORDER].max()) + 1
    counts, likeliest = np.zeros(shape), np.zeros(shape, np.int64)
    for opening in range(len(ngrams)):
        end = opening
        while end < len(ngrams) and places[end] <= places[opening] + width:
            piece = int(ngrams[end, PLACE]), int(ngrams[end, ORDER])
            if counts[piece] == 0 or ngrams[end, COUNT] > ngrams[likeliest[piece], COUNT]:
                likeliest[piece] = end
            counts[piece] += ngrams[end, COUNT]
            end += 1
        first, last, gain = np.inf, 0.0, 0.0
        for member in range(opening, end):
            piece = int(ngrams[member, PLACE]), int(ngrams[member, ORDER])
            if counts[piece] >= pruning:
                best = likeliest[piece]
                first, last = min(first, ngrams[best, FIRST]), max(last, ngrams[best, END])
                gain += np.log(max(min(counts[piece], 1.0) / missing, 1.0))
            counts[piece] = 0
        windows[opening, 0], windows[opening, 1], windows[opening, 2] = first, last, gain
    return windows
