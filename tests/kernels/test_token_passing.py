import itertools

import numpy as np
import pytest

from phonespot.kernels.lattice.best_path import best_phones
from phonespot.kernels.lattice.lattice_layout import BLANK, EDGES, STEPS
from phonespot.kernels.lattice.token_passing import PRUNED, step_costs
from phonespot.recognition.decoder import Decoder
from phonespot.recognition.lattice import Lattice

BEAM = 24


def collapsed(labels):
    return [label for label, _ in itertools.groupby(labels) if label != BLANK]


def alignment(path, lattice):
    steps = lattice.nodes[:, STEPS]
    return tuple(arc.phone for arc in path.arcs for _ in range(steps[arc.start : arc.end].sum()))


@pytest.mark.parametrize("seed", range(25))
def test_lattice_holds_each_alignment_within_the_beam_once_and_no_useless_arc(
    seed, random_logits, random_lattice, all_paths
):
    costs = step_costs(random_logits(seed), BEAM)[:, :-1].astype(int)
    choices = [np.flatnonzero(row != PRUNED).tolist() for row in costs]
    totals = {a: costs[np.arange(len(a)), a].sum() for a in itertools.product(*choices)}
    lattice = random_lattice(seed)

    close = [p for p in all_paths(lattice) if sum(arc.cost for arc in p.arcs) <= BEAM]
    found = sorted((alignment(p, lattice), sum(arc.cost for arc in p.arcs)) for p in close)
    assert found == sorted((a, total) for a, total in totals.items() if total <= BEAM)
    assert {arc.number for path in close for arc in path.arcs} == set(range(len(lattice.arcs)))


def test_step_costs_are_log_odds_against_the_best_label():
    logits = np.array([[0, 2, 1.5, -9, 20, -20]], np.float32)
    assert step_costs(logits, BEAM).tolist() == [[16, 0, 4, PRUNED, 0xF0]]


@pytest.mark.parametrize("seed", range(10))
def test_best_path_is_the_greedy_ctc_string(seed, random_logits, random_lattice):
    lattice = random_lattice(seed, steps=15)
    greedy = collapsed(random_logits(seed, steps=15)[:, :-2].argmax(1))
    assert best_phones(lattice.nodes, lattice.arcs).tolist() == greedy


@pytest.mark.parametrize("seed", range(10))
def test_cutting_the_input_changes_nothing(seed, random_logits):
    logits = random_logits(seed, steps=900, phones=6)
    logits[100:700, BLANK] += 30
    logits[750:820, 2] += 30
    whole, decoder = Decoder(5).feed(logits, is_last=True), Decoder(5)
    cuts = np.sort(np.random.default_rng(seed).integers(900, size=120))
    pieces = [decoder.feed(piece) for piece in np.split(logits, cuts)]
    joined = Lattice.joined([*pieces, decoder.feed(logits[:0], is_last=True)])
    assert joined.nodes.tolist() == whole.nodes.tolist()
    assert joined.arcs.tolist() == whole.arcs.tolist()
    assert whole.steps == 900
    assert whole.is_well_formed(phones=6)


def test_total_doubt_neither_stalls_nor_overflows():
    lattice = Decoder(8).feed(np.zeros((200, 42), np.float32))
    assert lattice.steps >= 180
    assert lattice.is_well_formed(phones=39)


def test_silence_takes_one_node_for_ten_seconds():
    logits = np.zeros((600, 6), np.float32)
    logits[:, BLANK] = 30
    nodes = Decoder(5).feed(logits, is_last=True).nodes
    assert nodes[:, STEPS].tolist() == [255, 255, 90]
    assert not nodes[:, EDGES].any()
