"""Intersect a query automaton with a confusion network, and keep the best paths (Hori et al.).

A match may start and end at any column. An arc of the automaton weighs a slot by the scalar product
of its own weights and the slot's probabilities (Ferrieux and Peillon), so that a best string, which
is a network of certain columns, gets a weighted edit distance. An insertion is a loop, and a
deletion is an arc taken without a slot.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from phonespot.kernels.jit import Doubles, Floats, Longs, kernel
from phonespot.kernels.lattice.confusion_network import LONGEST_SPAN

# A token's first and end nodes share one integer.
_FIRST_UNIT = 1 << 32
_UNSTARTED = -1


class Automaton(NamedTuple):
    """State 0 is the start. Arcs are sorted by target, and none leads to an earlier state."""

    sources: Longs
    targets: Longs
    rows: Longs  # of `weights`, by label
    weights: Floats  # (row, arc)
    deletions: Doubles  # (arc)
    finals: Longs  # the states that end a match
    final_weights: Doubles
    floor: float  # no lighter match is reported


@kernel
def match_network(entries: NDArray[Any], automaton: Automaton) -> Doubles:
    """The best of each group of overlapping matches: first node, end node, which final, weight."""
    sources, targets, rows, weights, deletions, finals, final_weights, floor = automaton
    tokens = np.zeros((LONGEST_SPAN + 1, targets[-1] + 1))  # a ring of the columns ahead
    nodes = np.full(tokens.shape, _UNSTARTED, np.int64)
    heard = np.zeros(len(sources), np.float32)
    found, count = np.zeros((len(entries) + 1, 4)), 0
    entry = here = 0
    while True:
        tokens[here, 0], nodes[here, 0] = 1, _UNSTARTED
        for arc in range(len(sources)):
            weight = tokens[here, sources[arc]] * deletions[arc]
            if weight > tokens[here, targets[arc]]:
                tokens[here, targets[arc]] = weight
                nodes[here, targets[arc]] = nodes[here, sources[arc]]

        for final in range(len(finals)):
            weight, span = (
                tokens[here, finals[final]] * final_weights[final],
                nodes[here, finals[final]],
            )
            if weight >= floor and span != _UNSTARTED:
                first, end = span // _FIRST_UNIT, span % _FIRST_UNIT
                if count == 0 or first >= found[count - 1, 1]:
                    count += 1
                if weight > found[count - 1, 3]:
                    found[count - 1, 0], found[count - 1, 1] = first, end
                    found[count - 1, 2], found[count - 1, 3] = final, weight
        if entry == len(entries):
            return found[:count].copy()

        column = entries[entry]["column"]
        while entry < len(entries) and entries[entry]["column"] == column:
            slot = entries[entry]
            heard[:] = 0
            while entry < len(entries) and _shares_slot(entries[entry], slot):
                row, probability = rows[entries[entry]["label"]], entries[entry]["probability"]
                for arc in range(len(sources)):
                    heard[arc] += probability * weights[row, arc]
                entry += 1
            there = here + slot["span"] & LONGEST_SPAN
            for arc in range(len(sources)):
                weight = tokens[here, sources[arc]] * heard[arc]
                if weight >= floor and weight > tokens[there, targets[arc]]:
                    span = nodes[here, sources[arc]]
                    first = slot["first_node"] if span == _UNSTARTED else span // _FIRST_UNIT
                    tokens[there, targets[arc]] = weight
                    nodes[there, targets[arc]] = first * _FIRST_UNIT + slot["end_node"]
        for state in range(tokens.shape[1]):
            tokens[here, state] = 0
        here = here + 1 & LONGEST_SPAN


@kernel
def _shares_slot(one: Any, other: Any) -> Any:
    return (
        one["column"] == other["column"]
        and one["span"] == other["span"]
        and one["first_node"] == other["first_node"]
        and one["end_node"] == other["end_node"]
    )
