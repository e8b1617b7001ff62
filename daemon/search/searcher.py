"""One query against one snapshot of an index."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, partial
from itertools import chain, compress
from typing import TYPE_CHECKING

import numpy as np
from msgspec import UNSET
from msgspec.structs import asdict, replace

from phonespot.catalogue.catalogue import Catalogue
from phonespot.catalogue.changes import derived
from phonespot.errors import RequestError
from phonespot.index.snapshot import Snapshot, past_damage
from phonespot.records.requests import Cut, Search
from phonespot.records.results import Hit, SearchResult, WarningCode
from phonespot.search.combining import Decided, combined
from phonespot.search.context import contexts_of
from phonespot.search.decision import Rule, rule_named
from phonespot.search.detections import Method, Occurrences, occurrences
from phonespot.search.errors import QueryError
from phonespot.search.hits import Finding, channel_of, hit_of, source_of, with_call
from phonespot.search.languages import check_language, check_sayable, language_of, refusals_of
from phonespot.search.lexicon import user_lexicon
from phonespot.search.methods import DEFAULT_METHOD, method_named
from phonespot.search.methods.match import MatchMethod
from phonespot.search.priors import Evidence, shifted
from phonespot.search.query.parser import check_length, check_searchable, parse_query
from phonespot.search.query.syntax import Phrase, leaves
from phonespot.search.rescoring import presumed_sayings, rescored
from phonespot.search.scope import Region, Scope, filter_warnings, no_such_stream, speaker_warnings
from phonespot.search.tallies import (
    NEAR_MISS,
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
    from phonespot.search.recheck.stage import Recheck

# The best few hits of a common term are among its best matches, so the rest need no rescoring.
FEWEST_RESCORED, _RESCORED_PER_HIT = 1000, 10


@past_damage
def search(
    snapshot: Snapshot,
    request: Search,
    catalogue: Catalogue | None = None,
    recheck: "Recheck | None" = None,
) -> SearchResult:
    """Without a catalogue, the calls are as the index's own names and times make them out."""
    run = Run(snapshot, request, catalogue, recheck=recheck)
    return run.result(request.query or "", run.findings())


@past_damage
def search_examples(
    snapshot: Snapshot,
    request: Search,
    examples: Sequence["Example"],
    catalogue: Catalogue | None = None,
    recheck: "Recheck | None" = None,
) -> SearchResult:
    """The examples are sayings of one term. The request's query only names their hits."""
    from phonespot.search.methods.example import find_examples

    def found_in(regions: list[Region]) -> tuple[Occurrences, float]:
        method = request.method or DEFAULT_METHOD
        return occurrences(find_examples(examples, regions, method), regions), 0

    name = "example" if request.query is None else request.query
    check_length(name)
    run = Run(snapshot, request, catalogue, recheck=recheck)
    return run.result(name, run.decided(Phrase(""), found_in, {}).findings())


def find(term: Term, regions: list[Region], method: Method) -> Occurrences:
    """Each time that the term may have been said, with its final score."""
    found, presumed = candidates_of(term, regions, method)
    found["score"] = shifted(found["score"], Evidence.of(found["score"], presumed).shift)
    return found


def candidates_of(term: Term, regions: list[Region], method: Method) -> tuple[Occurrences, float]:
    """Before the speech corrects their prior; and how many sayings that prior presumes."""
    found = occurrences(method(term, regions), regions)
    if isinstance(method, MatchMethod) and method.rescored:
        return rescored(term, regions, found, method.rescored), presumed_sayings(term, regions)
    return found, 0


def checked_settings(request: Search) -> tuple[Method, Rule]:
    try:
        method = method_named(DEFAULT_METHOD if request.method is None else request.method)
        return method, rule_named(request.threshold)
    except QueryError as error:  # no other query would fare better
        raise RequestError(str(error)) from error


class Run:
    def __init__(
        self,
        snapshot: Snapshot,
        request: Search,
        catalogue: Catalogue | None,
        scope: Scope | None = None,
        recheck: "Recheck | None" = None,
    ) -> None:
        self._snapshot, self._request, self._stored = snapshot, request, catalogue
        self._method, self._rule = checked_settings(request)
        self._recheck = recheck
        if recheck and not isinstance(self._method, MatchMethod):
            recheck.refuse("only the default method's scores can be weighed with it")
        self._scope = scope or Scope.of(request, lambda: self._catalogue)
        self.regions = [
            region
            for region in self._scope.regions(snapshot)
            if request.lang in (None, language_of(region))
        ]
        # What the index lacks is apart from the other warnings: in a pool, another may have it.
        self.lacks, self.warnings = list[str](), list[str]()
        self._note_filters()
        self._has_operators = False
        self._tallies: dict[str, Tally] = {}
        self._searched: list[list[Region]] = []  # for each phrase

    @cached_property
    def _catalogue(self) -> Catalogue:
        return self._stored or derived(self._snapshot.channels())

    def findings(self, floor: float | None = None) -> Iterator[Finding]:
        """Those decided yes first. Candidates below `floor` are left out."""
        lexicon = user_lexicon(self._request.lexicon)
        check_language(self._request, self._snapshot)
        parsed = parse_query(self._request.query or "")
        self._has_operators = not isinstance(parsed, Phrase)
        for phrase in leaves(parsed):
            check_searchable(phrase)
        terms = {phrase: Term(phrase.text, lexicon) for phrase in leaves(parsed)}
        # A bad phrase is an error before any work is done, and on an empty index too.
        refusals = {phrase: self._refusals(term) for phrase, term in terms.items()}
        method, limit = self._method, self._request.limit
        if isinstance(method, MatchMethod) and limit and not self._has_operators:
            most = max(FEWEST_RESCORED, _RESCORED_PER_HIT * limit)
            method = replace(method, rescored=min(method.rescored, most))
        found = {
            phrase.key: self.decided(
                phrase, partial(candidates_of, term, method=method), refusals[phrase], floor, term
            )
            for phrase, term in terms.items()
        }
        if isinstance(parsed, Phrase):
            return found[parsed.key].findings()
        return combined(parsed, found, self.regions)

    def decided(
        self,
        phrase: Phrase,
        find_in: Callable[[list[Region]], tuple[Occurrences, float]],
        refusals: Refusals,
        floor: float | None = None,
        term: Term | None = None,
    ) -> Decided:
        regions = {
            number: region
            for number, region in enumerate(self._spoken_by(phrase.speaker))
            if np.count_nonzero(region.parts) and not refusals.get(language_of(region))
        }
        self._searched.append(searched := list(regions.values()))
        found, presumed = find_in(searched)
        evidence, given = Evidence.of(found["score"], presumed), self._request.cuts.get(phrase.key)
        shift = evidence.shift if given is None or given.shift is UNSET else given.shift
        found["score"] = shifted(found["score"], shift)
        found = self._scope.within_times(found)
        found["region"] = np.array(list(regions))[found["region"]]
        if self._recheck:
            # With operators, any match may be the one that counts.
            narrowing = (None, False) if self._has_operators else (self._request.limit, bool(floor))
            self._recheck.rescore(term, found, self.regions, *narrowing)
            found = self._scope.within_times(self._recheck.with_recalled(term, found, regions))

        scores, seconds = found["score"], sum(region.seconds for region in searched)
        cut = given or cut_of(scores, seconds, self._rule, self._has_operators)
        if floor is not None:
            cut = Cut(cut.threshold, min(floor, cut.threshold))
        if self._request.tallies:
            self._tallies[phrase.key] = Tally.of(
                scores, seconds, cut, refusals, self._has_operators, evidence, shift
            )
        ranking = np.argsort(-scores, kind="stable")[: (scores >= cut.floor).sum()]
        return Decided(found[ranking], int((scores >= cut.threshold).sum()))

    def searched_serials(self) -> list[list[int]]:
        """For each phrase, the channels in which it was looked for."""
        return [
            [serial for region in regions for serial in region.serials.tolist()]
            for regions in self._searched
        ]

    def result(self, query: str, findings: Iterable[Finding]) -> SearchResult:
        request, damage, findings = self._request, self._snapshot.damage, iter(findings)
        likely = []
        for finding in findings:
            likely.append(finding)
            if not finding.decision and finding.score < NEAR_MISS:
                break
        kept = wanted(chain(likely, findings), request.limit, request.all)
        near_misses = sum(not f.decision and f.score >= NEAR_MISS for f in likely[len(kept) :])
        hits = self._hits(query, kept)
        sources = [source_of(each, self.regions) for each in kept if request.sources]
        losses = self._losses()
        warnings = [*dict.fromkeys(self.warnings + losses)]
        result = SearchResult(hits, bool(damage or losses), damage, warnings, sources, near_misses)
        codes: dict[str, WarningCode] = dict.fromkeys(losses, "lost_audio")
        if recheck := self._recheck:
            codes |= recheck.warning_codes
            hits, warnings = list(map(recheck.marked, hits, kept)), warnings + recheck.warnings
            result = replace(result, hits=hits, warnings=warnings, unchecked=recheck.unchecked)
        result = replace(result, warning_codes=codes)
        if not request.tallies:
            return replace(result, warnings=self.lacks + warnings)
        return TalliedResult(
            **asdict(result),
            tallies=self._tallies,
            has_operators=self._has_operators,
            lacks=self.lacks,
        )

    def _hits(self, query: str, findings: list[Finding]) -> list[Hit]:
        hits = [hit_of(query, finding, self.regions) for finding in findings]
        if not hits:
            return []
        if self._request.context:
            contexts = contexts_of(findings, self.regions)
            hits = [replace(hit, context=text) for hit, text in zip(hits, contexts, strict=True)]
        catalogue = self._stored or derived({channel_of(each, self.regions) for each in findings})
        calls = catalogue.calls({hit.call or "" for hit in hits})
        return [with_call(hit, calls.get(hit.call or "")) for hit in hits]

    def _refusals(self, term: Term) -> Refusals:
        refusals = refusals_of(term, self.regions)
        if not self._request.tallies:  # else another index may have a language that can say it
            self.warnings += language_warnings(refusals)
            if not self.regions:
                check_sayable(term, self._request.lang)
        if warnings_of := getattr(self._method, "warnings", None):  # of what it cannot find
            sayable = [each for each in self.regions if not refusals[language_of(each)]]
            self.warnings += warnings_of(term, sayable)
        return refusals

    def _spoken_by(self, speaker: str | None) -> list[Region]:
        if speaker is None:
            return self.regions
        self._note(*speaker_warnings(speaker, self._catalogue))
        chosen = self._catalogue.choose(replace(self._request, speaker=speaker), True)
        return Scope(chosen=chosen).narrowed(self.regions)

    def _note_filters(self) -> None:
        request, segments = self._request, self._snapshot.segments
        if request.stream is not None and not Scope(request.stream).regions(self._snapshot):
            self.lacks.append(no_such_stream(request.stream))
        if request.lang and all(each.profile.language != request.lang for each in segments):
            language = request.lang[:40]
            self.lacks.append(f"the index has no speech in {language!r}; see `phonespot status`")
        if self._scope.chosen is not None:
            self._note(*filter_warnings(replace(request, stream=None), self._catalogue))

    def _note(self, lacks: list[str], warnings: list[str]) -> None:
        self.lacks += [lack for lack in lacks if lack not in self.lacks]
        self.warnings += warnings

    def _losses(self) -> list[str]:
        losses = self._stored.losses() if self._stored else []
        if not (losses and self.regions):
            return []
        searched = np.concatenate([region.serials for region in self.regions])
        is_searched = np.isin([serial for serial, _, _ in losses], searched)
        lost = {call: seconds for _, call, seconds in compress(losses, is_searched)}
        seconds = sum(lost.values())
        cause = f"{seconds:.1f} s of audio were lost from {len(lost)} of the calls searched"
        return [f"{cause}; `phonespot calls` shows their gaps"] if lost else []
