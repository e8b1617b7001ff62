"""What a search method finds, and how that becomes one occurrence for each time a term was said."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from phonespot.index.segment import PART_ROW
from phonespot.kernels.jit import Doubles, Longs
from phonespot.kernels.match.overlaps import unbeaten
from phonespot.search.scope import Region
from phonespot.search.term import Term

CONTEXT_NODES = 20  # on each side of a detection, which rescoring reads: a word or two


class Detections(NamedTuple):
    """Spans of one region's lattice. Nodes and steps count from the start of its segment."""

    region: int
    first_nodes: Longs
    end_nodes: Longs
    first_steps: Longs
    end_steps: Longs
    scores: Doubles


Method = Callable[[Term, list[Region]], list[Detections]]

OCCURRENCE = np.dtype(
    [
        ("region", "i8"),
        ("part", "i8"),
        ("serial", "i8"),
        ("first_node", "i8"),
        ("end_node", "i8"),
        ("context_nodes", "i8"),  # that its part has
        ("first_step", "i8"),  # in the stream
        ("end_step", "i8"),
        ("start", "f8"),  # seconds into the stream
        ("end", "f8"),
        ("score", "f8"),
    ]
)
Occurrences = NDArray[Any]


def _placed(detections: list[Detections], regions: list[Region]) -> Occurrences:
    """All at once, since a large index has many segments with a few detections each."""
    sizes = [len(found.scores) for found in detections]
    rows = np.zeros(sum(sizes), OCCURRENCE)
    if not len(rows):
        return rows
    numbers, tables, wanted, timings = [], [], [], []
    for found in detections:
        segment, mask = regions[found.region]
        profile, own = segment.profile, segment.parts_at(found.first_nodes)
        numbers.append(own)
        tables.append(segment.parts.take(own).tobytes())
        wanted.append(mask[own])
        timings.append((profile.step_seconds, profile.start_shift, profile.end_shift))
    parts = np.frombuffer(b"".join(tables), PART_ROW)
    step_seconds, start_shift, end_shift = np.repeat(timings, sizes, axis=0).T
    owners, *columns = zip(*detections, strict=True)
    first_nodes, end_nodes, first_steps, end_steps, scores = map(np.concatenate, columns)

    rows["region"], rows["part"] = np.repeat(owners, sizes), np.concatenate(numbers)
    rows["serial"], rows["score"] = parts["serial"], scores
    rows["first_node"], rows["end_node"] = first_nodes, end_nodes
    room = first_nodes - parts["node"], parts["node"] + parts["nodes"] - end_nodes
    rows["context_nodes"] = np.minimum(room, CONTEXT_NODES).sum(axis=0)
    rows["first_step"] = first_steps - parts["step"] + parts["first_step"]
    rows["end_step"] = end_steps - parts["step"] + parts["first_step"]
    rows["start"] = np.maximum(0, rows["first_step"] * step_seconds + start_shift)
    rows["end"] = rows["end_step"] * step_seconds + end_shift
    return np.compress(np.concatenate(wanted), rows)


def occurrences(detections: list[Detections], regions: list[Region]) -> Occurrences:
    """Of detections that overlap, from two pronunciations or two segments, the best stays.

    A word near a seal is in two parts with one score. The copy with more around it stays.
    """
    rows = _placed(detections, regions)
    keys = -rows["context_nodes"], rows["end_step"], rows["first_step"], rows["serial"]
    rows = rows.take(np.lexsort(keys))
    columns = (rows[name].copy() for name in ("serial", "first_step", "end_step", "score"))
    return rows.compress(unbeaten(*columns))
