"""The figures of keyword search. docs/evaluation.md defines each.

figures = measure(read_set(folder), hits)
"""

from collections.abc import Iterable, Sequence
from typing import SupportsFloat

import msgspec
import numpy as np

from phonespot.kernels.jit import Doubles
from phonespot.records.results import Hit
from phonespot.tools.evaluation.judging import Judgement, Ranking, judge
from phonespot.tools.evaluation.reference import Reference
from phonespot.tools.evaluation.sweep import Sweep

BETA = 999.9  # NIST's price of a false alarm, against that of a miss
_FOM_ALARMS_PER_HOUR = 10


class Figures(msgspec.Struct, frozen=True):
    """None stands for what is undefined, such as all from `atwv` on without word times."""

    map: float | None = None
    precision: float | None = None
    recall: float | None = None
    f1: float | None = None
    max_f: float | None = None
    atwv: float | None = None
    mtwv: float | None = None
    fom: float | None = None
    start_error_s: float | None = None
    end_error_s: float | None = None


def measure(reference: Reference, hits: Iterable[Hit]) -> Figures:
    return Scorer(judge(reference, hits), reference.seconds).figures()


def average_precision(ranking: Ranking) -> float:
    ranks = np.flatnonzero(ranking.is_right) + 1
    return float(np.sum(np.arange(1, len(ranks) + 1) / ranks)) / max(ranking.targets, 1)


def figure_of_merit(ranking: Ranking, seconds: float) -> float:
    """Recall on reaching each false alarm, up to ten an hour, averaged."""
    allowed = max(1, round(seconds * _FOM_ALARMS_PER_HOUR / 3600))
    alarms_before = np.cumsum(~ranking.is_right)[ranking.is_right]
    return float(np.maximum(allowed - alarms_before, 0).sum()) / allowed / max(ranking.targets, 1)


def _ratio(part: SupportsFloat, whole: SupportsFloat) -> float | None:
    return float(part) / float(whole) if float(whole) else None


def _median(values: Doubles) -> float | None:
    return float(np.median(values)) if len(values) else None


class Scorer:
    """The figures of some keywords, each counted once or as many times as `counts` says."""

    def __init__(self, judgements: Sequence[Judgement], seconds: float) -> None:
        self.keywords = len(judgements)
        self.recordings = Sweep([judgement.recordings for judgement in judgements])
        self._precisions = np.array([average_precision(j.recordings) for j in judgements])
        timed = [j.occurrences for j in judgements if j.occurrences is not None]
        self.occurrences = Sweep(timed) if timed else None
        self.seconds = seconds
        self._merits = np.array([figure_of_merit(ranking, seconds) for ranking in timed])
        pairs = [pair for judgement in judgements for pair in judgement.pairs]
        self._pairs_by_keyword = [len(judgement.pairs) for judgement in judgements]
        self._start_errors = np.array([abs(hit.start - said.start) for hit, said in pairs])
        self._end_errors = np.array([abs(hit.end - said.end) for hit, said in pairs])

    def figures(self, counts: Doubles | None = None) -> Figures:
        counts = np.ones(self.keywords) if counts is None else counts
        sweep = self.recordings
        targets, right = counts @ sweep.targets, counts @ sweep.accepted_right
        accepted = right + counts @ sweep.accepted_wrong
        found = sweep.right(counts)
        f_measures = 2 * found / (found + sweep.wrong(counts) + max(targets, 1))
        figures = Figures(
            map=_ratio(counts @ self._precisions, counts @ (sweep.targets > 0)),
            precision=_ratio(right, accepted),
            recall=_ratio(right, targets),
            f1=_ratio(2 * right, accepted + targets),
            max_f=float(f_measures.max(initial=0)) if targets else None,
        )
        if self.occurrences is None or not counts @ self.occurrences.targets:
            return figures
        return self._with_timed(figures, self.occurrences, counts)

    def _with_timed(self, figures: Figures, sweep: Sweep, counts: Doubles) -> Figures:
        detection, alarm = sweep.rates(counts, self.seconds)
        values = sweep.right(detection) - BETA * sweep.wrong(alarm)
        repeats = np.repeat(counts.astype(int), self._pairs_by_keyword)
        return msgspec.structs.replace(
            figures,
            atwv=float(detection @ sweep.accepted_right - BETA * alarm @ sweep.accepted_wrong),
            mtwv=float(values.max(initial=0)),  # refusing every hit is worth 0
            fom=_ratio(counts @ self._merits, counts @ (sweep.targets > 0)),
            start_error_s=_median(np.repeat(self._start_errors, repeats)),
            end_error_s=_median(np.repeat(self._end_errors, repeats)),
        )
