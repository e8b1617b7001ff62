"""The default search beside scans of every lattice in the archive."""

import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from phonespot.index.snapshot import read_index
from phonespot.kernels.match.overlaps import unbeaten
from phonespot.search.decision import twv_threshold
from phonespot.search.detections import Occurrences
from phonespot.search.methods.match import EVERYTHING, MatchMethod
from phonespot.search.scope import Scope
from phonespot.search.searcher import find
from phonespot.search.term import Term
from phonespot.tools.benchmarks.archive_truth import KnownSet, Truth

DEFAULT = MatchMethod()
# The full match at every node. It is too slow for many keywords, so the rough scan stands in.
FULL_SCAN = MatchMethod(shortlist=EVERYTHING)
# The rough match at every node, and a shortlist longer than any ranking that matters.
ROUGH_SCAN = MatchMethod(candidates=EVERYTHING, shortlist=5000)

Keyword = tuple[KnownSet, str]


class Outcome(NamedTuple):
    seconds: float  # of CPU
    precision: float
    accepted: Occurrences


def outcomes(
    index: Path, truth: Truth, method: MatchMethod, keywords: Sequence[Keyword]
) -> Iterator[Outcome]:
    snapshot = read_index(index)
    regions, seconds = Scope().regions(snapshot), snapshot.status().seconds
    for own, keyword in keywords:
        began = time.process_time()
        found = find(Term(keyword), regions, method)
        spent = time.process_time() - began
        accepted = found.compress(found["score"] >= twv_threshold(found["score"], seconds))
        yield Outcome(spent, truth.average_precision(own, keyword, found, regions), accepted)


def shared_hits(ones: Occurrences, others: Occurrences) -> int:
    """How many hits of one list overlap a hit of the other."""
    both = np.sort(np.append(ones, others), order=["serial", "first_step", "end_step"])
    columns = (both[name].copy() for name in ("serial", "first_step", "end_step", "score"))
    return len(both) - int(unbeaten(*columns).sum())
