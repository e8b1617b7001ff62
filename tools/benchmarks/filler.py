"""Any amount of lattice from a few hours: short runs from random places, with phones misheard.

Runs are cut where every path is in a blank, so the joints make phone strings that nobody said.
Between such cuts, a phone of the best path may swap names with one that it is confused with. That
keeps the size and shape of real lattices, and gives each copy near misses of its own.
"""

import zlib
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from phonespot.kernels.jit import Bytes, Doubles, Floats, Longs, kernel
from phonespot.kernels.lattice.lattice_layout import BLANK, COST, COSTS_PER_NAT, DEGREE, PHONE, SPAN
from phonespot.models.profile import Profile
from phonespot.recognition.lattice import Lattice
from phonespot.search.pattern import substitution_costs

RUN_NODES = 48  # on average, about two and a half seconds
MISHEARD_SHARE = 0.1  # of the best path's phones


@kernel
def _mishear(arcs: Bytes, cuts: Longs, confusions: Doubles, chances: Floats) -> None:
    """`confusions` is cumulative, by (said, heard). Each arc has a random number in `chances`."""
    for piece in range(len(cuts) - 1):
        own = arcs[cuts[piece] : cuts[piece + 1]]
        for arc in range(len(own)):
            said, chance = own[arc, PHONE], chances[cuts[piece] + arc] / MISHEARD_SHARE
            if said != BLANK and own[arc, COST] == 0 and chance < 1:
                heard = np.searchsorted(confusions[said], chance, "right")
                for other in range(len(own)):
                    if own[other, PHONE] == said or own[other, PHONE] == heard:
                        own[other, PHONE] = said + heard - own[other, PHONE]


def _cuts(lattice: Lattice) -> tuple[Longs, Longs]:
    """The nodes that have only a blank and that no arc passes over, and their arcs."""
    sources = np.repeat(np.arange(len(lattice.nodes)), lattice.nodes[:, DEGREE])
    reached = np.maximum.accumulate(sources + lattice.arcs[:, SPAN])
    is_alone = (lattice.nodes[sources, DEGREE] == 1) & (lattice.arcs[:, PHONE] == BLANK)
    arcs = np.flatnonzero(is_alone & (np.append(0, reached[:-1]) <= sources))
    return sources[arcs], arcs


def _spread(firsts: Longs, ends: Longs) -> Longs:
    """Every number of each range in turn."""
    sizes = ends - firsts
    return np.asarray(np.arange(sizes.sum()) + np.repeat(ends - sizes.cumsum(), sizes))


class Filler:
    def __init__(self, utterances: Sequence[Lattice], profile: Profile) -> None:
        self._whole = Lattice.joined(utterances)
        self.fingerprint = f"{profile.name}-{zlib.crc32(self._whole.arcs.tobytes()):08x}"
        self._ends = np.cumsum([len(lattice.nodes) for lattice in utterances])
        self._nodes, self._arcs = _cuts(self._whole)
        odds = np.exp(-substitution_costs(profile).T / COSTS_PER_NAT)
        np.fill_diagonal(odds, 0)
        odds[:, BLANK] = 0
        sums = odds.cumsum(axis=1)
        self._confusions = np.ascontiguousarray(sums / sums[:, -1:])

    @property
    def nodes_per_step(self) -> float:
        return len(self._whole.nodes) / self._whole.steps

    def runs(self, rng: Generator, nodes: int) -> Longs:
        """The first and end cuts of runs with about so many nodes in all."""
        firsts = rng.integers(len(self._nodes) - 1, size=2 * nodes // RUN_NODES + 1)
        goals = self._nodes[firsts] + rng.integers(1, 2 * RUN_NODES, len(firsts))
        ends = np.searchsorted(self._nodes, goals).clip(max=len(self._nodes) - 1)
        count = np.searchsorted((self._nodes[ends] - self._nodes[firsts]).cumsum(), nodes) + 1
        return np.column_stack([firsts, ends])[:count]

    def lattice(self, rng: Generator, runs: Longs) -> Lattice:
        nodes = self._whole.nodes.take(_spread(*self._nodes[runs.T]), axis=0)
        arcs = self._whole.arcs.take(_spread(*self._arcs[runs.T]), axis=0)
        cuts = np.append(0, np.diff(self._arcs)[_spread(*runs.T)].cumsum())
        _mishear(arcs, cuts, self._confusions, rng.random(len(arcs), np.float32))
        return Lattice(nodes, arcs)

    def utterance_at(self, runs: Longs, node: int) -> int:
        """Where a node of the lattice of these runs came from."""
        firsts, ends = self._nodes[runs.T]
        edges = (ends - firsts).cumsum()
        run = np.searchsorted(edges, node, "right")
        return int(np.searchsorted(self._ends, ends[run] - (edges[run] - node), "right"))
