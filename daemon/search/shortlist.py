"""The second pass: a rough match of the candidates keeps the few that deserve the full one."""

import math
from typing import NamedTuple

import numpy as np

from phonespot.deadline import check_deadline
from phonespot.kernels.cpu.lanes import FULL, LANES
from phonespot.kernels.index.marks import SCORES, lowest_kept, ranges_around
from phonespot.kernels.jit import Bytes, Longs
from phonespot.kernels.lattice.lattice_layout import BLANK, COSTS_PER_NAT, LONGEST_PAUSE
from phonespot.kernels.match import rough_match as rough
from phonespot.kernels.match.lattice_match import COST_UNIT, Pattern
from phonespot.search.pattern import Patterns
from phonespot.search.scope import Region

# A true match of more phones than this may cost more than a byte can count.
MOST_PHONES = 20
# From a mark back to where its match may start: in nodes, and more for each phone.
_REACH, _REACH_PER_PHONE = 6, 3
_REACH_ON = 2 * rough.STRIDE
_PRONUNCIATION_WEIGHT = 0.5


class _Marks(NamedTuple):
    by_region: dict[int, Longs]
    tally: Longs
    reach: int


class RoughRanking:
    """The `most` cheapest matches between the chosen nodes, from which shortlists are drawn.

    Costs of different packs do not compare, so each pack has a ranking of its own.
    """

    def __init__(
        self, patterns: Patterns, regions: list[Region], chosen: list[Longs], most: int
    ) -> None:
        self._regions, self._chosen, self._packs = regions, chosen, list[_Marks]()
        for name, variants in patterns.items():
            phones = max(len(variant.phones) for variant, _ in variants)
            if phones > MOST_PHONES:
                continue
            best = variants[0][0].probability
            tables = rough_tables([(p, math.log(best / v.probability)) for v, p in variants])
            tally, marks = np.zeros(SCORES, np.int64), {}
            for number, (segment, _) in enumerate(regions):
                if segment.profile.name == name and len(chosen[number]):
                    check_deadline()
                    nodes, arcs = segment.lattice.nodes, segment.lattice.arcs
                    ranges = segment.locate(chosen[number])
                    marks[number] = rough.rough_match(nodes, arcs, ranges, tables, tally, most)
            self._packs.append(_Marks(marks, tally, _REACH + _REACH_PER_PHONE * phones))

    def shortlist(self, wanted: int) -> list[Longs]:
        """For each region, first and end nodes around its share of the `wanted` cheapest."""
        kept = list(self._chosen)
        for marks, tally, reach in self._packs:
            floor = lowest_kept(tally, wanted)
            for number, found in marks.items():
                end = len(self._regions[number].segment.lattice.nodes)
                kept[number] = ranges_around(found, floor, reach, _REACH_ON, end)
        return kept


def rough_tables(patterns: list[tuple[Pattern, float]]) -> Bytes:
    """Lay patterns side by side, each with how many nats less likely it is than the best."""
    tables, lane = [], LANES
    for pattern, surprise in patterns:
        phones = len(pattern.deletion)
        if lane + phones > LANES:
            tables.append(np.full((rough.ROWS, LANES), FULL, np.uint8))
            lane = 0
        own = tables[-1][:, lane : lane + phones]
        lane += phones
        own[rough.SUBSTITUTION : rough.INSERTION] = _bytes(pattern.substitution)
        own[rough.INSERTION : rough.EDGE] = _bytes(pattern.insertion)[:, None]
        own[rough.EDGE : rough.PAUSE] = _bytes(pattern.edges)
        own[rough.DELETION] = _bytes(pattern.deletion)
        # A blank is no phone, and is free inside a match. The lane of a phone waits for the next.
        own[rough.SUBSTITUTION + BLANK], own[rough.INSERTION + BLANK, :-1] = FULL, 0
        own[rough.INSERTION + BLANK, -1] = FULL
        pauses = own[rough.PAUSE : rough.PAUSE + LONGEST_PAUSE + 1]
        pauses[:, :-1], pauses[:, -1] = _bytes(pattern.pause[: len(pauses), 1:]), 0
        own[rough.OPENING, 0] = min(FULL, round(surprise * _PRONUNCIATION_WEIGHT * COSTS_PER_NAT))
        own[rough.JOINING, 1:] = own[rough.CLOSING, -1] = 0
    return np.stack(tables)


def _bytes(costs: Longs) -> Longs:
    return np.minimum(costs // COST_UNIT, FULL)
