"""`lattice_match.py` for a graph of words in place of one string, so the lattice picks the reading.

Links join junctions, and the phones of all links lie end to end as the states. A state holds the
node at which it entered its link, where `lattice_match` holds the start. For each node and junction
a ring keeps the link that arrived there most cheaply, and so a match can be traced back.
"""

from typing import NamedTuple

import numpy as np

from phonespot.kernels.jit import Bytes, Longs, kernel
from phonespot.kernels.lattice.lattice_layout import (
    BLANK,
    COST,
    DEGREE,
    EDGES,
    MAX_SPAN,
    PHONE,
    SPAN,
    STEPS,
)
from phonespot.kernels.match.lattice_match import (
    COST_UNIT,
    EDGE_UNIT,
    END_STEP,
    FIRST_STEP,
    LATEST_START,
    MATCH_COLUMNS,
    UNREACHED,
    Pattern,
    described,
)

NO_LINK = -1
_REMEMBERED = 2048  # nodes, which is over a minute of unbroken speech
_LINK, _ENTERED, _START = range(3)


class Graph(NamedTuple):
    """Links are in order of source. A match runs from junction 0 to the highest."""

    pattern: Pattern  # of all the phones; its `pause` is by the phone that was done last
    sources: Longs
    targets: Longs
    costs: Longs  # in COST_UNITs
    firsts: Longs  # where each link's phones start, and then how many there are
    longest_pause: int  # in steps


@kernel
def _entered(state: int, node: int) -> int:
    return state - state % EDGE_UNIT + LATEST_START - node


@kernel
def _spread(graph: Graph, node: int, states: Longs, ready: Longs, trail: Longs, at: Longs) -> None:
    """Take every move that hears nothing. `ready` gets the state before each phone."""
    deletion, here = graph.pattern.deletion, trail[node % _REMEMBERED]
    at[:] = UNREACHED
    at[0], here[0, _START] = 0, node
    for link, source in enumerate(graph.sources):
        state = _entered(at[source] + graph.costs[link], node)
        for phone in range(np.uintp(graph.firsts[link]), np.uintp(graph.firsts[link + 1])):
            ready[phone] = state
            state = states[phone] = min(states[phone], state + deletion[phone])
        target = graph.targets[link]
        if state < at[target]:
            entered = LATEST_START - state % EDGE_UNIT
            start = trail[entered % _REMEMBERED, source, _START]
            if node - min(start, entered) < _REMEMBERED:
                at[target] = state
                here[target, _LINK], here[target, _ENTERED], here[target, _START] = (
                    link,
                    entered,
                    start,
                )


@kernel
def _trace(graph: Graph, trail: Longs, node: int, links: Longs) -> None:
    """For each junction that the match leaves, the link that it takes."""
    links[:] = NO_LINK
    junction = len(links)
    while junction:
        arrival = trail[node % _REMEMBERED, junction]
        node, junction = arrival[_ENTERED], graph.sources[arrival[_LINK]]
        links[junction] = arrival[_LINK]


@kernel
def _hear(
    pattern: Pattern, phone: int, marks: int, cost: int, ready: Longs, here: Longs, there: Longs
) -> None:
    substitution, edges = pattern.substitution[phone], pattern.edges[marks]
    insertion = pattern.insertion[phone]
    for i in range(len(there)):
        reached = min(ready[i] + substitution[i] + edges[i], here[i] + insertion)
        there[i] = min(there[i], reached + cost)


@kernel
def match_grammar(nodes: Bytes, arcs: Bytes, ranges: Longs, graph: Graph) -> Longs:
    """As `match_lattice`. After those columns comes the link taken from each junction."""
    pattern, last = graph.pattern, graph.targets.max()
    states = np.empty((MAX_SPAN + 1, pattern.deletion.size), np.int64)
    ready, at = np.empty(pattern.deletion.size, np.int64), np.empty(last + 1, np.int64)
    trail = np.empty((_REMEMBERED, last + 1, 3), np.int64)
    found = [np.zeros(MATCH_COLUMNS + last, np.int64)]  # a first entry tells numba the type
    for first, end, arc, step in ranges:
        states[:] = UNREACHED
        best, best_node = UNREACHED, -1
        for node in range(first, end + 1):
            here = states[node & MAX_SPAN]
            _spread(graph, node, here, ready, trail, at)
            cost, start = at[last] // COST_UNIT, trail[node % _REMEMBERED, last, _START]
            if cost <= pattern.max_cost and start < node and (start >= best_node or cost < best):
                if start >= best_node:
                    found.append(np.empty(MATCH_COLUMNS + last, np.int64))
                best, best_node = cost, node
                match = described(nodes, arcs, _entered(at[last], start), node, arc, step)
                for column in range(MATCH_COLUMNS):
                    found[-1][column] = match[column]
                _trace(graph, trail, node, found[-1][MATCH_COLUMNS:])
            if node == end or arc + nodes[node, DEGREE] > len(arcs):
                break

            steps, marks = nodes[node, STEPS], nodes[node, EDGES]
            for leaving in range(arc, arc + nodes[node, DEGREE] * (steps <= graph.longest_pause)):
                phone, cost = arcs[leaving, PHONE], arcs[leaving, COST] * COST_UNIT
                there = states[node + arcs[leaving, SPAN] & MAX_SPAN]
                if phone == BLANK:
                    pause = pattern.pause[steps]
                    for i in range(len(there)):
                        there[i] = min(there[i], here[i] + pause[i] + cost)
                else:
                    _hear(pattern, phone, marks, cost, ready, here, there)
            here[:] = UNREACHED
            arc, step = arc + nodes[node, DEGREE], step + steps

    matches, count = np.empty((len(found), MATCH_COLUMNS + last), np.int64), 0
    for match in found[1:]:
        if match[END_STEP] - match[FIRST_STEP] <= pattern.max_steps:
            for column in range(len(match)):
                matches[count, column] = match[column]
            count += 1
    return matches[:count]
