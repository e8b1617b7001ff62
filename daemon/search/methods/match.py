"""The default method: passes that are each dearer and more exact than the one that feeds them.

The postings propose candidates, a rough match keeps a shortlist, the full match scores that, and
the best matches are weighed against rival words. See docs/methods.md.
"""

import math
from collections.abc import Callable
from typing import Annotated

from msgspec import Meta

from phonespot.kernels.jit import Longs
from phonespot.search.candidates import candidate_ranges, node_count
from phonespot.search.detections import Detections
from phonespot.search.full_match import full_match
from phonespot.search.grammar_match import GrammarMatch
from phonespot.search.methods.parameters import Parameters
from phonespot.search.pattern import Patterns, patterns_of
from phonespot.search.scope import Region
from phonespot.search.shortlist import MOST_PHONES, RoughRanking
from phonespot.search.term import Term

CANDIDATES, SHORTLIST = 32_000, 800
EVERYTHING = 10**9  # as either of those, it turns its pass off
# The candidates are for so many nodes, about 1,000 hours. They go with the root of the real number.
_REFERENCE_NODES = 70_000_000
# A pass is left out if it would not spare the next one much: with so few nodes for each place kept.
_NODES_PER_CANDIDATE, _NODES_PER_SHORTLISTED = 64, 320
# The postings are read whole. Where filters keep less of their segments, matching that is quicker.
_SPARSE_SHARE = 0.025
# If more than this share of the shortlist is likely, the term is common and more may be missing.
_LIKELY, _CROWDED_SHARE = 0.25, 0.25
_DEEPENING = 4
_PLACES_FOR_CODES = 2  # for each that another term has on its shortlist
_CANDIDATES_PER_SHORTLISTED = 2  # at the least
_SHORTLISTED_PER_CHANNEL = 4  # when every call needs an answer

_Places = Annotated[int, Meta(ge=1, le=EVERYTHING)]


class MatchMethod(Parameters, frozen=True):
    candidates: _Places = CANDIDATES
    shortlist: _Places = SHORTLIST
    rescored: Annotated[int, Meta(ge=0, le=EVERYTHING)] = EVERYTHING  # at most; a later stage

    def __call__(self, term: Term, regions: list[Region]) -> list[Detections]:
        return match_term(term, regions, self.candidates, self.shortlist)


def exhaustive_match(regions: list[Region]) -> MatchMethod:
    """An ordinary search looks only where the postings suggest, and for the best few."""
    shortlist = _SHORTLISTED_PER_CHANNEL * sum(int(region.parts.sum()) for region in regions)
    return MatchMethod(candidates=EVERYTHING, shortlist=min(max(SHORTLIST, shortlist), EVERYTHING))


def match_term(
    term: Term, regions: list[Region], candidates: int = CANDIDATES, listed: int = SHORTLIST
) -> list[Detections]:
    """For a term that is often said the shortlist grows, and in the end the candidates too."""
    patterns = patterns_of(term, (region.segment.profile for region in regions))
    last_pass = _last_pass(term, patterns, regions)
    whole = [region.ranges() for region in regions]
    nodes = node_count(whole)
    candidates = round(candidates * math.sqrt(nodes / _REFERENCE_NODES))
    is_long = any(len(v.phones) > MOST_PHONES for each in patterns.values() for v, _ in each)
    # The rough match knows only the usual readings of a code, and none of its pauses.
    if is_code := any(term.grammar(region.segment.profile.language) for region in regions):
        is_long, listed = True, listed * _PLACES_FOR_CODES
    is_dense = nodes > _SPARSE_SHARE * sum(len(each.segment.lattice.nodes) for each in regions)
    ranking, longest = None, 0  # and the longest shortlist that it is good for
    while nodes > listed * _NODES_PER_SHORTLISTED:
        if ranking is None or listed > longest:
            wanted = listed if is_long else max(candidates, listed * _CANDIDATES_PER_SHORTLISTED)
            is_narrowed = is_long or (is_dense and nodes > wanted * _NODES_PER_CANDIDATE)
            chosen = candidate_ranges(term, regions, wanted) if is_narrowed else whole
            longest = min(wanted // _CANDIDATES_PER_SHORTLISTED, listed * _DEEPENING**2)
            ranking = RoughRanking(
                {} if is_code else patterns, regions, chosen, max(listed, longest)
            )
        found = last_pass(ranking.shortlist(listed))
        if _likely_places(found) <= listed * _CROWDED_SHARE:
            return found
        listed *= _DEEPENING
    return last_pass(whole)


def _last_pass(
    term: Term, patterns: Patterns, regions: list[Region]
) -> Callable[[list[Longs]], list[Detections]]:
    """Of the pronunciations, or of the term's grammar in a language where it has one."""
    profiles = {region.segment.profile.name: region.segment.profile for region in regions}
    codes = {
        name: GrammarMatch(term, p) for name, p in profiles.items() if term.grammar(p.language)
    }
    listed = {name: variants for name, variants in patterns.items() if name not in codes}
    return lambda chosen: [
        *full_match(listed, regions, chosen),
        *(found for match in codes.values() for found in match(regions, chosen)),
    ]


def _likely_places(found: list[Detections]) -> int:
    """Several pronunciations may match at one place."""
    return sum(len(set(each.end_nodes[each.scores >= _LIKELY].tolist())) for each in found)
