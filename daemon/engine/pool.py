"""Several indexes or daemons, searched as if one index held all their speech.

Each answers with its hits and its tallies. The thresholds come from all the tallies together, and
only a place whose decisions they would change is asked again.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import starmap
from multiprocessing.pool import ThreadPool
from typing import NamedTuple, cast

import numpy as np
from msgspec.structs import replace

from phonespot.engine.archive import Archive
from phonespot.errors import PhonespotError, RequestError, StreamError
from phonespot.records.calls import Calls, Count, sorted_counts
from phonespot.records.requests import (
    PERIODS,
    AnyRequest,
    Cut,
    Forget,
    GetExcerpt,
    GetSamples,
    ListCalls,
    Reply,
    Search,
    SpokenExample,
    Tag,
)
from phonespot.records.results import Audio, Changed, Excerpted, Hit, SearchResult, SourceFile
from phonespot.search.decision import rule_named
from phonespot.search.errors import NoSuchStreamError, QueryError
from phonespot.search.priors import shifted
from phonespot.search.tallies import NEAR_MISS, TalliedResult, language_warnings, pooled_cut, wanted

_FAULTS_OF_THE_REQUEST = ("bad_request", "bad_query", "bad_lexicon", "bad_audio")
_LASTING_FAULTS = ("unreachable", "storage")


class _Found(NamedTuple):
    hit: Hit
    source: SourceFile | None

    @property
    def decision(self) -> bool:
        return self.hit.decision


class Pool(Archive):
    def __init__(self, places: Mapping[str, Archive]) -> None:
        """The names become the `origin` of hits."""
        self._places = places
        self._threads = ThreadPool(len(places))  # unlike an executor's, they do not hold up Ctrl-C
        # A place that is down is left alone from then on, or each query would wait for it.
        self._down: dict[str, PhonespotError] = {}
        self._faults: dict[str, PhonespotError] = {}  # during the present search

    def close(self) -> None:
        self._threads.close()
        for place in self._places.values():
            place.close()

    def ask(self, request: AnyRequest, reply: type[Reply], frames: Sequence[bytes] = ()) -> Reply:
        self._faults = dict(self._down)
        match request:
            case Search():
                return cast(Reply, self._search(request, frames))
            case ListCalls():
                return cast(Reply, self._calls(request))
            case GetSamples():
                return cast(Reply, self._samples(request))
            case Tag() | Forget():
                return cast(Reply, self._change(request))
        raise RequestError(f"`{request.op}` goes to one index or daemon at a time")

    def _calls(self, request: ListCalls) -> Calls:
        end = request.limit and request.offset + request.limit
        replies = self._ask_each(self._places, replace(request, offset=0, limit=end), Calls)
        self._check_answered(replies)
        calls = [replace(c, origin=name) for name, reply in replies.items() for c in reply.calls]
        calls.sort(key=lambda call: (call.time or "").rstrip("Z"), reverse=request.newest_first)
        counts = Counter[str | None]()
        for count in (count for reply in replies.values() for count in reply.counts):
            counts[count.key] += count.calls
        damage = self._damage(replies)
        return Calls(
            calls[request.offset : end],
            sorted_counts(starmap(Count, counts.items()), request.count_by in PERIODS),
            bool(damage) or any(reply.partial for reply in replies.values()),
            damage,
            [f"{name}: {each}" for name, reply in replies.items() for each in reply.warnings],
            sum(reply.unchecked for reply in replies.values()),
        )

    def _samples(self, request: GetSamples) -> Audio:
        """From the place that has the call, which is also the one with a reason if it cannot."""
        for audio in self._ask_each(self._places, request, Audio).values():
            return audio
        raise min(self._faults.values(), key=lambda fault: fault.code == StreamError.code)

    def _change(self, request: Tag | Forget) -> Changed:
        """A name is unknown only if every place that answers lacks it."""
        replies = self._ask_each(self._places, request, Changed)
        lacking = [name for name, fault in self._faults.items() if fault.code == StreamError.code]
        if len(lacking) == len(self._places):
            raise self._faults[lacking[0]]
        may = "it may still be in" if isinstance(request, Forget) else "nothing was tagged in"
        whole = Changed.of_all(list(replies.values()))
        return replace(
            whole,
            calls=[replace(c, origin=name) for name, each in replies.items() for c in each.calls],
            unknown=[name for name, n in Counter(whole.unknown).items() if n == len(replies)],
            failures=[
                f"{may} {n}: {fault}" for n, fault in self._faults.items() if n not in lacking
            ],
        )

    def _search(self, request: Search, audio: Sequence[bytes]) -> SearchResult:
        request = replace(
            request, tallies=True, examples=tuple(map(self._portable, request.examples))
        )
        replies = self._ask_each(self._places, request, TalliedResult, audio)
        self._check_answered(replies)
        if not any(t.seconds or t.refusals for r in replies.values() for t in r.tallies.values()):
            self._check_makes_sense(request, audio)

        cuts, warnings = _pooled(list(replies.values()), request.threshold)
        moved = [name for name, reply in replies.items() if _is_moved(reply, cuts)]
        replies = {name: _with_shift(reply, cuts) for name, reply in replies.items()}
        replies |= self._ask_each(moved, replace(request, cuts=cuts), TalliedResult, audio)
        replies = {name: reply for name, reply in replies.items() if name not in self._faults}
        self._check_answered(replies)
        return self._merged(replies, request, warnings)

    def _check_makes_sense(self, request: Search, audio: Sequence[bytes]) -> None:
        """No place had speech to search, and each gave the request the benefit of the doubt."""
        faults, alone = dict(self._faults), replace(request, tallies=False)
        self._check_answered(self._ask_each(self._places, alone, SearchResult, audio))
        self._faults = faults

    def _portable(self, example: SpokenExample) -> SpokenExample:
        """A span lies in one place, so its lattice goes to the others. The first with it wins."""
        if example.stream is None:
            return example
        span = GetExcerpt(example.stream, example.start, example.end, example.channel, example.call)
        found = self._ask_each(self._places, span, Excerpted)
        refusals = [e for e in self._faults.values() if e.code in _FAULTS_OF_THE_REQUEST]
        self._faults = dict(self._down)
        if not found:
            # One that has the stream says more than one that lacks it.
            causes = sorted(refusals, key=lambda error: error.detail == NoSuchStreamError.detail)
            raise QueryError("; ".join(map(str, [*causes[:1], *self._down.values()])))
        return SpokenExample(lattice=next(iter(found.values())).lattice)

    def _ask_each(
        self,
        names: Iterable[str],
        request: AnyRequest,
        reply: type[Reply],
        frames: Sequence[bytes] = (),
    ) -> dict[str, Reply]:
        """All at once. Those that fail are left out, and noted."""

        def outcome_at(name: str) -> Reply | PhonespotError:
            try:
                return self._places[name].ask(request, reply, frames)
            except PhonespotError as error:
                return error

        names, replies = [name for name in names if name not in self._faults], {}
        for name, outcome in zip(names, self._threads.map(outcome_at, names, 1), strict=True):
            if not isinstance(outcome, PhonespotError):
                replies[name] = outcome
                continue
            self._faults[name] = outcome
            if outcome.code in _LASTING_FAULTS:
                self._down[name] = outcome
        return replies

    def _check_answered(self, replies: Mapping[str, object]) -> None:
        if not replies:
            for fault in self._faults.values():
                if fault.code in _FAULTS_OF_THE_REQUEST:
                    raise fault
            raise PhonespotError(f"nothing could be searched: {'; '.join(self._failures())}")

    def _failures(self) -> list[str]:
        causes = {name: str(fault) for name, fault in self._faults.items()}
        return [cause if name in cause else f"{name}: {cause}" for name, cause in causes.items()]

    def _damage(self, replies: Mapping[str, Calls] | Mapping[str, TalliedResult]) -> list[str]:
        return self._failures() + [
            cause if name in cause else f"{name}: {cause}"
            for name, reply in replies.items()
            for cause in reply.damage
        ]

    def _merged(
        self, replies: Mapping[str, TalliedResult], request: Search, warnings: list[str]
    ) -> SearchResult:
        found = [
            _Found(replace(hit, origin=name), source)
            for name, reply in replies.items()
            for hit, source in zip(
                reply.hits, reply.sources or [None] * len(reply.hits), strict=True
            )
        ]
        found.sort(key=lambda each: (not each.decision, -each.hit.score))
        kept = wanted(found, request.limit, request.all)
        damage = self._damage(replies)
        lacks = set.intersection(*(set(reply.lacks) for reply in replies.values()))
        others = [warning for reply in replies.values() for warning in reply.warnings]
        return SearchResult(
            hits=[each.hit for each in kept],
            partial=bool(damage) or any(reply.partial for reply in replies.values()),
            damage=damage,
            warnings=list(dict.fromkeys([*sorted(lacks), *others, *warnings])),
            sources=[each.source for each in kept if request.sources],
            unchecked=sum(reply.unchecked for reply in replies.values()),
            warning_codes={t: c for r in replies.values() for t, c in r.warning_codes.items()},
            near_misses=sum(reply.near_misses for reply in replies.values())
            + sum(not each.decision and each.hit.score >= NEAR_MISS for each in found[len(kept) :]),
        )


def _is_moved(reply: TalliedResult, cuts: Mapping[str, Cut]) -> bool:
    """Only its own place can score a query with operators anew."""
    return any(
        tally.is_moved_by(cuts[phrase])
        or (reply.has_operators and tally.change_to(cuts[phrase].shift))
        for phrase, tally in reply.tallies.items()
    )


def _with_shift(reply: TalliedResult, cuts: Mapping[str, Cut]) -> TalliedResult:
    """The scores of a single phrase, with the evidence of all places in place of its own."""
    if reply.has_operators:
        return reply
    ((phrase, tally),) = reply.tallies.items()
    scores = np.array([hit.score for hit in reply.hits])
    scores = shifted(scores, tally.change_to(cuts[phrase].shift))
    hits = zip(reply.hits, scores.tolist(), strict=True)
    return replace(reply, hits=[replace(hit, score=float(f"{score:.6g}")) for hit, score in hits])


def _pooled(
    replies: list[TalliedResult], rule: str | float | None
) -> tuple[dict[str, Cut], list[str]]:
    """Each phrase's cut, and the warnings of languages that cannot pronounce it."""
    cuts, warnings = {}, []
    for phrase in replies[0].tallies:
        tallies = [reply.tallies[phrase] for reply in replies]
        cuts[phrase] = pooled_cut(tallies, rule_named(rule), replies[0].has_operators)
        refusals = [refusal for tally in tallies for refusal in tally.refusals.items()]
        # Where places disagree on a language, the refusal comes last and so is told.
        warnings += language_warnings(dict(sorted(refusals, key=lambda each: bool(each[1]))))
    return cuts, warnings
