"""The sum of the logs of expected n-gram counts (Olsson, Wintrode and Lee, 2007).

The paper ranks whole utterances. To give times, the document here is a sliding window: the n-grams
that put the start of the query at about the same place.
"""

import math
from collections.abc import Iterator
from typing import Annotated

import numpy as np
from msgspec import Meta

from phonespot.index.segment import Segment
from phonespot.kernels.jit import Doubles, Floats
from phonespot.kernels.lattice.forward_backward import forward_backward
from phonespot.kernels.lattice.lattice_layout import (
    COST,
    COSTS_PER_NAT,
    DEGREE,
    LONGEST_PAUSE,
    SPAN,
    STEPS,
)
from phonespot.kernels.match.query_ngrams import FIRST, PLACE, query_ngrams, window_gains
from phonespot.models.profile import Profile
from phonespot.models.pronunciation import Pronunciation
from phonespot.recognition.lattice import Lattice
from phonespot.search.methods.blocks import Block, derived
from phonespot.search.methods.costed import Costed, Finder, match_rows, rarity
from phonespot.search.scope import Mask

_NODES_PER_PHONE = 1.8
# How far the n-grams of one occurrence may disagree on its start, in nodes.
_WIDTH, _WIDTH_PER_PHONE = 3, 0.6
_RUNS_PER_COUNT = 10  # runs of arcs this far under the pruning still add up to a count
_NATS_PER_MISSING_PHONE = 5.0  # only puts the cost in the range of the other methods'


def arc_chances(lattice: Lattice) -> Floats:
    """Forward-backward in the local form that `query_ngrams` takes."""
    posteriors, onward = forward_backward(lattice.nodes, lattice.arcs)
    sources = np.repeat(np.arange(len(lattice.nodes)), lattice.nodes[:, DEGREE])
    ends = np.minimum(sources + lattice.arcs[:, SPAN], len(lattice.nodes))
    ahead = onward - lattice.arcs[:, COST] / COSTS_PER_NAT
    best = np.full(len(lattice.nodes) + 1, -np.inf)  # any scale for each node would do
    np.maximum.at(best, sources, ahead)
    with np.errstate(invalid="ignore", over="ignore"):  # arcs that lead nowhere
        chances = [posteriors, np.exp(ahead - best[sources]), np.exp(best[ends] - onward)]
        return np.nan_to_num(np.column_stack(chances).astype(np.float32), posinf=0)


def _chance_table(block: Block) -> Floats:
    degrees = block.lattice.nodes[:, DEGREE]
    first, end = int(degrees[: block.own.start].sum()), int(degrees[: block.own.stop].sum())
    return arc_chances(block.lattice)[first:end].copy()


class NgramMethod(Costed, frozen=True):
    n: Annotated[int, Meta(ge=1, le=8)] = 5  # the highest order, or the query's length if less
    delta: Annotated[int, Meta(ge=0, le=7)] = 2  # how many orders below it are counted too
    tau: Annotated[float, Meta(ge=1e-8, le=1)] = 1e-4  # smaller counts are pruned
    epsilon: Annotated[float, Meta(ge=1e-30, le=0.1)] = 1e-15  # the count of what is missing

    def _matches(self, lattice: Lattice, chances: Floats, labels: list[int]) -> Doubles:
        highest = min(self.n, len(labels))
        lowest, floor = max(1, highest - self.delta), self.tau / _RUNS_PER_COUNT
        ngrams = query_ngrams(
            lattice.nodes, lattice.arcs, chances, np.array(labels), (lowest, highest), floor
        )
        if not len(ngrams):
            return np.zeros((0, 4))
        width = _WIDTH + _WIDTH_PER_PHONE * len(labels)
        reach = width + len(labels) * _NODES_PER_PHONE
        # Each pause moves what follows it out of reach of any window before it.
        pauses = np.flatnonzero(lattice.nodes[:, STEPS] > LONGEST_PAUSE)
        places = ngrams[:, FIRST] - ngrams[:, PLACE] * _NODES_PER_PHONE
        places += np.searchsorted(pauses, ngrams[:, FIRST]) * reach
        order = np.argsort(places, kind="stable")
        windows = window_gains(ngrams[order], places[order], width, self.tau, self.epsilon)
        windows = windows[windows[:, 2] > 0]
        # The paper's score, as a share of the worst possible one, for each phone.
        pieces = sum(len(labels) - order + 1 for order in range(lowest, highest + 1))
        lost = 1 - windows[:, 2] / (pieces * -math.log(self.epsilon))
        return match_rows(windows, lost * len(labels) * _NATS_PER_MISSING_PHONE, len(labels))

    def finder(self, variants: list[Pronunciation], profile: Profile) -> Finder:
        def find(segment: Segment, windows: Mask) -> Iterator[Doubles]:
            for first, end, chances in derived(segment, windows, _chance_table):
                lattice = segment.span(first, end)
                for variant in variants:
                    found = self._matches(lattice, chances, profile.labels(variant.phones))
                    yield found + np.array([first, first, rarity(variant, variants), 0])

        return Finder("ngram", find)
