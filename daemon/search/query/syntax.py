"""A parsed query."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Phrase:
    text: str  # words, numbers and IPA
    speaker: str | None = None

    @property
    def key(self) -> str:
        return self.text if self.speaker is None else f"@{self.speaker} {self.text}"


@dataclass(frozen=True)
class Combination:
    operator: Literal["AND", "OR", "NOT", "NEAR"]
    left: "Query"
    right: "Query"
    seconds: float = 0  # for NEAR


Query = Phrase | Combination

# Stands between the phrases of a NEAR hit, in what was heard.
GAP = " … "


def leaves(query: Query) -> list[Phrase]:
    """Each once, from left to right."""
    if isinstance(query, Phrase):
        return [query]
    return list(dict.fromkeys(leaves(query.left) + leaves(query.right)))


def phrases(query: Query) -> list[str]:
    return list(dict.fromkeys(phrase.text for phrase in leaves(query)))
