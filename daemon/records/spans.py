"""A stretch of an indexed stream, as a user names it."""

import re
from typing import Annotated

import msgspec

# Limits on a spoken query, whether its examples are spans or audio.
MAX_EXAMPLES = 10
MAX_EXAMPLE_SECONDS = 15

Seconds = Annotated[float, msgspec.Meta(ge=0, le=1e10)]

_TIME = r"(?:[0-9]{1,6}:){0,2}[0-9]{1,6}(?:\.[0-9]+)?"
_SPAN = re.compile(rf"(.+)@({_TIME})-({_TIME})(?:#([0-9]{{1,2}}))?", re.DOTALL)


class Span(msgspec.Struct, frozen=True):
    stream: str
    start: Seconds
    end: Seconds
    channel: int = 0

    def __str__(self) -> str:
        channel = f"#{self.channel}" if self.channel else ""
        return f"{self.stream}@{self.start:.2f}-{self.end:.2f}{channel}"


def parse_span(text: str) -> Span | None:
    """STREAM@START-END, and #CHANNEL unless that is 0. Times are seconds, or as hits print them."""
    if match := _SPAN.fullmatch(text):
        return Span(match[1], _seconds(match[2]), _seconds(match[3]), int(match[4] or 0))
    return None


def _seconds(clock: str) -> float:
    return float(sum(float(part) * 60**place for place, part in enumerate(clock.split(":")[::-1])))
