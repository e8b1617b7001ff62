"""Whether a query was said in each call. A wrong "no" accuses someone, so it says when unsure."""

from typing import NamedTuple

from phonespot.catalogue.catalogue import Catalogue
from phonespot.index.snapshot import Snapshot, past_damage
from phonespot.records.requests import Filters, ListCalls, Search
from phonespot.search.hits import extent_of
from phonespot.search.methods.match import exhaustive_match
from phonespot.search.scope import Scope
from phonespot.search.searcher import Run

# Between these, a probability is in doubt.
_SURELY_NOT, _SURELY = 0.03, 0.8
_NEGLIGIBLE = 1e-4


class Said(NamedTuple):
    best: dict[str, tuple[bool, float]]  # by call: the decision and the score of its best match
    searched: set[str]  # the calls that have speech in which to look for every phrase
    warnings: list[str]
    damage: list[str]

    def is_yes(self, call: str) -> bool:
        return self.best.get(call, (False, 0))[0]

    def probability(self, call: str) -> float:
        return self.best.get(call, (False, 0))[1]

    def is_in_doubt(self, call: str) -> bool:
        if self.is_yes(call):
            return self.probability(call) < _SURELY
        return self.probability(call) > _SURELY_NOT or call not in self.searched


@past_damage
def said_in_calls(snapshot: Snapshot, listing: ListCalls, query: str, catalogue: Catalogue) -> Said:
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
    run, best = Run(snapshot, request, catalogue, scope), dict[str, tuple[bool, float]]()
    for finding in run.findings(floor=_NEGLIGIBLE):  # the best come first
        call = extent_of(finding.rows[0], run.regions).stream.call_id
        best.setdefault(call, (finding.decision, finding.score))
    searched = set.intersection(*map(catalogue.ids_of, run.searched_serials()))
    return Said(best, searched, run.lacks + run.warnings, snapshot.damage)
