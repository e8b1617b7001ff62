"""Durations, sizes and times as operators write them."""

import re
from datetime import UTC, datetime, timedelta

_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86_400, "w": 604_800, "y": 31_557_600}
_BYTES = {"": 1, "k": 1 << 10, "m": 1 << 20, "g": 1 << 30, "t": 1 << 40}
_NUMBER = r"\s*(\d+(?:\.\d+)?)\s*"
# The manifest and one segment's tables need some room whatever is kept.
SMALLEST_INDEX = 100 << 10


def parse_duration(text: str) -> float:
    """In seconds. Raises ValueError."""
    match = re.fullmatch(rf"{_NUMBER}([smhdwy])\s*", text)
    if not match or not float(match[1]):
        raise ValueError(f"{text!r} is not a duration such as 90s, 45m, 12h, 30d, 8w or 1y")
    return float(match[1]) * _SECONDS[match[2]]


def parse_size(text: str) -> float:
    """The size of an index, in bytes. Raises ValueError."""
    match = re.fullmatch(rf"{_NUMBER}([kmgt]?)(?:i?b)?\s*", text.lower())
    if not match or float(match[1]) * _BYTES[match[2]] < SMALLEST_INDEX:
        raise ValueError(f"{text!r} is not a size of 100K or more, such as 500M or 2G")
    return float(match[1]) * _BYTES[match[2]]


def parse_moment(text: str) -> datetime:
    """An age, or an ISO 8601 date or time, which is local unless it has a zone."""
    try:
        if text[-1:] in "smhdwy":
            return datetime.now(UTC) - timedelta(seconds=parse_duration(text))
        return datetime.fromisoformat(text.upper()).astimezone(UTC)
    except (ValueError, OverflowError):
        raise ValueError(
            f"{text!r} is neither an age such as 2h nor a time such as 2025-03-01T09:30"
        ) from None
