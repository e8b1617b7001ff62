"""Phone confusion networks, with the query as an automaton (Hori, Hetherington, Hazen and Glass).

The first pass is the postings', and the second the intersection. The paper's match is exact; here
it may also pay for edits, since these lattices come from no word recogniser and have more gaps.
"""

from typing import Literal

from phonespot.models.profile import Profile
from phonespot.models.pronunciation import Pronunciation
from phonespot.search.methods.automata import phone_query
from phonespot.search.methods.costed import Costed, Finder
from phonespot.search.methods.edits import lattice_edits, uniform_edits
from phonespot.search.methods.networks import phone_table


class ConfusionMethod(Costed, frozen=True):
    edits: Literal["trained", "none"] = "trained"

    def finder(self, variants: list[Pronunciation], profile: Profile) -> Finder:
        edits = lattice_edits(profile) if self.edits == "trained" else uniform_edits(profile, 0)
        return phone_query(variants, profile, edits).finder("confusion", phone_table)
