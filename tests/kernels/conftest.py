from typing import NamedTuple

import numpy as np
import pytest

from phonespot.kernels.lattice.lattice_layout import BLANK, COSTS_PER_NAT, DEGREE
from phonespot.kernels.words.word_histories import NATS_PER_LEVEL, Trigrams
from phonespot.recognition.decoder import Decoder


class Arc(NamedTuple):
    number: int
    start: int  # nodes
    end: int
    phone: int
    cost: int


class LatticePath(NamedTuple):
    arcs: list[Arc]
    probability: float

    @property
    def phones(self):
        return [arc.phone for arc in self.arcs if arc.phone != BLANK]


def _random_logits(seed, steps=7, phones=3):
    logits = np.random.default_rng(seed).normal(0, 2, (steps, 1 + phones + 2))
    logits[:, BLANK] += 1
    return logits.astype(np.float32)


def _random_lattice(seed, steps=7, phones=3):
    return Decoder(beam=3).feed(_random_logits(seed, steps, phones), is_last=True)


def _arcs_of(lattice):
    starts = np.repeat(np.arange(len(lattice.nodes)), lattice.nodes[:, DEGREE]).tolist()
    rows = enumerate(zip(starts, lattice.arcs.tolist(), strict=True))
    return [Arc(n, start, start + span, phone, cost) for n, (start, (phone, span, cost)) in rows]


def _all_paths(lattice):
    arcs = _arcs_of(lattice)

    def onward(node, phone):
        if node == len(lattice.nodes):
            yield []
        for arc in arcs:
            if arc.start == node and (arc.phone == BLANK or arc.phone != phone):
                yield from ([arc, *rest] for rest in onward(arc.end, arc.phone))

    paths = list(onward(0, BLANK))
    weights = np.exp([-sum(arc.cost for arc in path) / COSTS_PER_NAT for path in paths])
    return [LatticePath(p, w) for p, w in zip(paths, weights / weights.sum(), strict=True)]


@pytest.fixture
def random_logits():
    return _random_logits


@pytest.fixture
def random_lattice():
    """(seed, steps, phones) to a small lattice from the real decoder."""
    return _random_lattice


@pytest.fixture
def arcs_of():
    return _arcs_of


@pytest.fixture
def all_paths():
    """Every path through a lattice, with its posterior probability."""
    return _all_paths


def _random_trigrams(rng, words):
    """The model, and what a word costs after any sequence of words."""
    pairs = [(a, b) for b in range(words) for a in range(words) if rng.random() < 0.5]
    histories = [(word,) for word in range(words)] + pairs
    listed = {h: np.flatnonzero(rng.random(words) < 0.5).tolist() for h in histories}
    costs = {(*h, word): int(rng.integers(-16, 8)) for h in histories for word in listed[h]}
    backoffs = {history: int(rng.integers(8)) for history in histories}
    model = Trigrams(
        np.cumsum([0, *map(len, listed.values())], dtype=np.int32),
        np.array([sequence[-1] for sequence in costs], np.uint16),
        np.array([*costs.values()], np.int8),
        np.array([*backoffs.values()], np.int8),
        np.searchsorted([last for _, last in pairs], np.arange(words + 1)).astype(np.int32),
        np.array([earlier for earlier, _ in pairs], np.uint16),
    )

    def levels(sequence):
        if len(sequence) == 1:
            return 0
        return costs.get(sequence, backoffs.get(sequence[:-1], 0) + levels(sequence[1:]))

    return model, lambda *sequence: levels(tuple(map(int, sequence[-3:]))) * NATS_PER_LEVEL


def _word_paths(arcs, gaps, column=0):
    if column == len(gaps):
        yield [], 0
        return
    yield from ((path, c + gaps[column]) for path, c in _word_paths(arcs, gaps, column + 1))
    for number, (first, end, _, cost, *_) in enumerate(arcs):
        if first == column:
            yield from (
                ([number, *path], c + cost) for path, c in _word_paths(arcs, gaps, int(end))
            )


@pytest.fixture
def random_trigrams():
    return _random_trigrams


@pytest.fixture
def word_paths():
    """(arcs, gaps) to every path through a word lattice: its arcs' numbers, and its cost."""
    return _word_paths
