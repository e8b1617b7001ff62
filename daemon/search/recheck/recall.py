"""Sayings of a query in what the heavier model has heard already, for this search or another."""

from collections.abc import Iterator, Mapping
from itertools import islice

import numpy as np

from phonespot.kernels.lattice.lattice_layout import STEPS
from phonespot.search.detections import Detections, Occurrences, occurrences
from phonespot.search.languages import language_of
from phonespot.search.recheck.hearing import Hearing, Opinion, Spot
from phonespot.search.recheck.rivals import Place, sayings_of
from phonespot.search.scope import Region

# These bound the time that it takes in a large archive, to a fraction of a second each.
_MOST_PARTS, _MOST_WINDOWS = 2000, 2000
_NO_MATCH = 1e-6  # the score under which the lattice's matches are dropped
_LAST_TOKEN_SECONDS = 0.4  # at most; the model gives only the time at which a token starts


def _parts(found: Occurrences, regions: Mapping[int, Region]) -> list[tuple[int, int]]:
    """As a region and a part of it: those with the best matches, and then the newest."""
    best = found[np.argsort(-found["score"], kind="stable")[:_MOST_PARTS]]
    newest = (
        (number, part)
        for number, region in reversed([*regions.items()])
        for part in np.flatnonzero(region.parts)[::-1].tolist()
    )
    parts = dict.fromkeys([*best[["region", "part"]].tolist(), *islice(newest, _MOST_PARTS)])
    return [*parts][:_MOST_PARTS]


def _whole(region: Region, part: int) -> Spot:
    segment = region.segment
    stream, step = segment.extent(part).stream, segment.profile.step_seconds
    steps = segment.parts["step"][part : part + 2].tolist()
    start = int(segment.parts["first_step"][part]) * step
    length = (steps[1] - steps[0]) * step if steps[1:] else segment.part(part).lattice.steps * step
    return Spot(stream.call_id, stream.channel, language_of(region), start, start + length)


def _row_at(region: Region, part: int, start: float, end: float) -> Occurrences:
    """Empty if the part does not hold those seconds."""
    segment = region.segment
    place, lengths = segment.parts[part], segment.part(part).lattice.nodes[:, STEPS]
    edges = np.append(0, lengths.cumsum(dtype=np.int64))
    first, last = (
        round(t / segment.profile.step_seconds) - place["first_step"] for t in (start, end)
    )
    if not 0 <= first < edges[-1]:
        return occurrences([], [region])
    steps = np.array([[first], [np.clip(last, first + 1, edges[-1])]])
    nodes = np.array([edges.searchsorted(steps[0], "right") - 1, edges.searchsorted(steps[1])])
    nodes, steps = nodes + int(place["node"]), steps + int(place["step"])
    span = Detections(0, nodes[0], nodes[1], steps[0], steps[1], np.array([_NO_MATCH]))
    return occurrences([span], [region])


def recalled(
    hearing: Hearing, query: str, found: Occurrences, regions: Mapping[int, Region]
) -> Iterator[tuple[Occurrences, Opinion]]:
    """Each as one row, whether or not the lattice has a match there. The model is not run."""
    windows = (
        (number, part, *window)
        for number, part in _parts(found, regions)
        for window in hearing.remembered(query, _whole(regions[number], part))
    )
    for number, part, (offset, _), words in islice(windows, _MOST_WINDOWS):
        for first, end in sayings_of(query, words):
            last = words[end - 1].end + _LAST_TOKEN_SECONDS
            last = min(last, words[end].start) if end < len(words) else last
            row = _row_at(regions[number], part, offset + words[first].start, offset + last)
            if len(row):
                row["region"] = number
                yield row, Opinion(words, Place(first, end), None)
