"""What the papers' methods share: candidates from the postings, a cost for each match, a score."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from phonespot.deadline import check_deadline
from phonespot.index.segment import Segment
from phonespot.kernels.index.windows import WINDOW_NODES
from phonespot.kernels.jit import Doubles, Longs
from phonespot.kernels.lattice.node_steps import steps_between
from phonespot.models.profile import Profile
from phonespot.models.pronunciation import Pronunciation
from phonespot.search.candidates import WINDOW_BUDGET, candidate_windows
from phonespot.search.detections import Detections
from phonespot.search.methods.parameters import Parameters
from phonespot.search.methods.scales import scaled
from phonespot.search.scope import Mask, Region
from phonespot.search.term import Term

# Columns of a match. The cost is in nats, and PHONES is the length of the pronunciation.
FIRST_NODE, END_NODE, COST, PHONES = range(4)
_LOWEST_PROBABILITY = 1e-5
# The dictionary's probabilities are guesses, so they count for less than the sounds.
_PRONUNCIATION_WEIGHT = 0.5


class Finder(NamedTuple):
    """A query made ready for the speech of one profile."""

    scale: str  # the name of the model that turns its costs into probabilities
    find: Callable[[Segment, Mask], Iterable[Doubles]]  # tables of matches in the chosen windows


class Matches(NamedTuple):
    region: int
    scale: str
    rows: Doubles


class Costed(Parameters, frozen=True):
    """A method that gives each match a cost."""

    def finder(self, variants: list[Pronunciation], profile: Profile) -> Finder:
        raise NotImplementedError

    def matches(self, term: Term, regions: list[Region]) -> Iterator[Matches]:
        return matches_of(term, regions, lambda p: self.finder(term.pronunciations(p.language), p))

    def __call__(self, term: Term, regions: list[Region]) -> list[Detections]:
        return [detections_of(found, regions) for found in self.matches(term, regions)]


def matches_of(
    term: Term, regions: list[Region], finder_for: Callable[[Profile], Finder]
) -> Iterator[Matches]:
    finders: dict[str, Finder] = {}
    for number, windows in enumerate(candidate_windows(term, regions, WINDOW_BUDGET)):
        check_deadline()
        segment = regions[number].segment
        if segment.profile.name not in finders:
            finders[segment.profile.name] = finder_for(segment.profile)
        scale, find = finders[segment.profile.name]
        yield Matches(number, scale, np.concatenate([np.zeros((0, 4)), *find(segment, windows)]))


def detections_of(matches: Matches, regions: list[Region]) -> Detections:
    segment, rows = regions[matches.region].segment, matches.rows
    scores = scaled(rows[:, COST], rows[:, PHONES], matches.scale, segment.profile)
    kept = scores >= _LOWEST_PROBABILITY
    firsts, ends = rows[kept, FIRST_NODE].astype(np.int64), rows[kept, END_NODE].astype(np.int64)
    steps = _steps_at(segment, firsts), _steps_at(segment, ends)
    return Detections(matches.region, firsts, ends, *steps, scores[kept])


def _steps_at(segment: Segment, nodes: Longs) -> Longs:
    windows = np.minimum(nodes // WINDOW_NODES, len(segment.windows) - 1)
    within = steps_between(segment.lattice.nodes, windows * WINDOW_NODES, nodes)
    return np.asarray(segment.windows["step"][windows] + within)


def rarity(variant: Pronunciation, variants: list[Pronunciation]) -> float:
    """What a match pays, in nats, for not being of the likeliest pronunciation."""
    return _PRONUNCIATION_WEIGHT * math.log(variants[0].probability / variant.probability)


def match_rows(spans: Doubles | Longs, costs: Doubles, phones: int | Longs) -> Doubles:
    """`spans` starts with columns of first and end nodes."""
    return np.column_stack([spans[:, :2], costs, np.broadcast_to(phones, len(costs))])
