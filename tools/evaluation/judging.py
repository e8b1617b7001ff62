"""Which hits are right: by recording, and where word times are known, by occurrence."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from phonespot.kernels.jit import Doubles
from phonespot.records.results import Hit
from phonespot.tools.evaluation.reference import Reference, Span

TOLERANCE = 0.5  # seconds by which a hit's midpoint may lie outside the word, as NIST has it

_Placed = Sequence[tuple[int, Hit]]  # hits with their transcripts, best first


@dataclass(frozen=True)
class Ranking:
    """One keyword's answers, best first."""

    scores: Doubles
    is_right: NDArray[np.bool_]
    is_accepted: NDArray[np.bool_]
    targets: int  # how many right answers there are to find


@dataclass(frozen=True)
class Judgement:
    keyword: str
    recordings: Ranking  # each recording once, with the score of its best hit
    occurrences: Ranking | None  # each hit; None without word times
    pairs: Sequence[tuple[Hit, Span]]  # the right hits, with when the keyword was really said


def judge(reference: Reference, hits: Iterable[Hit]) -> list[Judgement]:
    """One judgement a keyword. Hits for other queries, or outside the set, are ignored."""
    transcript_of = cache(reference.transcript_of)
    placed: dict[str, list[tuple[int, Hit]]] = {keyword: [] for keyword in reference.keywords}
    for hit in hits:
        number = transcript_of(hit.stream, hit.channel)
        if number is None or hit.query not in placed:
            continue
        if reference.transcripts[number].covers(hit.start, hit.end):
            placed[hit.query].append((number, hit))

    judgements, is_timed = [], reference.is_timed
    for keyword, found in placed.items():
        found.sort(key=lambda entry: -entry[1].score)
        recordings = _by_recording(found, reference.said_in(keyword))
        timed = _by_occurrence(found, reference.occurrences(keyword)) if is_timed else (None, [])
        judgements.append(Judgement(keyword, recordings, *timed))
    return judgements


def _by_recording(found: _Placed, said_in: set[int]) -> Ranking:
    best = {number: hit.score for number, hit in reversed(found)}
    accepted = {number for number, hit in found if hit.decision}
    # Among equal scores the wrong answers come first, so that a tie earns nothing by luck.
    order = sorted(best, key=lambda number: (-best[number], number in said_in))
    return Ranking(
        np.array([best[number] for number in order], float),
        np.array([number in said_in for number in order], bool),
        np.array([number in accepted for number in order], bool),
        len(said_in),
    )


def _by_occurrence(
    found: _Placed, occurrences: Iterable[tuple[int, Span]]
) -> tuple[Ranking, list[tuple[Hit, Span]]]:
    """Each hit, best first, claims the earliest occurrence within reach that is unclaimed."""
    unclaimed = defaultdict(list)
    for number, span in sorted(occurrences):
        unclaimed[number].append(span)
    targets = sum(map(len, unclaimed.values()))

    is_right, pairs = np.zeros(len(found), bool), []
    for rank, (number, hit) in enumerate(found):
        midpoint = (hit.start + hit.end) / 2
        for span in unclaimed.get(number, ()):
            if span.start - TOLERANCE <= midpoint <= span.end + TOLERANCE:
                unclaimed[number].remove(span)
                is_right[rank] = True
                pairs.append((hit, span))
                break
    scores = np.array([hit.score for _, hit in found], float)
    is_accepted = np.array([hit.decision for _, hit in found], bool)
    return Ranking(scores, is_right, is_accepted, targets), pairs
