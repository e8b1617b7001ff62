"""Find a phone string in a lattice by dynamic programming (after James and Young, 1994).

A state is a node and how many of the query's phones are done. An arc may stand for the next phone,
at the cost of that confusion, or be an insertion; a phone may be deleted; a match may start at any
node. Arc costs are already relative to the best path, so a match's cost needs no garbage model.

A state's cost, the part of it that came from word edges, and its starting node share one integer,
cost highest, so that one `min` carries all three.
"""

from typing import NamedTuple

import numpy as np

from phonespot.kernels.jit import Bytes, Longs, kernel
from phonespot.kernels.lattice.lattice_layout import (
    BLANK,
    COST,
    COSTS_PER_NAT,
    DEGREE,
    EDGES,
    LONGEST_PAUSE,
    MAX_SPAN,
    PHONE,
    SPAN,
    STEPS,
)

COST_UNIT = 1 << 46
EDGE_UNIT = 1 << 32
# Starts count down from here, so that of two equal matches the shorter one wins.
LATEST_START = EDGE_UNIT - 1
UNREACHED = 1 << 61

# Columns of a match. Nodes and steps count from the start of the lattice.
FIRST_NODE, END_NODE, FIRST_STEP, END_STEP, TOTAL_COST, EDGE_COST, RIVALRY = range(7)
MATCH_COLUMNS = 7
# Rivalry is the log weight of all arcs under a match over the best path's, in thousandths.
RIVALRY_PER_NAT = 1000


class Pattern(NamedTuple):
    """One pronunciation's costs, in COST_UNITs. Any byte is a valid first index of a table."""

    substitution: Longs  # (heard phone, query phone)
    edges: Longs  # (a node's word edges, query phone); each also in EDGE_UNITs
    pause: Longs  # (silent steps, query phones done)
    insertion: Longs  # (heard phone)
    deletion: Longs  # (query phone)
    max_cost: int  # in plain costs
    max_steps: int


@kernel
def described(nodes: Bytes, arcs: Bytes, state: int, node: int, arc: int, step: int) -> Longs:
    """The match that ends in `state` at this node, found by walking back to its start."""
    match = np.zeros(MATCH_COLUMNS, np.int64)
    first, rivalry = LATEST_START - state % EDGE_UNIT, 0.0
    match[END_NODE], match[END_STEP] = node, step
    for earlier in range(node - 1, first - 1, -1):
        weight, end = 0.0, arc
        arc, step = arc - nodes[earlier, DEGREE], step - nodes[earlier, STEPS]
        for rival in arcs[arc:end]:
            weight += np.exp(-np.float32(rival[COST]) / COSTS_PER_NAT)
        rivalry += np.log(max(weight, 1.0))
    match[FIRST_NODE], match[FIRST_STEP] = first, step
    match[TOTAL_COST], match[EDGE_COST] = state // COST_UNIT, state % COST_UNIT // EDGE_UNIT
    match[RIVALRY] = rivalry * RIVALRY_PER_NAT
    return match


@kernel
def match_lattice(nodes: Bytes, arcs: Bytes, ranges: Longs, pattern: Pattern) -> Longs:
    """The cheapest of each group of overlapping matches, in time order.

    A row of `ranges` is a first node, an end node, and the first node's arc and step.
    """
    substitution, edges, pause, insertion, deletion, max_cost, max_steps = pattern
    length = deletion.size
    states = np.empty((MAX_SPAN + 1, length + 1), np.int64)  # a ring of the nodes ahead
    found = [np.zeros(MATCH_COLUMNS, np.int64)]  # a first entry tells numba the type
    for first, end, arc, step in ranges:
        states[:] = UNREACHED
        best = best_node = best_arc = best_step = -1
        for node in range(first, end + 1):
            here = node & MAX_SPAN
            states[here, 0] = LATEST_START - node
            for done in range(length):
                deleted = states[here, done] + deletion[done]
                states[here, done + 1] = min(states[here, done + 1], deleted)

            state = states[here, length]
            start = LATEST_START - state % EDGE_UNIT
            if state // COST_UNIT <= max_cost and start < node:
                if best >= 0 and start >= best_node:
                    found.append(described(nodes, arcs, best, best_node, best_arc, best_step))
                    best = -1
                if best < 0 or state // COST_UNIT < best // COST_UNIT:
                    best, best_node, best_arc, best_step = state, node, arc, step
            if node == end or arc + nodes[node, DEGREE] > len(arcs):
                break

            steps, marks = nodes[node, STEPS], nodes[node, EDGES]
            for leaving in range(arc, arc + nodes[node, DEGREE] * (steps <= LONGEST_PAUSE)):
                phone, cost = arcs[leaving, PHONE], arcs[leaving, COST] * COST_UNIT
                there = node + arcs[leaving, SPAN] & MAX_SPAN
                if phone == BLANK:
                    for done in range(1, length):
                        waited = states[here, done] + cost + pause[steps, done]
                        states[there, done] = min(states[there, done], waited)
                else:
                    for done in range(length):
                        heard = states[here, done] + substitution[phone, done] + edges[marks, done]
                        extra = states[here, done + 1] + insertion[phone]
                        reached = min(heard, extra) + cost
                        states[there, done + 1] = min(states[there, done + 1], reached)
            for done in range(length + 1):
                states[here, done] = UNREACHED
            arc, step = arc + nodes[node, DEGREE], step + steps
        if best >= 0:
            found.append(described(nodes, arcs, best, best_node, best_arc, best_step))

    matches, count = np.empty((len(found), MATCH_COLUMNS), np.int64), 0
    for match in found[1:]:
        if match[END_STEP] - match[FIRST_STEP] <= max_steps:
            for column in range(MATCH_COLUMNS):
                matches[count, column] = match[column]
            count += 1
    return matches[:count]
