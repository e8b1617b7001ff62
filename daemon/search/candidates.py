"""The first pass: choose, from the postings, the places that are worth matching."""

import numpy as np

from phonespot.deadline import check_deadline
from phonespot.index.postings import ORDER
from phonespot.index.segment import Segment
from phonespot.kernels.index.marks import SCORES, lowest_kept, ranges_around
from phonespot.kernels.index.trigram_votes import CELL_NODES, cell_votes, vote_peaks
from phonespot.kernels.index.windows import WINDOW_NODES
from phonespot.kernels.jit import Longs
from phonespot.search.probes import Probes, probes_of
from phonespot.search.scope import Mask, Region, windows_under
from phonespot.search.term import Term

# For the methods that match whole windows: about four hours of speech, which is simply scanned.
WINDOW_BUDGET = 4000
# From a peak of the votes to either end of the term: in nodes, and more for each phone.
_REACH, _REACH_PER_PHONE = 7, 1.5
_SAMPLED_NODES = 1_000_000  # about fifteen hours say how common each trigram is
_WINDOWS_PER_PLACE = 1.6


def candidate_ranges(term: Term, regions: list[Region], wanted: int) -> list[Longs]:
    """For each region, first and end nodes around its share of the `wanted` best places.

    What the postings cannot narrow is taken whole.
    """
    chosen = [region.ranges() for region in regions]
    indexed: dict[str, list[int]] = {}
    for number, (segment, _) in enumerate(regions):
        if segment.postings is not None:
            indexed.setdefault(segment.profile.name, []).append(number)

    for numbers in indexed.values():
        segments = [regions[number].segment for number in numbers]
        profile = segments[0].profile
        variants = term.pronunciations(profile.language)
        if len(variants[0].phones) < ORDER:
            continue
        probes, tally = probes_of(variants, profile, _sample(segments)), np.zeros(SCORES, np.int64)
        peaks = [
            vote_peaks(_votes(segment, probes), chosen[number], tally, wanted)
            for number, segment in zip(numbers, segments, strict=True)
        ]
        floor = lowest_kept(tally, wanted)
        reach = round(_REACH + _REACH_PER_PHONE * max(len(each.phones) for each in variants))
        for number, segment, marks in zip(numbers, segments, peaks, strict=True):
            chosen[number] = ranges_around(marks, floor, reach, reach, len(segment.lattice.nodes))
    return chosen


def candidate_windows(term: Term, regions: list[Region], budget: int) -> list[Mask]:
    """The windows to match in each region: all of them, if they are within the budget."""
    chosen = [region.ranges() for region in regions]
    if node_count(chosen) > budget * WINDOW_NODES:
        chosen = candidate_ranges(term, regions, round(budget / _WINDOWS_PER_PLACE))
    return [windows_under(r.segment, ranges) for r, ranges in zip(regions, chosen, strict=True)]


def node_count(chosen: list[Longs]) -> int:
    firsts, ends = np.concatenate([np.zeros((1, 2), np.int64), *chosen]).sum(axis=0)
    return int(ends - firsts)


def _sample(segments: list[Segment]) -> list[Segment]:
    largest = sorted(segments, key=lambda segment: -len(segment.lattice.nodes))
    sizes = np.cumsum([len(segment.lattice.nodes) for segment in largest])
    return largest[: np.searchsorted(sizes, _SAMPLED_NODES) + 1]


def _votes(segment: Segment, probes: Probes) -> np.ndarray:
    assert segment.postings is not None
    check_deadline()
    cells = len(segment.lattice.nodes) // CELL_NODES + 1
    spans = segment.lists(probes.keys)
    return cell_votes(segment.postings.data, spans, probes.gains, probes.places, cells)
