"""One query against one snapshot of an index."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from phonespot.errors import RequestError
from phonespot.index.snapshot import Snapshot, past_damage
from phonespot.records.requests import Search
from phonespot.records.results import SearchResult
from phonespot.search.combining import Decided, combined
from phonespot.search.decision import Rule, rule_named
from phonespot.search.detections import Method, Occurrences, occurrences
from phonespot.search.errors import QueryError
from phonespot.search.hits import Finding, hit_of, source_of
from phonespot.search.languages import check_language, check_sayable, language_of, refusals_of
from phonespot.search.lexicon import user_lexicon
from phonespot.search.methods import DEFAULT_METHOD, method_named
from phonespot.search.methods.match import MatchMethod
from phonespot.search.query.parser import check_length, parse_query
from phonespot.search.query.syntax import Phrase, phrases
from phonespot.search.rescoring import rescored
from phonespot.search.scope import Region, Scope, no_such_stream
from phonespot.search.tallies import (
    Refusals,
    TalliedResult,
    Tally,
    cut_of,
    language_warnings,
    wanted,
)
from phonespot.search.term import Term

if TYPE_CHECKING:
    from phonespot.search.methods.example import Example


@past_damage
def search(snapshot: Snapshot, request: Search) -> SearchResult:
    method, _ = checked_settings(request)
    query, lexicon = request.query or "", user_lexicon(request.lexicon)
    check_language(request, snapshot)
    parsed = parse_query(query)
    run = _Run(snapshot, request, has_operators=not isinstance(parsed, Phrase))
    terms = [Term(text, lexicon) for text in phrases(parsed)]
    # A bad phrase is an error before any work is done, and on an empty index too.
    refusals = [run.refusals(term) for term in terms]
    found = {
        term.text: run.decided(term.text, partial(find, term, method=method), refused)
        for term, refused in zip(terms, refusals, strict=True)
    }
    if isinstance(parsed, Phrase):
        return run.result(query, found[parsed.text].findings())
    return run.result(query, combined(parsed, found, run.regions))


@past_damage
def search_examples(
    snapshot: Snapshot, request: Search, examples: Sequence["Example"]
) -> SearchResult:
    """The examples are sayings of one term. The request's query only names their hits."""
    from phonespot.search.methods.example import find_examples

    def found_in(regions: list[Region]) -> Occurrences:
        method = request.method or DEFAULT_METHOD
        return occurrences(find_examples(examples, regions, method), regions)

    name = "example" if request.query is None else request.query
    check_length(name)
    run = _Run(snapshot, request, has_operators=False)
    return run.result(name, run.decided("", found_in, {}).findings())


def find(term: Term, regions: list[Region], method: Method) -> Occurrences:
    """Each time that the term may have been said, with its final score."""
    found = occurrences(method(term, regions), regions)
    if isinstance(method, MatchMethod) and method.rescored:
        return rescored(term, regions, found, method.rescored)
    return found


def checked_settings(request: Search) -> tuple[Method, Rule]:
    try:
        method = method_named(DEFAULT_METHOD if request.method is None else request.method)
        return method, rule_named(request.threshold)
    except QueryError as error:  # no other query would fare better
        raise RequestError(str(error)) from error


class _Run:
    def __init__(self, snapshot: Snapshot, request: Search, has_operators: bool) -> None:
        self._snapshot, self._request, self._has_operators = snapshot, request, has_operators
        self._rule = checked_settings(request)[1]
        self._scope = Scope.between(request.stream, request.since, request.until)
        self.regions = [
            region
            for region in self._scope.regions(snapshot)
            if request.lang in (None, language_of(region))
        ]
        self._warnings = self._scope.warnings(snapshot)
        self._tallies: dict[str, Tally] = {}

    def refusals(self, term: Term) -> Refusals:
        refusals = refusals_of(term, self.regions)
        if not self._request.tallies:  # else another index may have a language that can say it
            self._warnings += language_warnings(refusals)
            if not self.regions:
                check_sayable(term, self._request.lang)
        return refusals

    def decided(
        self, phrase: str, find: Callable[[list[Region]], Occurrences], refusals: Refusals
    ) -> Decided:
        request, scope = self._request, self._scope
        numbers = [n for n, each in enumerate(self.regions) if not refusals.get(language_of(each))]
        searched = [self.regions[number] for number in numbers]
        found = find(searched)
        found["region"] = np.array(numbers)[found["region"]]
        if scope.is_timed:
            found = found[(found["time"] >= scope.since) & (found["time"] < scope.until)]

        scores, seconds = found["score"], sum(region.seconds for region in searched)
        cut = request.cuts.get(phrase) or cut_of(scores, seconds, self._rule, self._has_operators)
        if request.tallies:
            self._tallies[phrase] = Tally.of(scores, seconds, cut, refusals, self._has_operators)
        ranking = np.argsort(-scores, kind="stable")[: (scores >= cut.floor).sum()]
        return Decided(found[ranking], int((scores >= cut.threshold).sum()))

    def result(self, query: str, findings: Iterable[Finding]) -> SearchResult:
        request, damage, lacks = self._request, self._snapshot.damage, self._lacks()
        kept = wanted(findings, request.limit, request.all)
        hits = [hit_of(query, finding, self.regions) for finding in kept]
        sources = [source_of(each, self.regions) for each in kept if request.sources]
        warnings = self._warnings
        if not request.tallies:
            return SearchResult(hits, bool(damage), damage, lacks + warnings, sources)
        return TalliedResult(
            hits, bool(damage), damage, warnings, sources, self._tallies, self._has_operators, lacks
        )

    def _lacks(self) -> list[str]:
        stream, language, lacks = self._request.stream, self._request.lang, []
        if stream is not None and not Scope(stream).regions(self._snapshot):
            lacks.append(no_such_stream(stream))
        if language and all(s.profile.language != language for s in self._snapshot.segments):
            lacks.append(f"the index has no speech in {language[:40]!r}; see `phonespot status`")
        return lacks
