"""The classic wordspotter, and James and Young's baseline: the keyword against a garbage loop.

The garbage is a loop of all phones, which takes the best path and pays `penalty` for each phone of
the keyword. The keyword is reported where it beats that, and scored by the ratio of the two. It
knows nothing of confusions: a phone that the lattice has pruned costs one floor.
"""

from collections.abc import Iterator
from typing import Annotated

import numpy as np
from msgspec import Meta

from phonespot.index.segment import Segment
from phonespot.kernels.jit import Doubles
from phonespot.kernels.lattice.lattice_layout import COSTS_PER_NAT
from phonespot.kernels.match.lattice_match import (
    COST_UNIT,
    END_NODE,
    FIRST_NODE,
    TOTAL_COST,
    Pattern,
    match_lattice,
)
from phonespot.models.profile import Profile
from phonespot.models.pronunciation import Pronunciation
from phonespot.search.methods.costed import Costed, Finder, match_rows, rarity
from phonespot.search.pattern import pattern_of
from phonespot.search.scope import Mask

# The decoder's beam is 6 nats, and what it prunes lies somewhat beyond.
_FLOOR = 8 * COSTS_PER_NAT * COST_UNIT


class FillerMethod(Costed, frozen=True):
    penalty: Annotated[float, Meta(ge=0, le=5)] = 3.0  # nats; the higher, the more candidates

    def _pattern(self, variant: Pronunciation, profile: Profile) -> Pattern:
        usual, labels = pattern_of(variant, profile), profile.labels(variant.phones)
        substitution = np.full_like(usual.substitution, _FLOOR)
        substitution[labels, np.arange(len(labels))] = 0
        return usual._replace(
            substitution=substitution,
            edges=np.zeros_like(usual.edges),
            insertion=np.full_like(usual.insertion, _FLOOR),
            deletion=np.full_like(usual.deletion, _FLOOR),
            max_cost=round(self.penalty * len(labels) * COSTS_PER_NAT),
        )

    def finder(self, variants: list[Pronunciation], profile: Profile) -> Finder:
        patterns = [self._pattern(variant, profile) for variant in variants]

        def find(segment: Segment, windows: Mask) -> Iterator[Doubles]:
            lattice, ranges = segment.lattice, segment.ranges(windows)
            for variant, pattern in zip(variants, patterns, strict=True):
                found = match_lattice(lattice.nodes, lattice.arcs, ranges, pattern)
                costs = found[:, TOTAL_COST] / COSTS_PER_NAT + rarity(variant, variants)
                yield match_rows(found[:, [FIRST_NODE, END_NODE]], costs, len(variant.phones))

        return Finder("filler", find)
