"""Whether a query was said in each call. A wrong "no" accuses someone, so it says when unsure."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import accumulate, chain
from typing import TYPE_CHECKING, NamedTuple

from msgspec.structs import replace

from phonespot.catalogue.catalogue import Catalogue
from phonespot.index.snapshot import Snapshot, past_damage
from phonespot.records.requests import Filters, ListCalls, Search
from phonespot.search.errors import QueryError
from phonespot.search.hits import extent_of
from phonespot.search.methods.match import exhaustive_match
from phonespot.search.query.parser import parse_query
from phonespot.search.query.syntax import Phrase, Query
from phonespot.search.scope import Scope
from phonespot.search.searcher import Run

if TYPE_CHECKING:
    from phonespot.search.recheck.stage import Recheck

# Between these, a probability is in doubt.
SURELY_NOT, _SURELY = 0.03, 0.8
_NEGLIGIBLE = 1e-4
_FEWEST_WORDS_HALVED = 3


class Said(NamedTuple):
    best: dict[str, tuple[bool, float]]  # by call: the decision and the score of its best match
    half_heard: set[str]  # the calls with half of a phrase, whose rest may have been slurred
    searched: set[str]  # the calls that have speech in which to look for every phrase
    warnings: list[str]
    damage: list[str]

    def is_yes(self, call: str) -> bool:
        return self.best.get(call, (False, 0))[0]

    def probability(self, call: str) -> float:
        return self.best.get(call, (False, 0))[1]

    def is_near_miss(self, call: str) -> bool:
        return not self.is_yes(call) and self.probability(call) > SURELY_NOT

    def is_in_doubt(self, call: str) -> bool:
        if self.is_yes(call):
            return self.probability(call) < _SURELY
        return self.is_near_miss(call) or call in self.half_heard or call not in self.searched


@past_damage
def said_in_calls(
    snapshot: Snapshot,
    listing: ListCalls,
    query: str,
    catalogue: Catalogue,
    recheck: "Recheck | None" = None,
) -> Said:
    """In the whole of each call that the filters keep."""
    scope = Scope.of(listing, lambda: catalogue, whole_calls=True)
    method = exhaustive_match(scope.regions(snapshot))
    request = Search(
        query,
        method=f"match:candidates={method.candidates},shortlist={method.shortlist}",
        threshold=listing.threshold,
        lexicon=listing.lexicon,
        **{name: getattr(listing, name) for name in Filters.__struct_fields__},
    )
    run = Run(snapshot, request, catalogue, scope, recheck)
    best, half_heard = _best_by_call(run), set[str]()
    for half in _halves(parse_query(query)) if query in listing.not_said else ():
        with suppress(QueryError):  # the lexicon may have only the whole
            own = _best_by_call(Run(snapshot, replace(request, query=half.key), catalogue, scope))
            half_heard.update(call for call, (is_yes, _) in own.items() if is_yes)
    searched = set.intersection(*map(catalogue.ids_of, run.searched_serials()))
    return Said(best, half_heard, searched, run.lacks + run.warnings, snapshot.damage)


def _best_by_call(run: Run) -> dict[str, tuple[bool, float]]:
    best: dict[str, tuple[bool, float]] = {}
    for finding in run.findings(floor=_NEGLIGIBLE):  # the best come first
        call = extent_of(finding.rows[0], run.regions).stream.call_id
        best.setdefault(call, (finding.decision, finding.score))
    return best


def _halves(query: Query) -> Iterator[Phrase]:
    """Of each phrase that would do alone: the first and the last words that are over half of it."""
    if not isinstance(query, Phrase):
        if query.operator == "OR":
            yield from chain(_halves(query.left), _halves(query.right))
        return
    words = query.text.split()
    if len(words) >= _FEWEST_WORDS_HALVED and not re.search(r"[/\d]", query.text):
        letters = sum(map(len, words))
        for step in (1, -1):
            sizes = accumulate(map(len, words[::step]))
            count = next(n for n, size in enumerate(sizes, 1) if 2 * size > letters)
            if count < len(words):
                yield Phrase(" ".join(words[::step][:count][::step]), query.speaker)
