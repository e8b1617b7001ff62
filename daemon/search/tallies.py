"""What an index tells of a phrase, so that several indexes can decide as one would.

A client of daemons uses this too, so it loads neither numba nor a model.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Protocol, TypeVar

import msgspec
import numpy as np
from msgspec import UNSET, UnsetType
from numpy.typing import NDArray

from phonespot.records.requests import Cut
from phonespot.records.results import SearchResult
from phonespot.search.decision import LOWEST_CANDIDATE, Rule
from phonespot.search.errors import QueryError
from phonespot.search.priors import HIGHEST_SHIFT, Evidence, shifted

# Without a limit, every hit decided yes is given, and at most this many decided no.
REJECTED_SHOWN = 1000
# A candidate decided no is worth a listen from this score on.
NEAR_MISS = 0.1
# Of each phrase's candidates decided no, the best few take part in a query with operators. The
# rest would move no decision.
REJECTED_COMBINED = 2000

# For each language of the speech, why it cannot pronounce a phrase, or None if it can.
Refusals = Mapping[str, str | None]


def cut_of(scores: NDArray[np.float64], seconds: float, rule: Rule, has_operators: bool) -> Cut:
    threshold = rule(scores, seconds)
    rejected = scores[scores < threshold]
    if not has_operators or len(rejected) < REJECTED_COMBINED:
        return Cut(threshold)
    return Cut(threshold, float(np.sort(rejected)[-REJECTED_COMBINED]))


class Tally(msgspec.Struct, frozen=True):
    seconds: float  # of the speech searched
    scores: list[float]  # all that a cut can fall between
    faint: int  # how many lower ones there are: a rule looks only at their sum
    faint_sum: float
    cut: Cut  # by which the hits beside this were decided
    refusals: dict[str, str | None]
    evidence: Evidence | None = None  # of the scores before their shift; the first release has none
    shift: float = 0

    @classmethod
    def of(
        cls,
        scores: NDArray[np.float64],
        seconds: float,
        cut: Cut,
        refusals: Refusals,
        has_operators: bool,
        evidence: Evidence | None = None,
        shift: float = 0,
    ) -> "Tally":
        # Those too that another shift could make candidates.
        reach = shift - HIGHEST_SHIFT if evidence and evidence.presumed else 0
        lowest = Cut(float(shifted(np.array(min(cut.threshold, LOWEST_CANDIDATE)), reach)))
        if has_operators:
            lowest = Cut(cut_of(scores, seconds, lambda *_: lowest.threshold, True).floor)
        is_listed = scores >= lowest.threshold
        listed, faint = scores[is_listed].tolist(), scores[~is_listed]
        cut, total = Cut(cut.threshold, cut.floor), float(faint.sum())
        return cls(seconds, listed, len(faint), total, cut, dict(refusals), evidence, shift)

    def change_to(self, shift: float | UnsetType) -> float:
        """The nats by which its scores move under this shift."""
        return 0 if shift is UNSET else shift - self.shift

    def all_scores(self, shift: float | UnsetType) -> NDArray[np.float64]:
        """The faint ones stand at their mean."""
        faint = np.full(self.faint, self.faint_sum / max(1, self.faint))
        return shifted(np.append(self.scores, faint), self.change_to(shift))

    def is_moved_by(self, cut: Cut) -> bool:
        """Whether the hits would be others under this cut."""
        scores = np.array(self.scores)
        moved = shifted(scores, self.change_to(cut.shift))
        pairs = (cut.threshold, self.cut.threshold), (cut.floor, self.cut.floor)
        return any((moved >= new).sum() != (scores >= old).sum() for new, old in pairs)


class TalliedResult(SearchResult, frozen=True):
    tallies: dict[str, Tally] = msgspec.field(default_factory=dict)  # by phrase; "" if spoken
    has_operators: bool = False
    # Warnings of what this index lacks. They hold only if every index gives them.
    lacks: list[str] = msgspec.field(default_factory=list)


def pooled_cut(tallies: Sequence[Tally], rule: Rule, has_operators: bool) -> Cut:
    evidence = [tally.evidence for tally in tallies if tally.evidence]
    shift = Evidence.joined(evidence).shift if len(evidence) == len(tallies) else UNSET
    scores = np.concatenate([tally.all_scores(shift) for tally in tallies])
    cut = cut_of(scores, sum(tally.seconds for tally in tallies), rule, has_operators)
    return Cut(cut.threshold, cut.floor, shift)


def language_warnings(refusals: Refusals) -> list[str]:
    """Raises if no language can pronounce the phrase."""
    by_cause: dict[str, list[str]] = {}
    for language, cause in sorted(refusals.items()):
        if cause is not None:
            by_cause.setdefault(cause, []).append(language)
    causes = [(", ".join(languages), cause) for cause, languages in by_cause.items()]
    if None in refusals.values() or not causes:
        return [f"speech in {languages} was not searched: {cause}" for languages, cause in causes]
    if len(causes) == 1:
        raise QueryError(causes[0][1])
    raise QueryError("; ".join(f"in {languages}: {cause}" for languages, cause in causes))


class _Decided(Protocol):
    @property
    def decision(self) -> bool: ...


_Ranked = TypeVar("_Ranked", bound=_Decided)


def wanted(ranked: Iterable[_Ranked], limit: int | None, include_rejected: bool) -> list[_Ranked]:
    """The first of a ranking, in which those decided yes come first."""
    room_for_rejected = (limit or REJECTED_SHOWN) if include_rejected else 0
    kept: list[_Ranked] = []
    for each in ranked:
        room_for_rejected -= not each.decision
        if len(kept) == limit or room_for_rejected < 0:
            break
        kept.append(each)
    return kept
