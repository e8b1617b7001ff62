from functools import cache

import numpy as np
import pytest

from phonespot.kernels.lattice.lattice_layout import BLANK, EDGES, LONGEST_PAUSE, STEPS
from phonespot.kernels.match import lattice_match as kernel
from phonespot.kernels.match.lattice_match import COST_UNIT, EDGE_UNIT, Pattern, match_lattice
from phonespot.recognition.lattice import Lattice


def pattern_for(labels, seed=0, max_cost=1000, max_steps=1000):
    rng = np.random.default_rng(seed)
    substitution = rng.integers(10, 40, (256, len(labels)))
    substitution[labels, np.arange(len(labels))] = 0
    return Pattern(
        substitution * COST_UNIT,
        rng.integers(0, 4 if seed else 1, (256, len(labels))) * (COST_UNIT + EDGE_UNIT),
        rng.integers(0, 4 if seed else 1, (256, len(labels))) * COST_UNIT,
        rng.integers(10, 40, 256) * COST_UNIT,
        rng.integers(45, 60, len(labels)) * COST_UNIT,
        max_cost,
        max_steps,
    )


def scan(lattice, pattern):
    everything = np.array([[0, len(lattice.nodes), 0, 0]])
    return match_lattice(lattice.nodes, lattice.arcs, everything, pattern)


def cheapest(lattice, arcs, pattern, first, end):
    """The plain recursion: the cheapest way to spell the pattern from node `first` to `end`."""
    length = len(pattern.deletion)

    @cache
    def rest(node, done):
        ways = [0] if (node, done) == (end, length) else [np.inf]
        if done < length:
            ways.append(pattern.deletion[done] // COST_UNIT + rest(node, done + 1))
        for arc in (arc for arc in arcs if arc.start == node and arc.end <= end):
            moves = []
            if arc.phone == BLANK and 0 < done < length:
                moves.append((pattern.pause[lattice.nodes[node, STEPS], done], done))
            if arc.phone != BLANK and done < length:
                edges = pattern.edges[lattice.nodes[node, EDGES], done]
                moves.append((pattern.substitution[arc.phone, done] + edges, done + 1))
            if arc.phone != BLANK and done > 0:
                moves.append((pattern.insertion[arc.phone], done))
            ways += [arc.cost + cost // COST_UNIT + rest(arc.end, after) for cost, after in moves]
        return min(ways)

    return rest(first, 0)


@pytest.mark.parametrize("seed", range(1, 31))
def test_matches_cost_what_the_plain_recursion_says(seed, random_lattice, arcs_of):
    lattice = random_lattice(seed, steps=14, phones=4)
    arcs, count = arcs_of(lattice), len(lattice.nodes)
    pattern = pattern_for(np.random.default_rng(seed).integers(1, 5, 3), seed)
    matches = scan(lattice, pattern)

    spans = [(first, end) for end in range(count + 1) for first in range(end)]
    best = min(cheapest(lattice, arcs, pattern, *span) for span in spans)
    assert matches[:, kernel.TOTAL_COST].min() == best
    for first, end, first_step, end_step, cost, *_ in matches:
        assert cost == cheapest(lattice, arcs, pattern, first, end)
        assert first_step == lattice.nodes[:first, STEPS].sum()
        assert end_step == lattice.nodes[:end, STEPS].sum()


def spoken(*phones):
    arcs = bytes(byte for phone in phones for byte in (phone, 1, 0))
    return Lattice.from_bytes(bytes([1, 1, 0]) * len(phones), arcs)


def test_each_occurrence_is_matched_once():
    matches = scan(spoken(4, 1, 2, 3, 1, 2, 3, 4, 0, 1, 2, 3), pattern_for([1, 2, 3], max_cost=44))
    assert matches[:, :2].tolist() == [[1, 4], [4, 7], [9, 12]]


@pytest.mark.parametrize(
    ("pause", "max_steps", "count"),
    [(LONGEST_PAUSE, 99, 1), (LONGEST_PAUSE + 1, 99, 0), (9, 10, 0)],
)
def test_phones_far_apart_are_no_match(pause, max_steps, count):
    lattice = Lattice.joined([spoken(1, 2), Lattice.silence(pause), spoken(3, 4)])
    assert len(scan(lattice, pattern_for([1, 2, 3, 4], 0, 5, max_steps))) == count
