"""A rule: what to watch for, in which calls, and how sure to be."""

import math
from typing import Annotated

from msgspec import Meta, Struct

from phonespot.limits import MAX_PATTERNS, MAX_RULE_NAME
from phonespot.quantities import parse_duration
from phonespot.records.calls import TagKey, TagValue

# By a tag's key: a pattern for its value, or several of which one must fit.
Where = dict[TagKey, TagValue | Annotated[list[TagValue], Meta(min_length=1)]]


class Rule(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    name: Annotated[str, Meta(min_length=1, max_length=MAX_RULE_NAME)]
    query: str | None = None  # fires when this is said
    missing: str | None = None  # or else when this is not
    within: str | Annotated[float, Meta(gt=0)] | None = None  # a duration, or seconds
    where: Where = {}
    threshold: Annotated[float, Meta(ge=0, le=1)] | None = None
    once: bool = False  # a call
    eager: bool = False  # does not wait for the words that follow
    recheck: bool = False  # waits for a heavier recogniser too

    def __post_init__(self) -> None:
        if (self.query is None) == (self.missing is None):
            raise ValueError("a rule has either `query` or `missing`")
        if self.within is not None and self.missing is None:
            raise ValueError("`within` goes with `missing`")
        if self.eager and self.recheck:
            raise ValueError("an `eager` rule cannot wait for the `recheck`")
        if isinstance(self.within, str):
            parse_duration(self.within)
        if pattern_count(self.where) > MAX_PATTERNS:
            raise ValueError(f"`where` may have {MAX_PATTERNS} patterns")

    @classmethod
    def plain(cls, query: str) -> "Rule":
        """What a line of a watch file, or a query of a `watch` request, stands for."""
        return cls(query, query)

    @property
    def text(self) -> str:
        return self.query or self.missing or ""

    @property
    def deadline(self) -> float:
        """In seconds into the call."""
        within = self.within or math.inf
        return parse_duration(within) if isinstance(within, str) else within


def pattern_count(where: Where) -> int:
    return sum(1 if isinstance(each, str) else len(each) for each in where.values())
