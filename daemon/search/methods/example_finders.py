"""The three ways of matching a spoken example.

All take the best string's edit costs, which are the milder: here the query has mistakes too.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from phonespot.index.segment import Segment
from phonespot.kernels.jit import Doubles, Longs
from phonespot.kernels.lattice.confusion_network import NOTHING, PAUSE
from phonespot.kernels.lattice.lattice_layout import COSTS_PER_NAT, EDGES
from phonespot.kernels.match.lattice_match import (
    COST_UNIT,
    END_NODE,
    FIRST_NODE,
    TOTAL_COST,
    match_lattice,
)
from phonespot.models.profile import Profile
from phonespot.models.pronunciation import Pronunciation
from phonespot.recognition.lattice import Lattice
from phonespot.search.methods import DEFAULT_METHOD
from phonespot.search.methods.automata import START, Query
from phonespot.search.methods.blocks import Table
from phonespot.search.methods.costed import Finder, match_rows
from phonespot.search.methods.edits import Edits, string_edits
from phonespot.search.methods.networks import as_matrix, edge_logits, phone_table, string_table
from phonespot.search.pattern import pattern_of
from phonespot.search.scope import Mask

# A column less likely than this to hold any phone is left out of the query.
_LEAST_PRESENCE = 0.1
_BYTE_VALUES = 256
_DEAREST = 30.0  # nats


class Sounds(NamedTuple):
    """The columns of an example's network."""

    said: Doubles  # (column, label), with the labels of the profile to be searched
    edges: Longs  # (column): where words start and end, as a lattice node has it

    @classmethod
    def of(cls, network: Table, lattice: Lattice, source: Profile, target: Profile) -> "Sounds":
        """Phones are mapped by their IPA names. One that the target lacks becomes a null arc."""
        heads, matrix = as_matrix(network[network["label"] != PAUSE], len(source.phones) + 1)
        said = np.zeros((len(matrix), len(target.phones) + 1))
        for label, phone in enumerate(source.phones, 1):
            if phone in target.phones:
                said[:, target.phones.index(phone) + 1] = matrix[:, label]
        presence = said.sum(axis=1)
        said[:, NOTHING] = np.maximum(0, 1 - presence)
        kept = presence >= min(_LEAST_PRESENCE, presence.max())
        edges = lattice.nodes[heads["first_node"][kept], EDGES]
        return cls(said[kept], edges.astype(np.int64))

    @property
    def phones(self) -> int:
        """How many it is expected to have."""
        return max(1, round(float((1 - self.said[:, NOTHING]).sum())))

    def best_weights(self, edits: Edits) -> Doubles:
        """The most that each column can score. Costs are relative to it, so doubt costs nothing."""
        heard = (self.said @ edits.substitution.T).max(axis=1)
        return np.asarray(np.maximum(heard, self.said @ edits.deletion))


def _network_finder(
    sounds: Sounds, edits: Edits, scale: str, derive: Callable[..., Table]
) -> Finder:
    query, state = Query(edits), START
    for said, best in zip(sounds.said, sounds.best_weights(edits), strict=True):
        state = query.add_sound(state, said, 1 / best)
    query.accept(state, sounds.phones)
    return query.finder(scale, derive)


def _strings(sounds: Sounds, profile: Profile) -> Finder:
    return _network_finder(sounds, string_edits(profile), "example_onebest", string_table)


def _networks(sounds: Sounds, profile: Profile) -> Finder:
    return _network_finder(sounds, string_edits(profile), "example_lattice", phone_table)


def _costs(weights: Doubles, scale: float = 1) -> Longs:
    nats = -np.log(np.clip(weights, np.exp(-_DEAREST), 1)) * scale
    return np.ascontiguousarray(np.rint(nats * COSTS_PER_NAT), np.int64) * COST_UNIT


def _edge_agreement(sounds: Sounds) -> Doubles:
    """The relative chance that a node and a column agree on both edges: (any byte, column)."""
    chances = 1 / (1 + np.exp(-edge_logits(np.arange(_BYTE_VALUES))))
    heard, said = chances[:, :, None], chances[:, None, sounds.edges]
    agreement = (heard * said + (1 - heard) * (1 - said)).prod(axis=0)
    return np.asarray(agreement / agreement.max(axis=0))


def _lattices(sounds: Sounds, profile: Profile) -> Finder:
    edits, columns = string_edits(profile), len(sounds.said)
    best = sounds.best_weights(edits)
    heard = np.zeros((_BYTE_VALUES, columns))
    heard[: len(edits.deletion)] = edits.substitution @ sounds.said.T / best
    # Limits, pauses and insertions depend only on the length of the word.
    usual = pattern_of(Pronunciation((profile.phones[:1] * columns,), 1.0, guessed=False), profile)
    pattern = usual._replace(
        substitution=_costs(heard),
        edges=_costs(_edge_agreement(sounds), profile.edits.word_edge_weight),
        deletion=_costs(sounds.said @ edits.deletion / best),
        max_cost=usual.max_cost * sounds.phones // columns,
    )

    def find(segment: Segment, windows: Mask) -> Iterator[Doubles]:
        lattice = segment.lattice
        found = match_lattice(lattice.nodes, lattice.arcs, segment.ranges(windows), pattern)
        costs = found[:, TOTAL_COST] / COSTS_PER_NAT
        yield match_rows(found[:, [FIRST_NODE, END_NODE]], costs, sounds.phones)

    return Finder("example", find)


FINDERS = {DEFAULT_METHOD: _lattices, "lattice": _networks, "onebest": _strings}
