"""Symmetric dynamic programming on the lattice (James and Young, 1994).

A weak phone may be deleted, or replaced by one of its broad class. The paper allows nothing else.
Here a strong phone, or another class, costs `strong` nats more; from 100 that forbids it too. Arc
costs are relative to the best path, so a match's cost is the paper's ratio score.
"""

from collections.abc import Iterator
from typing import Annotated

import numpy as np
from msgspec import Meta

from phonespot.index.segment import Segment
from phonespot.kernels.jit import Doubles, Longs
from phonespot.kernels.lattice.lattice_layout import COSTS_PER_NAT
from phonespot.kernels.match.symmetric_match import Penalties, match_symmetric
from phonespot.models.profile import Profile
from phonespot.models.pronunciation import Pronunciation
from phonespot.search.methods.costed import Costed, Finder, match_rows, rarity
from phonespot.search.methods.phone_classes import share_class, strong_phones
from phonespot.search.scope import Mask

_FORBIDDEN = 100
_Nats = Annotated[float, Meta(ge=0, le=_FORBIDDEN)]
# Matches that cost more nats than this are too unlikely to rank.
_LIMIT = 4.0
_LIMIT_PER_PHONE = 2.2
_BYTE_VALUES = 256


class LatticeMethod(Costed, frozen=True):
    degree: Annotated[int, Meta(ge=1, le=255)] = 8  # how many arcs may leave a node
    substitution: _Nats = 4.0
    deletion: _Nats = 5.0
    insertion: _Nats = 5.0
    strong: _Nats = 2.0

    def penalties(self, variant: Pronunciation, profile: Profile) -> Penalties:
        limit = round((_LIMIT + _LIMIT_PER_PHONE * len(variant.phones)) * COSTS_PER_NAT)

        def costs(nats: Doubles) -> Longs:
            return np.where(nats < _FORBIDDEN, np.rint(nats * COSTS_PER_NAT), limit + 1).astype(
                np.int64
            )

        is_strong = np.concatenate([strong_phones(word) for word in variant.words])
        alike = [[share_class(heard, said) for said in variant.phones] for heard in profile.phones]
        substitution = np.full((_BYTE_VALUES, len(is_strong)), float(_FORBIDDEN))
        breaches = is_strong.astype(int) + ~np.array(alike)
        substitution[1 : len(alike) + 1] = self.substitution + self.strong * breaches
        substitution[profile.labels(variant.phones), np.arange(len(is_strong))] = 0
        deletion = costs(self.deletion + self.strong * is_strong.astype(float))
        insertion = int(costs(np.array(self.insertion)))
        return Penalties(costs(substitution), deletion, insertion, limit, self.degree)

    def finder(self, variants: list[Pronunciation], profile: Profile) -> Finder:
        tables = [self.penalties(variant, profile) for variant in variants]

        def find(segment: Segment, windows: Mask) -> Iterator[Doubles]:
            lattice, ranges = segment.lattice, segment.ranges(windows)
            for variant, penalties in zip(variants, tables, strict=True):
                found = match_symmetric(lattice.nodes, lattice.arcs, ranges, penalties)
                costs = found[:, 2] / COSTS_PER_NAT + rarity(variant, variants)
                yield match_rows(found, costs, len(variant.phones))

        return Finder("lattice", find)
