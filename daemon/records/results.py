"""What phonespot answers with, on the command line and over ZeroMQ."""

import msgspec

from phonespot.records.requests import PortableLattice


class Hit(msgspec.Struct, frozen=True, omit_defaults=True):
    query: str
    stream: str
    channel: int
    start: float  # seconds into the stream
    end: float
    score: float
    decision: bool
    heard: str  # the best phone string over the span, in IPA
    time: str | None  # the wall-clock time of `start` (RFC 3339), where it is known
    lang: str | None = None  # of the speech
    origin: str | None = None  # the index or the daemon, when several were searched


class SourceFile(msgspec.Struct, frozen=True):
    """The recording that a hit is in, as it was when it was indexed."""

    uri: str  # file://, which can hold any path
    sha256: str  # the first hexadecimal digits of its digest


class SearchResult(msgspec.Struct, frozen=True):
    hits: list[Hit]
    partial: bool = False  # some of the index could not be read
    damage: list[str] = []
    warnings: list[str] = []  # why a filter may have left out what the user is after
    sources: list[SourceFile | None] = []  # if asked for, one for each hit; None for live audio


class Status(msgspec.Struct, frozen=True):
    streams: int  # each channel of a recording counts
    open_streams: int
    seconds: float
    segments: int
    bytes: int
    packs: list[str]
    damage: list[str]
    languages: dict[str, float] = {}  # the seconds of each


class Event(Hit, frozen=True, kw_only=True):
    """A hit on a watched query."""

    seq: int


class Events(msgspec.Struct, frozen=True):
    events: list[Event]
    seq: int  # of the latest event
    complete: bool  # False if some of those asked for are no longer kept
    endpoint: str = ""  # of the PUB socket, if a daemon answers


class Excerpted(msgspec.Struct):
    lattice: PortableLattice


class WatchedQueries(msgspec.Struct):
    queries: list[str]


class Warnings(msgspec.Struct, omit_defaults=True):
    warnings: list[str] = []


class Done(msgspec.Struct):
    """The reply that says nothing more."""
