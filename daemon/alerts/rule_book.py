"""Rules, parsed and looked up by their phrases."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from phonespot.alerts.watch_set import EAGER_THRESHOLD
from phonespot.catalogue.selection import fits
from phonespot.records.rules import Rule
from phonespot.search.decision import LIKELY, rule_named
from phonespot.search.errors import QueryError
from phonespot.search.priors import shifted
from phonespot.search.query.parser import parse_query
from phonespot.search.query.syntax import Phrase, Query, leaves
from phonespot.search.said import SURELY_NOT
from phonespot.search.term import Term

_FEWEST_RELIABLE_PHONES = 5
_RECHECK_LENIENCY = 1.4
_LENIENCY_PER_WORD = 1.5  # the words of a phrase make up for one that is slurred
_CLOSE_CALL = 2.5  # nats from a threshold, beyond which a close look seldom changes the side
_MOST_NAMED = 5  # phrases in one warning


class Plan:
    """One rule, ready to be followed."""

    def __init__(self, rule: Rule) -> None:
        try:
            self.query = parse_query(rule.text)
        except QueryError as error:
            raise blamed(rule, error) from error
        self.rule, self.phrases, self.deadline = rule, leaves(self.query), rule.deadline
        # What can be known to hold before the call is over.
        self.early = None if rule.missing else _without_not(self.query)
        # A search's, where there is no archive to go by.
        usual = EAGER_THRESHOLD if rule.eager else rule_named(None)(np.zeros(0), 0)
        if rule.missing:  # a wrong alert accuses someone, so whatever is in doubt counts as said
            usual = min(usual, SURELY_NOT)
        self.threshold = usual if rule.threshold is None else rule.threshold

    def leniency(self, phrase: str) -> float:
        """The nats by which a match may be fainter than a word's in a usual rule, and yet count."""
        nats = math.log(LIKELY / max(self.threshold, 1e-3))
        nats = max(nats, _RECHECK_LENIENCY) if self.rule.recheck else nats
        return nats + _LENIENCY_PER_WORD * phrase.count(" ")

    @property
    def rests_on_absence(self) -> bool:
        return self.early != self.query

    def takes(self, tags: Mapping[str, str]) -> bool:
        return fits(tags, self.rule.where)


def blamed(rule: Rule, error: QueryError) -> QueryError:
    return QueryError(str(error) if rule.name == rule.text else f"rule {rule.name[:60]!r}: {error}")


def _without_not(query: Query) -> Query | None:
    if isinstance(query, Phrase):
        return query
    left, right = _without_not(query.left), _without_not(query.right)
    if left and right and query.operator != "NOT":
        return replace(query, left=left, right=right)
    return (left or right) if query.operator == "OR" else None


class Sought(NamedTuple):
    phrase: str
    is_eager: bool
    is_rechecked: bool


class RuleBook:
    """Immutable: a change of the rules makes a new one."""

    def __init__(self, rules: Iterable[Rule], earlier: "RuleBook | None" = None) -> None:
        """A rule that is as it was keeps its plan, and so what calls have heard of it."""
        self.plans: dict[str, Plan] = {}
        sought = defaultdict[Sought, list[Plan]](list)
        for rule in rules:
            known = earlier.plans.get(rule.name) if earlier else None
            plan = self.plans[rule.name] = known if known and known.rule == rule else Plan(rule)
            for text in dict.fromkeys(phrase.text for phrase in plan.phrases):
                sought[Sought(text, rule.eager, rule.recheck)].append(plan)
        self.sought = dict(sought)
        self.on_absence = [plan for plan in self.plans.values() if plan.rests_on_absence]

    def leniency(self, phrase: str) -> float:
        """Of the most lenient rule that has it rescored."""
        return max(plan.leniency(phrase) for plan in self._rescoring(phrase))

    def doubt(self, phrase: str) -> tuple[float, float]:
        """The range of scores in which a little more or less could matter to one of its rules."""
        plans = self._rescoring(phrase)
        lowest = min(0 if plan.rule.recheck else plan.threshold for plan in plans)
        highest = max(plan.threshold for plan in plans)
        return shifted(lowest, -_CLOSE_CALL), shifted(highest, _CLOSE_CALL)

    def _rescoring(self, phrase: str) -> list[Plan]:
        kinds = (Sought(phrase, False, is_rechecked) for is_rechecked in (False, True))
        return [plan for kind in kinds for plan in self.sought.get(kind, ())]


def by_name(rules: Sequence[Rule]) -> dict[str, Rule]:
    named: dict[str, Rule] = {}
    for rule in rules:
        if named.setdefault(rule.name, rule) != rule:
            raise QueryError(f"two rules are named {rule.name[:60]!r}")
    return named


def shortness_warnings(terms: Iterable[Term], language: str) -> list[str]:
    """Of terms that the language can pronounce."""
    short = [
        repr(term.text)
        for term in terms
        if len(term.pronunciations(language)[0].phones) < _FEWEST_RELIABLE_PHONES
    ]
    if not short:
        return []
    more = f" and {len(short) - _MOST_NAMED} more" if short[_MOST_NAMED:] else ""
    return [
        f"too short to be reliable: {', '.join(short[:_MOST_NAMED])}{more}; add a word that goes "
        "with it, or see what `phonespot rules try` finds"
    ]
