"""A query as a weighted automaton, and its intersection with the networks of a segment."""

from collections.abc import Callable, Hashable, Iterator
from typing import NamedTuple

import numpy as np

from phonespot.index.segment import Segment
from phonespot.kernels.jit import Doubles
from phonespot.kernels.lattice.confusion_network import NOTHING
from phonespot.kernels.match.network_match import Automaton, match_network
from phonespot.models.profile import Profile
from phonespot.models.pronunciation import Pronunciation
from phonespot.search.methods.blocks import Table, derived
from phonespot.search.methods.costed import Finder, match_rows, rarity
from phonespot.search.methods.edits import Edits
from phonespot.search.scope import Mask

START = 0
# Matches that cost more nats than this are too unlikely to rank.
_LIMIT = 5.0
_LIMIT_PER_PHONE = 2.0
_LABELS = 1 << 16


class _Arc(NamedTuple):
    target: int
    source: int
    phones: Doubles  # the weight of each label up to the last phone
    deletion: float = 0
    word: int | None = None  # a label that it takes at no cost


class _Final(NamedTuple):
    state: int
    cost: float
    phones: int


class Query:
    """Built arc by arc. Pronunciations share the states of a common beginning."""

    def __init__(self, edits: Edits) -> None:
        self._edits = edits
        self._labels = np.eye(len(edits.deletion))
        self._arcs: list[_Arc] = []
        self._states: dict[tuple[int, Hashable], int] = {}
        self._waiting: dict[int, Doubles] = {}  # the loops of states that nothing leaves yet
        self._finals: list[_Final] = []

    def add_sound(self, state: int, said: Doubles, weight: float = 1) -> int:
        """An arc for a distribution over labels. Returns the state after it."""
        edits = self._edits
        target, is_new = self._state(state, (said.tobytes(), weight), edits.extra @ said)
        if is_new:
            heard, deletion = edits.substitution @ said, float(edits.deletion @ said)
            self._leave(_Arc(target, state, weight * heard, weight * deletion))
        return target

    def add_phones(self, state: int, labels: list[int]) -> int:
        for label in labels:
            state = self.add_sound(state, self._labels[label])
        return state

    def add_word(self, state: int, label: int, target: int | None = None) -> int:
        """An arc to a new state, or beside the phones that lead to `target`."""
        if target is None:
            target, _ = self._state(state, label, self._labels[NOTHING])
        self._leave(_Arc(target, state, np.zeros(len(self._labels)), word=label))
        return target

    def accept(self, state: int, phones: int, cost: float = 0) -> None:
        self._finals.append(_Final(state, cost, phones))

    def _state(self, source: int, key: Hashable, loop: Doubles) -> tuple[int, bool]:
        is_new = (source, key) not in self._states
        state = self._states.setdefault((source, key), len(self._states) + 1)
        if is_new:
            self._waiting[state] = loop
        return state, is_new

    def _leave(self, arc: _Arc) -> None:
        if arc.source in self._waiting:
            self._arcs.append(_Arc(arc.source, arc.source, self._waiting.pop(arc.source)))
        self._arcs.append(arc)

    def automaton(self) -> Automaton:
        arcs, labels = sorted(self._arcs, key=lambda arc: arc.target), len(self._labels)
        words = sorted({arc.word for arc in arcs if arc.word is not None})
        rows = np.zeros(_LABELS, np.int64)  # row 0, for every other label, weighs nothing
        rows[[*range(labels), *words]] = 1 + np.arange(labels + len(words))
        weights = np.zeros((1 + labels + len(words), len(arcs)), np.float32)
        for number, arc in enumerate(arcs):
            weights[1 : 1 + labels, number] = arc.phones
            if arc.word is not None:
                weights[rows[arc.word], number] = 1
        limit = _LIMIT + _LIMIT_PER_PHONE * max(final.phones for final in self._finals)
        return Automaton(
            np.array([arc.source for arc in arcs]),
            np.array([arc.target for arc in arcs]),
            rows,
            weights,
            np.array([arc.deletion for arc in arcs], float),
            np.array([final.state for final in self._finals]),
            np.exp([-final.cost for final in self._finals], dtype=float),
            float(np.exp(-limit)),
        )

    def finder(self, scale: str, derive: Callable[..., Table], *settings: Hashable) -> Finder:
        """Searches the networks that `derive` makes of each block."""
        if not self._finals:
            return Finder(scale, lambda segment, windows: ())
        automaton, lengths = self.automaton(), np.array([final.phones for final in self._finals])

        def find(segment: Segment, windows: Mask) -> Iterator[Doubles]:
            for run in derived(segment, windows, derive, *settings):
                found = match_network(run.table, automaton)
                yield match_rows(found, -np.log(found[:, 3]), lengths[found[:, 2].astype(int)])

        return Finder(scale, find)


def phone_query(variants: list[Pronunciation], profile: Profile, edits: Edits) -> Query:
    query = Query(edits)
    for variant in variants:
        state = query.add_phones(START, profile.labels(variant.phones))
        query.accept(state, len(variant.phones), rarity(variant, variants))
    return query
