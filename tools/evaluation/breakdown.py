"""The figures for the whole set, and for its parts."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import msgspec

from phonespot.records.results import Hit
from phonespot.tools.evaluation.bootstrap import intervals
from phonespot.tools.evaluation.judging import Judgement, judge
from phonespot.tools.evaluation.metrics import Figures, Scorer
from phonespot.tools.evaluation.reference import EvaluationError, Reference
from phonespot.tools.evaluation.traits import Traits

_LENGTHS = {"1-4": (1, 4), "5-6": (5, 6), "7-9": (7, 9), "10+": (10, math.inf)}  # in phones


class Row(msgspec.Struct, frozen=True):
    by: str  # all, phones, dictionary or group
    subset: str
    keywords: int  # those that are said in these recordings
    recordings: int
    seconds: float
    figures: Figures
    intervals: dict[str, tuple[float, float]]


def _row(by: str, subset: str, reference: Reference, judgements: Sequence[Judgement]) -> Row:
    scorer = Scorer(judgements, reference.seconds)
    return Row(
        by=by,
        subset=subset,
        keywords=sum(judgement.recordings.targets > 0 for judgement in judgements),
        recordings=len(reference.recordings),
        seconds=round(reference.seconds, 2),
        figures=scorer.figures(),
        intervals=intervals(scorer),
    )


def keyword_rows(
    reference: Reference, judgements: Sequence[Judgement], traits: Mapping[str, Traits]
) -> Iterator[Row]:
    """All keywords, then those of each length, then those in and out of the dictionary."""
    yield _row("all", "all", reference, judgements)
    for name, (fewest, most) in _LENGTHS.items():
        if chosen := [j for j in judgements if fewest <= traits[j.keyword].phones <= most]:
            yield _row("phones", name, reference, chosen)
    for name, is_unknown in (("in", False), ("out", True)):
        if chosen := [j for j in judgements if bool(traits[j.keyword].unknown_words) == is_unknown]:
            yield _row("dictionary", name, reference, chosen)


def groups_of(reference: Reference, pattern: re.Pattern[str]) -> dict[str, Reference]:
    """Recordings by what the pattern, or its first parentheses, match in their ids."""
    members = defaultdict(set)
    for recording in reference.recordings:
        if (found := pattern.search(recording)) and (name := found[min(pattern.groups, 1)]):
            members[name].add(recording)
    if not members:
        raise EvaluationError(
            f"the pattern {pattern.pattern} matches no id; the first is {reference.recordings[0]}"
        )
    return {name: reference.only(members[name].__contains__) for name in sorted(members)}


def group_rows(groups: Mapping[str, Reference], hits: Sequence[Hit]) -> Iterator[Row]:
    """Each group is scored as a set of its own."""
    for name, reference in groups.items():
        yield _row("group", name, reference, judge(reference, hits))
