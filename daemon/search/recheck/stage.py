"""Which matches are heard again, and what becomes of their scores and their hits."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from phonespot.deadline import check_deadline, share_left
from phonespot.errors import NoAudioError, OverloadError, PhonespotError
from phonespot.kernels.jit import Longs
from phonespot.limits import RECHECK_BUDGET
from phonespot.models.whisper.files import ModelError
from phonespot.models.whisper.transcript import UNSPACED
from phonespot.records.results import Hit, WarningCode
from phonespot.search.detections import Occurrences
from phonespot.search.hits import Finding
from phonespot.search.languages import language_of
from phonespot.search.query.syntax import GAP
from phonespot.search.recheck.hearing import LONGEST_SECONDS, Hearing, Opinion, Spot
from phonespot.search.recheck.recall import recalled
from phonespot.search.recheck.rivals import folded, text_of
from phonespot.search.recheck.weighing import features_of, needs_contest, weighed
from phonespot.search.scope import Region
from phonespot.search.term import Term

# Few matches under this score are right, so only a budget above the usual one reaches them.
_LOWEST = 0.08
_LOWEST_BY_CALL = 0.005  # a call that is listed as not saying something must not have said it
_FEWEST, _LOWEST_OF_FEWEST = 6, 1e-4  # the best may change places, however faint they are
_MOST_DOUBTFUL = 0.3
_PHONES = re.compile(r"(?<!\w)/[^/]+/(?!\w)")
_SHARE_FOR_THE_REST = 0.2  # of a search's time, so that it answers
_PER_WANTED_HIT, _PER_CHANNEL = 3, 2
_CONTEXT_WORDS = 8  # on each side
TOO_UNLIKELY, OVER_BUDGET = "it is too unlikely to matter", "the recheck's budget was spent"


class Verdict(NamedTuple):
    context: str | None = None
    obstacle: str | None = None  # why there was no recheck


def spot_of(row: np.void, regions: list[Region] | dict[int, Region]) -> Spot:
    region = regions[int(row["region"])]
    stream, language = region.segment.extent(int(row["part"])).stream, language_of(region)
    return Spot(stream.call_id, stream.channel, language, float(row["start"]), float(row["end"]))


def doubtful(
    found: Occurrences,
    limit: int | None = None,
    is_by_call: bool = False,
    budget: int = RECHECK_BUDGET,
) -> Longs:
    """The rows that could change the answer, the most doubtful first."""
    rows = np.argsort(-found["score"], kind="stable")
    usual = _LOWEST_BY_CALL if is_by_call else _LOWEST
    reach = usual * min(RECHECK_BUDGET / budget, 1)
    lowest = np.where(np.arange(len(rows)) < _FEWEST, _LOWEST_OF_FEWEST, reach)
    rows = rows[found["score"][rows] >= lowest][: limit and _FEWEST + _PER_WANTED_HIT * limit]
    if is_by_call:
        rows = rows[[rank < _PER_CHANNEL for rank in _ranks(found["serial"][rows].tolist())]]
    scores = found["score"][rows].clip(None, 1 - 1e-9)
    odds = scores / (1 - scores) * (1 - _MOST_DOUBTFUL) / _MOST_DOUBTFUL
    return rows[np.argsort(np.abs(np.log(odds)), kind="stable")]


def _ranks(serials: list[int]) -> Iterator[int]:
    seen = Counter[int]()
    for serial in serials:
        yield seen[serial]
        seen[serial] += 1


def _is_spelled(term: Term) -> bool:
    return bool(folded(term.text)) and not _PHONES.search(term.text)


def _overlapping(found: Occurrences, row: np.void) -> Longs:
    is_near = (found["start"] < row["end"]) & (row["start"] < found["end"])
    return np.flatnonzero(is_near & (found["serial"] == row["serial"]))


def _obstacle(term: Term | None, spot: Spot) -> str | None:
    if term is None or not _is_spelled(term):
        return "the query has no spelling"
    if term.grammar(spot.language):
        return "a code is weighed digit by digit already"
    if spot.end - spot.start > LONGEST_SECONDS:
        return f"it lasts over {LONGEST_SECONDS} s"
    return None


def _weighed_in(term: Term, row: np.void, spot: Spot, opinion: Opinion) -> Verdict:
    row["score"] = weighed(float(row["score"]), features_of(term, spot.language, opinion))
    first, end = opinion.place
    around = _CONTEXT_WORDS * (2 if spot.language in UNSPACED else 1)
    return Verdict(text_of(opinion.words[max(first - around, 0) : end + around]))


class Recheck:
    """Of one request. Each of its phrases may have `budget` matches heard again."""

    def __init__(self, start_hearing: Callable[[], Hearing], budget: int) -> None:
        self._start_hearing, self._budget = start_hearing, budget
        self.unchecked = 0  # doubtful matches beyond the budget
        self._verdicts: dict[tuple[int, ...], Verdict] = {}
        self._failures: dict[str, list[str]] = {}  # by kind, since a cause may name a file
        self._refusal: str | None = None  # of all further matches

    @cached_property
    def _hearing(self) -> Hearing:
        return self._start_hearing()

    def refuse(self, cause: str) -> None:
        self._refusal = self._refusal or cause

    def rescore(
        self,
        term: Term | None,
        found: Occurrences,
        regions: list[Region],
        limit: int | None,
        is_by_call: bool,
    ) -> None:
        """Changes the scores of the doubtful matches, as far as the budget goes."""
        left = self._budget
        for number in doubtful(found, limit, is_by_call, self._budget).tolist():
            row, verdict = found[number], Verdict(obstacle=OVER_BUDGET)
            check_deadline()
            if share_left() < _SHARE_FOR_THE_REST:
                self.refuse("the search's time ran out; ask again, and it goes on from there")
            if left:
                verdict = self._verdict(term, row, spot_of(row, regions))
                left -= verdict.obstacle is None
            else:
                self.unchecked += 1
            self._verdicts[_identity(row)] = verdict

    def with_recalled(
        self, term: Term | None, found: Occurrences, regions: dict[int, Region]
    ) -> Occurrences:
        """A saying too faint to listen to, or with no match, may have been heard for another."""
        if term is None or self._refusal or not _is_spelled(term):
            return found
        found, added = found.copy(), dict[int, Occurrences]()
        with suppress(ModelError):
            for rows, opinion in recalled(self._hearing, term.text, found, regions):
                if share_left() < _SHARE_FOR_THE_REST:
                    break
                row, serial = rows[0], int(rows["serial"][0])
                spot, own = spot_of(row, regions), added.get(serial, rows[:0])
                if _obstacle(term, spot) or len(_overlapping(own, row)):
                    continue
                matches = [found[number] for number in _overlapping(found, row)]
                verdicts = [self._verdicts.get(_identity(each)) for each in matches]
                if any(each and not each.obstacle for each in verdicts):
                    continue
                row = max(matches, key=lambda each: each["score"], default=row)
                self._verdicts[_identity(row)] = _weighed_in(term, row, spot, opinion)
                if not matches:
                    added[serial] = np.concatenate([own, rows])
        return np.concatenate([found, *added.values()])

    def _verdict(self, term: Term | None, row: np.void, spot: Spot) -> Verdict:
        if cause := self._refusal or _obstacle(term, spot):
            return self._failed(cause, cause)
        assert term
        is_contested = needs_contest(term, spot.language, float(row["score"]))
        try:
            opinion = self._hearing.opinion(term.text, spot, is_contested)
        except NoAudioError as error:
            return self._failed(str(error.detail), str(error))
        except (ModelError, OverloadError) as error:
            self.refuse(str(error))
            return self._failed(str(error), str(error))
        except PhonespotError as error:  # such as a call that was erased meanwhile
            return self._failed(error.code, str(error))
        return _weighed_in(term, row, spot, opinion)

    def _failed(self, kind: str, cause: str) -> Verdict:
        self._failures.setdefault(kind, []).append(cause)
        return Verdict(obstacle=cause)

    def marked(self, hit: Hit, finding: Finding) -> Hit:
        unasked = Verdict(obstacle=TOO_UNLIKELY)
        verdicts = [self._verdicts.get(_identity(row), unasked) for row in finding.rows]
        if obstacle := next(filter(None, (each.obstacle for each in verdicts)), None):
            return replace(hit, rechecked=False, not_rechecked=obstacle)
        context = GAP.join(dict.fromkeys(each.context or "" for each in verdicts))
        return replace(hit, rechecked=True, context=context)

    @property
    def warning_codes(self) -> dict[str, WarningCode]:
        warning = "{} of the matches could not be rechecked: {}".format
        failures = (warning(len(causes), causes[0]) for causes in self._failures.values())
        codes: dict[str, WarningCode] = dict.fromkeys(failures, "not_rechecked")
        if self.unchecked:
            codes[warning(self.unchecked, OVER_BUDGET)] = "recheck_budget"
        return codes

    @property
    def warnings(self) -> list[str]:
        return [*self.warning_codes]


def _identity(row: np.void) -> tuple[int, ...]:
    return int(row["serial"]), int(row["first_step"]), int(row["end_step"])
