"""How much each edit weighs when a query meets the columns of a network. 1 is no edit at all."""

from typing import NamedTuple

import numpy as np

from phonespot.kernels.jit import Doubles
from phonespot.kernels.lattice.confusion_network import NOTHING
from phonespot.kernels.lattice.lattice_layout import COSTS_PER_NAT
from phonespot.models.profile import Profile

# What every edit costs when all cost the same: about the mean of the trained ones.
_UNIT_NATS = 4.0
# Relief stops at this weight, so that an edit never outweighs the phone that was heard.
_CHEAPEST = 0.7


class Edits(NamedTuple):
    """Label 0 is the null arc, on either side."""

    substitution: Doubles  # (heard, said)
    extra: Doubles  # (heard, the phone said before it)
    deletion: Doubles  # (said)

    @classmethod
    def of(cls, substitution: Doubles, extra: Doubles) -> "Edits":
        """From tables by (heard, said), in the first of which hearing nothing is a deletion."""
        heard, inserted, deletion = substitution.copy(), extra.copy(), substitution[NOTHING].copy()
        heard[NOTHING] = heard[:, NOTHING] = 0
        inserted[NOTHING] = deletion[NOTHING] = 1
        return cls(heard, inserted, deletion)

    def relieved(self, substitution: float, gap: float) -> "Edits":
        """Cheaper by so many nats, though never free. A gap is an extra or a deleted phone."""
        tables = zip(self, (substitution, gap, gap), strict=True)
        return Edits(*(np.maximum(t, np.minimum(t * np.exp(n), _CHEAPEST)) for t, n in tables))


def _weights(costs: bytes, profile: Profile) -> Doubles:
    table = np.frombuffer(costs, np.uint8).reshape(len(profile.phones) + 1, -1)
    return np.asarray(np.exp(table / -COSTS_PER_NAT))


def uniform_edits(profile: Profile, weight: float = float(np.exp(-_UNIT_NATS))) -> Edits:
    """Unit costs; or with a weight of 0, an exact match."""
    every = np.full((len(profile.phones) + 1,) * 2, weight)
    return Edits.of(np.maximum(every, np.eye(len(every))), every)


def lattice_edits(profile: Profile) -> Edits:
    """For mistakes that the lattice's own alternatives do not cover."""
    substitution = _weights(profile.edits.substitution, profile)
    substitution[NOTHING] = _weights(profile.edits.deletion, profile)[:, 0]
    extra = np.repeat(_weights(profile.edits.insertion, profile), len(substitution), axis=1)
    return Edits.of(substitution, extra)


def string_edits(profile: Profile) -> Edits:
    """For all the mistakes of a best string."""
    if profile.strings is None:
        return lattice_edits(profile)
    costs = profile.strings
    return Edits.of(_weights(costs.substitution, profile), _weights(costs.extra, profile))
