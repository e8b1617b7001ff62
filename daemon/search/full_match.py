"""The last pass: align each pronunciation with the lattice, and give each match a probability."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from phonespot.deadline import check_deadline
from phonespot.kernels.jit import Longs
from phonespot.kernels.match.lattice_match import (
    END_NODE,
    END_STEP,
    FIRST_NODE,
    FIRST_STEP,
    Pattern,
    match_lattice,
)
from phonespot.models.pronunciation import Pronunciation
from phonespot.search.calibration import match_features, probabilities
from phonespot.search.detections import Detections
from phonespot.search.pattern import Patterns
from phonespot.search.scope import Region

_SPAN_COLUMNS = [FIRST_NODE, END_NODE, FIRST_STEP, END_STEP]
_LOWEST_PROBABILITY = 1e-6


def full_match(patterns: Patterns, regions: list[Region], chosen: list[Longs]) -> list[Detections]:
    """The matches between these first and end nodes. Each region that has any gives one entry."""
    detections: list[Detections] = []
    for name, variants in patterns.items():
        ranges = {
            number: segment.locate(chosen[number])
            for number, (segment, _) in enumerate(regions)
            if segment.profile.name == name and len(chosen[number])
        }
        if ranges:
            detections += _of_one_pack(variants, regions, ranges)
    return detections


def _of_one_pack(
    variants: list[tuple[Pronunciation, Pattern]], regions: list[Region], ranges: dict[int, Longs]
) -> Iterator[Detections]:
    """All segments are scored at once: numpy's cost for a call would outweigh matching one."""
    lattices = [regions[number].segment.lattice for number in ranges]
    weights, columns = regions[min(ranges)].segment.profile.calibration, []
    for variant, pattern in variants:
        tables = []
        for lattice, own in zip(lattices, ranges.values(), strict=True):
            check_deadline()
            tables.append(match_lattice(lattice.nodes, lattice.arcs, own, pattern))
        matches, numbers = np.concatenate(tables), np.repeat([*ranges], [*map(len, tables)])
        scores = probabilities(match_features(matches, variant), weights)
        kept = scores >= _LOWEST_PROBABILITY
        columns.append((numbers[kept], matches[kept][:, _SPAN_COLUMNS], scores[kept]))

    numbers, spans, scores = map(np.concatenate, zip(*columns, strict=True))
    order = np.argsort(numbers, kind="stable")
    edges = np.searchsorted(numbers[order], [*ranges, len(regions)]).tolist()
    spans, scores = spans[order], scores[order]
    for number, (first, end) in zip(ranges, pairwise(edges), strict=True):
        if first < end:
            first_nodes, end_nodes, first_steps, end_steps = spans[first:end].T
            yield Detections(
                number, first_nodes, end_nodes, first_steps, end_steps, scores[first:end]
            )
