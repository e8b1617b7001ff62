"""What the operators mean, within one call.

Scores combine as the probabilities of independent events. Decisions combine as Boolean logic, so
a combined query never disagrees with its phrases searched alone.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple, assert_never

import numpy as np

from phonespot.deadline import check_deadline
from phonespot.search.query.syntax import Phrase, Query


class Said(NamedTuple):
    """One occurrence of a phrase. Tuples sort by time."""

    start: float
    end: float
    serial: int  # tells the channels apart
    first_step: int
    end_step: int
    row: int  # the caller's number for it

    def steps(self) -> set[tuple[int, int]]:
        return {(self.serial, step) for step in range(self.first_step, self.end_step)}


class Match(NamedTuple):
    decision: bool
    score: float
    said: tuple[Said, ...]  # in order of time; NEAR joins several

    @property
    def start(self) -> float:
        return self.said[0].start

    @property
    def end(self) -> float:
        return max(each.end for each in self.said)

    def steps(self) -> set[tuple[int, int]]:
        return {step for each in self.said for step in each.steps()}


def best_first(matches: list[Match]) -> list[Match]:
    return sorted(matches, key=lambda match: (not match.decision, -match.score, match.said))


def combine(query: Query, found: Mapping[str, list[Match]]) -> list[Match]:
    """The query's matches, given those of its phrases. No speech is in two of them."""
    kept, taken = [], set[tuple[int, int]]()
    for match in best_first(_matches(query, found)):
        check_deadline()
        if taken.isdisjoint(steps := match.steps()):
            kept.append(match)
            taken |= steps
    return kept


def _matches(query: Query, found: Mapping[str, list[Match]]) -> list[Match]:
    if isinstance(query, Phrase):
        return found.get(query.key, [])
    left, right = _matches(query.left, found), _matches(query.right, found)
    match query.operator:
        case "OR":
            return left + right
        case "AND" if left and right:
            return _given(left, *_presence(right)) + _given(right, *_presence(left))
        case "NEAR" if left and right:
            return list(
                {*_paired(left, right, query.seconds), *_paired(right, left, query.seconds)}
            )
        case "AND" | "NEAR":
            return []
        case "NOT":
            is_present, probability = _presence(right)
            return _given(left, not is_present, 1 - probability)
        case _:
            assert_never(query.operator)


def _presence(matches: list[Match]) -> tuple[bool, float]:
    """The best match speaks for all: the faint candidates of a long call must not add up."""
    return any(m.decision for m in matches), max((m.score for m in matches), default=0.0)


def _given(matches: list[Match], decision: bool, probability: float) -> list[Match]:
    return [Match(m.decision and decision, m.score * probability, m.said) for m in matches]


def _paired(matches: list[Match], others: list[Match], seconds: float) -> Iterator[Match]:
    """Each match with the best of the others that is near it, and is not the same speech."""
    others = best_first(others)
    starts, ends = np.array([(other.start, other.end) for other in others]).T
    for one in matches:
        check_deadline()
        steps = one.steps()
        for number in np.flatnonzero(np.maximum(starts - one.end, one.start - ends) <= seconds):
            other = others[number]
            if steps.isdisjoint(other.steps()):
                said = tuple(sorted(one.said + other.said))
                yield Match(one.decision and other.decision, one.score * other.score, said)
                break
