from itertools import product

import numpy as np
import pytest

from phonespot.kernels.lattice.lattice_layout import LONGEST_PAUSE
from phonespot.kernels.match.grammar_match import NO_LINK, Graph, match_grammar
from phonespot.kernels.match.lattice_match import (
    COST_UNIT,
    EDGE_UNIT,
    END_NODE,
    FIRST_NODE,
    MATCH_COLUMNS,
    TOTAL_COST,
    Pattern,
    match_lattice,
)
from phonespot.recognition.lattice import Lattice


def graph_of(links, seed=0, max_cost=1000, longest_pause=LONGEST_PAUSE):
    """A link is a source, a target, a cost and labels."""
    rng, labels = np.random.default_rng(seed), [label for link in links for label in link[3]]
    substitution = rng.integers(10, 40, (256, len(labels)))
    substitution[labels, np.arange(len(labels))] = 0
    edges, pause = rng.integers(0, 4 if seed else 1, (2, 256, len(labels)))
    insertion, deletion = rng.integers(10, 40, 256), rng.integers(45, 60, len(labels))
    tables = substitution, edges, pause, insertion, deletion
    pattern = Pattern(*(table * COST_UNIT for table in tables), max_cost, 10**6)
    pattern = pattern._replace(edges=edges * (COST_UNIT + EDGE_UNIT))
    sources, targets, costs = np.array([link[:3] for link in links]).T.copy()
    firsts = np.cumsum([0, *(len(link[3]) for link in links)])
    return Graph(pattern, sources, targets, costs * COST_UNIT, firsts, longest_pause)


def scan(kernel, lattice, query):
    return kernel(lattice.nodes, lattice.arcs, np.array([[0, len(lattice.nodes), 0, 0]]), query)


def cost_as_a_string(lattice, graph, path):
    own = [phone for link in path for phone in range(*graph.firsts[link : link + 2])]
    substitution, edges, pause, insertion, deletion, *limits = graph.pattern
    tables = substitution[:, own], edges[:, own], np.roll(pause[:, own], 1, axis=1)
    pattern = Pattern(*map(np.ascontiguousarray, tables), insertion, deletion[own], *limits)
    matches = scan(match_lattice, lattice, pattern)
    return matches[:, TOTAL_COST].min() + graph.costs[list(path)].sum() // COST_UNIT


@pytest.mark.parametrize("seed", range(1, 21))
def test_the_best_match_is_that_of_the_best_path_as_a_string(seed, random_lattice):
    lattice, rng = random_lattice(seed, steps=16, phones=4), np.random.default_rng(seed)
    shape = [(0, 1, 2), (0, 1, 1), (0, 2, 3), (1, 2, 0), (1, 2, 2), (2, 3, 1), (2, 3, 2)]
    graph = graph_of([(a, b, rng.integers(9), rng.integers(1, 5, n)) for a, b, n in shape], seed)
    paths = [*product((0, 1), (3, 4), (5, 6)), *product((2,), (5, 6))]
    costs = {path: cost_as_a_string(lattice, graph, path) for path in paths}

    best = min(scan(match_grammar, lattice, graph), key=lambda match: match[TOTAL_COST])
    taken = tuple(link for link in best[MATCH_COLUMNS:] if link != NO_LINK)
    assert best[TOTAL_COST] == min(costs.values()) == costs[taken]


def spoken(*phones):
    arcs = bytes(byte for phone in phones for byte in (phone, 1, 0))
    return Lattice.from_bytes(bytes([1, 1, 0]) * len(phones), arcs)


EITHER = [(0, 1, 0, [1, 2]), (0, 1, 1, [3]), (1, 2, 0, [4, 5])]


def test_each_occurrence_is_matched_once_in_its_own_reading():
    lattice = spoken(6, 1, 2, 4, 5, 3, 4, 5, *[6] * 3000, 1, 2, 0, 4, 5)
    matches = scan(match_grammar, lattice, graph_of(EITHER, max_cost=9))
    assert matches[:, [FIRST_NODE, END_NODE, MATCH_COLUMNS]].tolist() == [
        [1, 5, 0],
        [5, 8, 1],
        [3008, 3013, 0],
    ]


@pytest.mark.parametrize(("pause", "count"), [(100, 1), (101, 0)])
def test_no_match_crosses_a_longer_pause_than_the_graph_allows(pause, count):
    lattice = Lattice.joined([spoken(1, 2), Lattice.silence(pause), spoken(4, 5)])
    assert len(scan(match_grammar, lattice, graph_of(EITHER, 0, 9, longest_pause=100))) == count


def test_a_match_too_long_to_trace_is_left_out():
    lattice = spoken(1, 2, *[0] * 3000, 4, 5)
    assert len(scan(match_grammar, lattice, graph_of(EITHER, max_cost=9))) == 0
