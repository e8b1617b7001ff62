"""What rules would have fired on, had they been in force while the archive was heard."""

import math
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from typing import TYPE_CHECKING

import numpy as np

from phonespot.alerts.judge import Facts, Firing, Judge
from phonespot.alerts.rechecks import as_rechecked
from phonespot.alerts.rule_book import RuleBook, Sought, blamed, by_name, shortness_warnings
from phonespot.alerts.sayings import Saying, sayings_of
from phonespot.alerts.watch_set import EAGER_THRESHOLD, LOWEST_FLOOR, floor_for
from phonespot.catalogue.catalogue import Catalogue
from phonespot.deadline import check_deadline
from phonespot.index.snapshot import Snapshot, past_damage
from phonespot.records.calls import Call, Channel
from phonespot.records.requests import Filters, TryRules
from phonespot.records.results import Trial, Trials
from phonespot.search.detections import occurrences
from phonespot.search.errors import QueryError
from phonespot.search.hits import extent_of
from phonespot.search.languages import check_sayable, language_of, refusals_of
from phonespot.search.methods.match import exhaustive_match
from phonespot.search.priors import Evidence, shifted
from phonespot.search.rescoring import presumed_sayings, rescored
from phonespot.search.scope import Region, Scope, filter_warnings, speaker_warnings
from phonespot.search.tallies import language_warnings
from phonespot.search.term import Term

if TYPE_CHECKING:
    from phonespot.search.recheck.stage import Recheck

_DAY = 86_400


class _Hearing:
    """Every saying of the rules' phrases."""

    def __init__(self, book: RuleBook, regions: list[Region], recheck: "Recheck | None") -> None:
        self._recheck = recheck
        self.by_call = defaultdict[str, list[Saying]](list)
        self.terms = defaultdict[str, dict[str, Term]](dict)  # that each language can pronounce
        self.warnings: list[str] = []
        for sought, plans in book.sought.items():
            try:
                self._hear(sought, regions, max(plan.leniency(sought.phrase) for plan in plans))
            except QueryError as error:
                raise blamed(plans[0].rule, error) from error
        for language, terms in self.terms.items():
            self.warnings += shortness_warnings(terms.values(), language)
        self.warnings += recheck.warnings if recheck else []

    def _hear(self, sought: Sought, regions: list[Region], leniency: float) -> None:
        term = Term(sought.phrase)
        if not regions:
            return check_sayable(term, None)
        refusals = refusals_of(term, regions)
        self.warnings += language_warnings(refusals)
        regions = [each for each in regions if not refusals[language_of(each)]]
        for region in regions:
            self.terms[language_of(region)][sought.phrase] = term
        found = occurrences(exhaustive_match(regions)(term, regions), regions)
        found = found[found["score"] >= (EAGER_THRESHOLD if sought.is_eager else LOWEST_FLOOR)]
        if len(found) and not sought.is_eager:
            before = np.sort(found["score"])[::-1]  # in the order that rescoring gives them
            found = rescored(term, regions, found, len(found))
            shift = Evidence.of(found["score"], presumed_sayings(term, regions)).shift
            found["score"] = shifted(found["score"], shift)
            found = found[before >= floor_for(shift + leniency)]
        sayings = sayings_of(sought.phrase, sought.is_eager, found, regions)
        if sought.is_rechecked and (recheck := self._recheck):
            sayings = (as_rechecked(saying, recheck) for saying in [*sayings])
            recheck.rescore(term, found, regions, None, False)
        for row, saying in zip(found, sayings, strict=True):
            self.by_call[extent_of(row, regions).stream.call_id].append(saying)
        return None


@past_damage
def try_rules(
    snapshot: Snapshot, request: TryRules, catalogue: Catalogue, recheck: "Recheck | None"
) -> Trials:
    book = RuleBook(by_name(request.rules).values())
    regions = Scope.of(request, lambda: catalogue, whole_calls=True).regions(snapshot)
    hearing, channels = _Hearing(book, regions, recheck), defaultdict[str, list[Channel]](list)
    serials = np.concatenate([np.zeros(0, np.int64), *(region.serials for region in regions)])
    for channel in snapshot.channels(serials):
        channels[channel.call].append(channel)
    found = catalogue.find(request, newest_first=True)
    calls = catalogue.calls(each.call for each in found if each.call in channels).values()

    fired = defaultdict[str, list[tuple[Firing, Facts, str]]](list)
    for call in calls:
        check_deadline()
        facts, language = _facts(call, channels[call.call]), channels[call.call][0].language
        judge = Judge(book, hearing.terms[language].__contains__)
        for firing in _firings(judge, hearing.by_call[call.call], call, facts):
            fired[firing.plan.rule.name].append((firing, facts, language))

    times = [each.time for each in found if each.time is not None]
    days = round(max(1, (max(times) - min(times)) / _DAY), 2) if times else None
    trials = [
        Trial(
            name,
            len(fired[name]),
            len({facts.call for _, facts, _ in fired[name]}),
            days and round(len(fired[name]) / days, 2),
            [each.alert(facts, lang, False) for each, facts, lang in fired[name][: request.limit]],
        )
        for name in book.plans
    ]
    warnings = [*dict.fromkeys([*_lacks(book, request, catalogue), *hearing.warnings])]
    return Trials(trials, len(calls), days, bool(snapshot.damage), snapshot.damage, warnings)


def _facts(call: Call, channels: list[Channel]) -> Facts:
    began = datetime.fromisoformat(call.time).timestamp() if call.time else None
    whole_until = min((start for start, _ in call.gaps), default=math.inf)
    numbers = [channel.number for channel in channels]
    return Facts(call.call, call.stream, began, call.tags, call.speakers, numbers, whole_until)


def _firings(judge: Judge, sayings: list[Saying], call: Call, facts: Facts) -> Iterator[Firing]:
    for saying in sorted(sayings, key=lambda each: (each.end, -each.score)):
        yield from judge.hear(saying, facts)
    if not call.open:
        yield from judge.end(call.seconds, facts)


def _lacks(book: RuleBook, request: TryRules, catalogue: Catalogue) -> Iterator[str]:
    """Why a rule may never fire."""
    plans = book.plans.values()
    where = {key: "*" for plan in plans for key in plan.rule.where}
    speakers = {phrase.speaker for plan in plans for phrase in plan.phrases if phrase.speaker}
    each = [filter_warnings(request, catalogue)]
    each += [filter_warnings(Filters(where={key: "*"}), catalogue) for key in where]
    each += [speaker_warnings(speaker, catalogue) for speaker in sorted(speakers)]
    return (line for lacks, warnings in each for line in lacks + warnings)
