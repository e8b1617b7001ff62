"""A weighted edit distance on the best phone string: Olsson's baseline, Ferrieux's first method.

The costs are trained by EM. An extra phone costs according to the phone before it, which is the
many-to-one topology. The score scale normalises the distance by the query's length.
"""

from typing import Literal

from phonespot.models.profile import Profile
from phonespot.models.pronunciation import Pronunciation
from phonespot.search.methods.automata import phone_query
from phonespot.search.methods.costed import Costed, Finder
from phonespot.search.methods.edits import string_edits, uniform_edits
from phonespot.search.methods.networks import string_table


class OnebestMethod(Costed, frozen=True):
    costs: Literal["trained", "unit"] = "trained"

    def finder(self, variants: list[Pronunciation], profile: Profile) -> Finder:
        edits = string_edits(profile) if self.costs == "trained" else uniform_edits(profile)
        return phone_query(variants, profile, edits).finder("onebest", string_table)
