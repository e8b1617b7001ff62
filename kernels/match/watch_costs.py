"""Follow many phone strings through a growing lattice at once.

This is `lattice_match` without pauses or starting points, so its costs are lower bounds on the
real ones. That leaves 16-bit states. The strings lie end to end down the columns of a table, so
each arc is one vector loop, and so are the deletions at a node. Between pieces of lattice, one
table of states is all that is kept.
"""

import heapq
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phonespot.kernels.jit import Bytes, Longs, inner_kernel, kernel
from phonespot.kernels.lattice.lattice_layout import (
    BLANK,
    COST,
    DEGREE,
    EDGES,
    LONGEST_PAUSE,
    PHONE,
    SPAN,
    STEPS,
)

Shorts = NDArray[np.int16]
_Costs = tuple[np.int16, np.int16]  # of an arc, and of it as an insertion

UNREACHED = 10_000  # three of these still fit in 16 bits
ALONE, FIRST, INNER, LAST = range(4)  # a phone's place in its word
_COLUMNS = 64


class Strings(NamedTuple):
    """Each string has a state before its first phone, and one after each phone."""

    substitution: Shorts  # (heard label, the state that it leads to); the blank's row is unused
    edges: Shorts  # (a node's word edges, place)
    insertion: Shorts  # by heard label
    deletion: Shorts  # by the state that it leads to
    places: Shorts  # likewise
    fresh: Shorts  # 0 for each string's first state, else UNREACHED
    waiting: Shorts  # the cost of a blank: UNREACHED for each string's last state, else 0
    last_states: Longs

    @classmethod
    def of(
        cls,
        strings: Sequence[Sequence[int]],
        places: Sequence[Sequence[int]],
        substitution: Longs,
        edges: Longs,
        insertion: Longs,
        deletion: Longs,
    ) -> "Strings":
        """The costs are by label, and `substitution` by (heard, said)."""
        columns, lasts = [(0, column) for column in range(_COLUMNS)], []
        for string in strings:
            rows, column = columns[0]
            heapq.heapreplace(columns, (rows + 1 + len(string), column))
            lasts.append((rows + len(string)) * _COLUMNS + column)
        labels, placed = np.zeros((2, max(1, max(columns)[0]) * _COLUMNS), np.int64)
        for string, own_places, last in zip(strings, places, lasts, strict=True):
            states = slice(last - (len(string) - 1) * _COLUMNS, last + 1, _COLUMNS)
            labels[states], placed[states] = string, own_places
        waiting = np.zeros_like(labels)
        waiting[lasts] = UNREACHED
        heard, fresh = substitution.astype(np.int16)[:, labels], (labels > 0) * UNREACHED
        tables = heard, edges, insertion, deletion[labels], placed, fresh, waiting
        shorts = [np.ascontiguousarray(table, np.int16) for table in tables]
        return cls._make([*shorts, np.array(lasts, np.int64)])

    def first_states(self) -> Shorts:
        """Before any lattice: a string's first phones may be missing."""
        totals = self.deletion.reshape(-1, _COLUMNS).cumsum(axis=0, dtype=np.int64)
        at_first = np.maximum.accumulate(totals * (self.fresh.reshape(totals.shape) == 0))
        return np.asarray(np.minimum(totals - at_first, UNREACHED).ravel(), np.int16)


@inner_kernel
def _pay_edges(states: Shorts, places: Shorts, edges: Shorts, paid: Shorts) -> None:
    """What each state costs once the next phone's word edges are paid for."""
    alone, first, inner, last = edges[ALONE], edges[FIRST], edges[INNER], edges[LAST]
    places, paid = places[_COLUMNS:], paid[_COLUMNS:]
    for i in range(len(paid)):
        starting = alone if places[i] == ALONE else first
        going_on = inner if places[i] == INNER else last
        paid[i] = states[i] + (starting if places[i] <= FIRST else going_on)


@inner_kernel
def _hear(states: Shorts, paid: Shorts, heard: Shorts, costs: _Costs, there: Shorts) -> None:
    cost, as_insertion = costs
    for i in range(np.uintp(_COLUMNS), np.uintp(len(there))):
        said = np.int16(paid[i] + heard[i] + cost)
        there[i] = min(there[i], said, np.int16(states[i] + as_insertion))


@inner_kernel
def _arrive(arrived: Shorts, strings: Strings, states: Shorts, lowest: Shorts) -> None:
    """The first row holds only first states, which stay at 0."""
    arrived, fresh, deletion = arrived[_COLUMNS:], strings.fresh, strings.deletion
    for i in range(len(arrived)):
        at = np.uintp(i + _COLUMNS)
        states[at] = min(arrived[i], fresh[at], np.int16(states[i] + deletion[at]))
    for i in range(len(arrived)):
        arrived[i] = UNREACHED
    for i in range(len(states)):
        lowest[i] = min(lowest[i], states[i])


@kernel
def advance(nodes: Bytes, arcs: Bytes, strings: Strings, states: Shorts) -> Shorts:
    """Move `states` over a piece that no arc leaves. Returns each string's lowest cost in it."""
    size, arc, span, waiting = states.size, 0, 1, strings.waiting
    for leaving in range(len(arcs)):
        span = max(span, arcs[leaving, SPAN])
    ring, lowest = np.full((span, size), UNREACHED, np.int16), np.full(size, UNREACHED, np.int16)
    paid = np.empty(size, np.int16)
    for node in range(len(nodes)):
        degree = nodes[node, DEGREE]
        _pay_edges(states, strings.places, strings.edges[nodes[node, EDGES]], paid)
        for leaving in range(arc, arc + degree * (nodes[node, STEPS] <= LONGEST_PAUSE)):
            phone, cost = arcs[leaving, PHONE], np.int16(arcs[leaving, COST])
            there = ring[(node + arcs[leaving, SPAN]) % span]
            if phone == BLANK:
                for i in range(size):
                    there[i] = min(there[i], np.int16(states[i] + waiting[i] + cost))
            else:
                costs = cost, np.int16(cost + strings.insertion[phone])
                _hear(states, paid, strings.substitution[phone], costs, there)
        arc += degree
        _arrive(ring[(node + 1) % span], strings, states, lowest)
    found = np.empty(len(strings.last_states), np.int16)
    for string, state in enumerate(strings.last_states):
        found[string] = lowest[state]
    return found
