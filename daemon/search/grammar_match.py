"""The last pass for a term that holds a code, where the lattice picks the reading at each place.

Nine right digits outweigh any cost of a tenth, so each likely place is matched a second time with
every other digit and letter allowed, at a price. What that saves counts against the match.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np

from phonespot.deadline import check_deadline
from phonespot.index.segment import Segment
from phonespot.kernels.jit import Doubles, Longs
from phonespot.kernels.lattice.lattice_layout import COSTS_PER_NAT
from phonespot.kernels.match.grammar_match import NO_LINK, Graph, match_grammar
from phonespot.kernels.match.lattice_match import (
    EDGE_COST,
    END_NODE,
    END_STEP,
    FIRST_NODE,
    FIRST_STEP,
    MATCH_COLUMNS,
    TOTAL_COST,
)
from phonespot.models.profile import Profile
from phonespot.search.calibration import probabilities
from phonespot.search.detections import Detections
from phonespot.search.pattern import graph_of
from phonespot.search.scope import Region
from phonespot.search.term import Term

# For a pack that has none of its own. A rival can only lower a score.
USUAL_WEIGHTS = {
    "bias": 2.51,
    "log_phones": 1.1,
    "cost_per_phone": -1.9,
    "edges_per_phone": 1.66,
    "rival_lead": -1.91,
}
_LOWEST_PROBABILITY = 0.01
_CLEAREST = 0.5  # nats a phone: no speech counts as clearer
_MARGIN = 30  # nodes: rivals of the first or last symbols may lie beside the match


class GrammarMatch:
    """One term, for the speech of one profile."""

    def __init__(self, term: Term, profile: Profile) -> None:
        grammar, usual = term.grammar(profile.language), term.pronunciations(profile.language)
        assert grammar
        self._profile, self._weights = profile, profile.codes or USUAL_WEIGHTS
        self._graph = graph_of(tuple(link for link in grammar if not link.is_rival), usual, profile)
        self._with_rivals = cache(lambda: graph_of(grammar, usual, profile))

    def __call__(self, regions: list[Region], chosen: list[Longs]) -> Iterator[Detections]:
        """The matches between these first and end nodes."""
        for number, (segment, _) in enumerate(regions):
            if segment.profile.name == self._profile.name and len(chosen[number]):
                matches, features = self.matches(segment, chosen[number])
                if len(matches):
                    spans = matches[:, [FIRST_NODE, END_NODE, FIRST_STEP, END_STEP]].T
                    scores = probabilities(features, self._weights)
                    yield Detections(number, spans[0], spans[1], spans[2], spans[3], scores)

    def matches(self, segment: Segment, ranges: Longs) -> tuple[Longs, dict[str, Doubles]]:
        """Those that would be likely enough if nothing rivalled them, and their features."""
        matches = _matches(self._graph, segment, ranges)
        unrivalled = probabilities(self._features(matches, matches[:, TOTAL_COST]), self._weights)
        matches = matches[unrivalled >= _LOWEST_PROBABILITY]
        around = matches[:, [FIRST_NODE, END_NODE]] + [-_MARGIN, _MARGIN]
        rival_costs = [
            _matches(self._with_rivals(), segment, span[None])[:, TOTAL_COST].min(initial=own)
            for span, own in zip(
                around.clip(0, len(segment.lattice.nodes)), matches[:, TOTAL_COST], strict=True
            )
        ]
        return matches, self._features(matches, np.array(rival_costs, np.int64))

    def _features(self, matches: Longs, rival_costs: Longs) -> dict[str, Doubles]:
        links = matches[:, MATCH_COLUMNS:]
        phones = (np.diff(self._graph.firsts)[links] * (links != NO_LINK)).sum(axis=1).clip(1)
        lead = (matches[:, TOTAL_COST] - rival_costs) / COSTS_PER_NAT
        noise = _CLEAREST + rival_costs / COSTS_PER_NAT / phones
        return {
            "bias": np.ones(len(matches)),
            "log_phones": np.log(phones),
            "cost_per_phone": matches[:, TOTAL_COST] / COSTS_PER_NAT / phones,
            "edges_per_phone": matches[:, EDGE_COST] / COSTS_PER_NAT / phones,
            "rival_lead": np.sqrt(lead) / noise,  # in a poor signal, some rival always leads
        }


def _matches(graph: Graph, segment: Segment, ranges: Longs) -> Longs:
    check_deadline()
    return match_grammar(segment.lattice.nodes, segment.lattice.arcs, segment.locate(ranges), graph)
