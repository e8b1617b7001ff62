"""How often a term is said is part of each of its scores.

A score first presumes the rate that the language suggests. The speech searched then corrects it:
a doubtful match is likelier where the term is clearly said elsewhere, and less likely where many
hours have nothing else like it. A client of daemons uses this too, so it loads no numba.
"""

import math
from collections.abc import Iterable
from typing import TypeVar

import msgspec
import numpy as np

from phonespot.search.decision import LOWEST_CANDIDATE, Doubles

# The presumed rate counts as much as so many sayings: it is a gamma prior of this shape. It gives
# way more readily upwards, since a few terms fill an archive that hardly anyone else says.
_AGAINST_FEWER, _AGAINST_MORE = 2.0, 0.5
# In nats. However large the archive, a word that is clearly said once in it must stay a yes.
_LOWEST_SHIFT, HIGHEST_SHIFT = -2.5, 2.5
_NEAR = 1e-12

_Scores = TypeVar("_Scores", float, Doubles)


def log_odds(scores: Doubles) -> Doubles:
    scores = np.clip(scores, _NEAR, 1 - _NEAR)
    return np.asarray(np.log(scores / (1 - scores)))


def shifted(scores: _Scores, nats: float) -> _Scores:
    return scores / (scores + (1 - scores) * math.exp(-nats)) if nats else scores


class Evidence(msgspec.Struct, frozen=True):
    """What some speech tells of how often a term is said. That of several indexes adds up."""

    presumed: float = 0  # sayings in all; 0 for scores that presume no rate
    found: float = 0  # the sum of the scores
    squares: float = 0

    @classmethod
    def of(cls, scores: Doubles, presumed: float) -> "Evidence":
        scores = scores[scores >= LOWEST_CANDIDATE]
        return cls(presumed, float(scores.sum()), float(scores @ scores))

    @classmethod
    def joined(cls, each: Iterable["Evidence"]) -> "Evidence":
        return cls(*map(sum, zip(*map(msgspec.structs.astuple, each), strict=True)))

    def with_score(self, score: float) -> "Evidence":
        if score < LOWEST_CANDIDATE:
            return self
        return Evidence(self.presumed, self.found + score, self.squares + score * score)

    @property
    def shift(self) -> float:
        """The nats to add to the log odds of every score."""
        if not self.presumed:
            return 0.0
        others = (
            self.found - self.squares / self.found if self.found else 0
        )  # none votes for itself
        firmness = _AGAINST_MORE if others > self.presumed else _AGAINST_FEWER
        shift = math.log((firmness + others) / (firmness + self.presumed))
        return min(max(shift, _LOWEST_SHIFT), HIGHEST_SHIFT)
