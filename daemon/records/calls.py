"""A call: one recording or one live conversation, with one or more channels."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from itertools import zip_longest
from typing import Annotated, Literal, NamedTuple

from msgspec import Meta, Struct, ValidationError, convert

from phonespot.errors import RequestError
from phonespot.limits import MAX_CHANNELS, MAX_TAG_KEY, MAX_TAG_VALUE, MAX_TAGS

# Where a call's time is from, the least trusted first.
TimeFrom = Literal["modified", "folder", "name", "record", "clock"]
LATEST_TIME = 1 << 37  # within what dates can hold
ENCODING_TAG = "raw-encoding"  # what the user stated of a file that has no header
Gap = tuple[float, float]  # seconds into the call. An empty one marks where it was cut off

TagKey = Annotated[str, Meta(max_length=MAX_TAG_KEY, pattern=r"\A[^=\x00]+\Z")]
TagValue = Annotated[str, Meta(max_length=MAX_TAG_VALUE, pattern=r"\A[^\x00]*\Z")]
Tags = Annotated[dict[TagKey, TagValue], Meta(max_length=MAX_TAGS)]
Speaker = Annotated[str, Meta(max_length=MAX_TAG_KEY, pattern=r"\A[^\x00]+\Z")]
Speakers = Annotated[list[Speaker | None], Meta(max_length=MAX_CHANNELS)]


class Call(Struct, frozen=True, omit_defaults=True):
    call: str  # its id, which is never used again
    stream: str  # the name of its first channel
    time: str | None  # when it began (RFC 3339)
    time_from: TimeFrom | None
    seconds: float
    speakers: list[str | None]  # by channel; empty if none is named
    tags: dict[str, str]
    gaps: list[Gap]  # the spans whose audio was lost
    open: bool = False  # more of it is to come
    said: dict[str, float] | None = None  # for each query, the probability that it was said
    unsure: bool | None = None
    origin: str | None = None  # the index or the daemon, when several were asked


class Count(Struct, frozen=True):
    key: str | None  # None for the calls without a time, or without the tag
    calls: int


class Calls(Struct, frozen=True):
    calls: list[Call] = []
    counts: list[Count] = []  # in place of the calls, if they were to be counted
    partial: bool = False
    damage: list[str] = []
    warnings: list[str] = []
    unchecked: int = 0  # doubtful matches beyond the recheck's budget

    def __iter__(self) -> Iterator[Call]:
        return iter(self.calls)


class Details(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """What is said of a call besides its speech. What is left out stays as it was."""

    time: Annotated[float, Meta(ge=0, le=LATEST_TIME)] | None = None  # Unix time
    time_from: TimeFrom = "record"
    speakers: Speakers = []
    tags: Tags = {}  # an empty value takes the tag off

    @classmethod
    def checked(cls, **fields: object) -> "Details":
        try:
            return convert(fields, cls)
        except ValidationError as error:
            raise RequestError(
                f"a call may have {MAX_TAGS} tags. A key, like a speaker's name, has 1 to "
                f"{MAX_TAG_KEY} characters and no '=', and a value up to {MAX_TAG_VALUE}: {error}"
            ) from error

    def __or__(self, later: "Details") -> "Details":
        timed = self if later.time is None else later
        speakers = [new or old for old, new in zip_longest(self.speakers, later.speakers)]
        return Details(timed.time, timed.time_from, speakers, self.tags | later.tags)


class Channel(NamedTuple):
    """What the index holds of one channel of a call."""

    serial: int
    call: str
    number: int
    stream: str
    source: bytes | None  # a file's real path
    fingerprint: bytes | None
    pack: str
    language: str
    started: float | None = None  # Unix time, for live audio
    held: Gap = (0, 0)  # the seconds of it that have come and not expired
    has_ended: bool = True


class Whereabouts(NamedTuple):
    """Of a call's audio."""

    seconds: float  # 0 while it is open
    files: dict[int, tuple[str, bytes] | None]  # by channel: a real path and a fingerprint, or live
    encoding: str | None = None  # as it was stated


def rfc3339(time: float, timespec: str = "milliseconds") -> str:
    moment = datetime.fromtimestamp(time, UTC)
    return moment.isoformat(timespec=timespec).replace("+00:00", "Z")


def merged_gaps(gaps: Iterable[Gap]) -> list[Gap]:
    merged: list[Gap] = []
    for start, end in sorted((round(start, 2), round(end, 2)) for start, end in gaps):
        if merged and start <= merged[-1][1]:
            start, end = merged[-1][0], max(end, merged.pop()[1])
        merged.append((start, end))
    return merged


def sorted_counts(counts: Iterable[Count], are_periods: bool) -> list[Count]:
    """Periods in their order, and tags with the commonest first."""
    return sorted(counts, key=lambda c: (c.key is None, 0 if are_periods else -c.calls, c.key))
