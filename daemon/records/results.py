"""What phonespot answers with, on the command line and over ZeroMQ."""

import io
import wave
from collections.abc import Sequence
from typing import Literal

import msgspec

from phonespot.records.calls import Call
from phonespot.records.requests import Judgement, PortableLattice
from phonespot.records.rules import Rule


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
    call: str | None = None  # its id
    # With a factory of our own, a field is written even when it is empty.
    speaker: str | None = msgspec.field(default_factory=lambda: None)
    tags: dict[str, str] = msgspec.field(default_factory=lambda: {})  # the call's
    context: str | None = msgspec.field(default_factory=lambda: None)  # the words around, roughly
    verdict: Judgement | None = None  # a reviewer's
    rechecked: bool | None = None  # None if no recheck was asked for
    not_rechecked: str | None = None  # why

    def __hash__(self) -> int:
        return hash((self.query, self.stream, self.channel, self.start, self.end))


class SourceFile(msgspec.Struct, frozen=True):
    """The recording that a hit is in, as it was when it was indexed."""

    uri: str  # file://, which can hold any path
    sha256: str  # the first hexadecimal digits of its digest


WarningCode = Literal["lost_audio", "not_rechecked", "recheck_budget"]


class SearchResult(msgspec.Struct, frozen=True):
    hits: list[Hit]
    partial: bool = False  # some of the speech could not be searched
    damage: list[str] = []
    warnings: list[str] = []  # why a filter may have left out what the user is after
    sources: list[SourceFile | None] = []  # if asked for, one for each hit; None for live audio
    near_misses: int = 0  # candidates that were held back, and may yet be right
    unchecked: int = 0  # doubtful matches beyond the recheck's budget
    warning_codes: dict[str, WarningCode] = {}  # by text, for those that a program may act on


class Receiver(msgspec.Struct, frozen=True):
    """A webhook, or a service that is notified."""

    receiver: str
    waiting: int  # alerts
    failures: int  # in a row
    error: str | None


SoundKind = Literal["speech", "silence", "tone", "noise"]


class ChannelSound(msgspec.Struct, frozen=True):
    channel: int
    sounds_like: SoundKind
    level: float | None  # of its loud parts, in dB below full scale


class SourceState(msgspec.Struct, frozen=True):
    """What a daemon's live source has seen since the start."""

    source: str
    address: str | None
    counters: dict[str, int]  # those that are not zero
    last_call: str | None
    sound: list[ChannelSound]  # of a recent call's first seconds
    warning: str | None  # the latest
    warning_time: str | None


class Status(msgspec.Struct, frozen=True):
    streams: int  # each channel of a recording counts
    open_streams: int
    seconds: float
    segments: int
    bytes: int
    packs: list[str]
    damage: list[str]
    languages: dict[str, float] = {}  # the seconds of each
    calls: int = 0
    calls_with_gaps: int = 0
    gap_seconds: float = 0
    audio_bytes: int = 0  # kept of live calls, with what the recheck heard
    alerts: int = 0  # in the log
    receivers: list[Receiver] = []
    can_recheck: bool = False  # the extra is installed
    sources: list[SourceState] = []


class Event(Hit, frozen=True, kw_only=True):
    """An alert: the hit on which a rule fired."""

    seq: int
    id: str = ""  # unlike `seq`, never used by another index
    rule: str = ""
    live: bool = msgspec.field(default_factory=lambda: True)  # or else from a recording
    missing: bool = msgspec.field(default_factory=lambda: False)  # the query was not said
    link: str | None = None  # to its moment in the console

    __hash__ = Hit.__hash__


class Events(msgspec.Struct, frozen=True):
    events: list[Event]
    seq: int  # of the latest event; with `more` after it, of the last one given
    complete: bool  # False if some of those asked for are no longer kept
    endpoint: str = ""  # of the PUB socket, if a daemon answers
    more: bool = False  # the limit left some out


class Rules(msgspec.Struct, frozen=True):
    rules: list[Rule]
    from_file: list[str]  # the names of those that requests cannot change
    warnings: list[str] = []


class Trial(msgspec.Struct, frozen=True):
    """What one rule would have fired on."""

    rule: str
    alerts: int
    calls: int
    per_day: float | None  # None if no call has a time
    examples: list[Event]  # from the newest calls


class Trials(msgspec.Struct, frozen=True):
    trials: list[Trial]
    calls: int  # that were tried
    days: float | None  # from the first to the last of them, and at least one
    partial: bool = False
    damage: list[str] = []
    warnings: list[str] = []


class Audio(msgspec.Struct, frozen=True):
    """A span of a call."""

    start: float
    end: float
    seconds: float  # of the whole call, so far
    channels: list[int]
    pcm: bytes = b""  # s16le, with the channels interleaved
    peaks: list[list[float]] = []  # in place of it, if asked for: from 0 to 1, for each channel
    missing: list[tuple[float, float]] = []  # where a channel's audio is not there, and so silent
    rate: int = 8000

    def wav(self) -> bytes:
        data = io.BytesIO()
        with wave.open(data, "wb") as file:
            file.setparams((len(self.channels), 2, self.rate, 0, "NONE", ""))
            file.writeframes(self.pcm)
        return data.getvalue()


class Verdict(msgspec.Struct, frozen=True):
    call: str
    channel: int
    start: float
    end: float
    query: str
    missing: bool  # it is on an alert that the query was not said
    verdict: Judgement
    by: str | None
    given: str  # RFC 3339


class Reviewed(msgspec.Struct, frozen=True):
    """Of a rule's alerts, those that have a verdict."""

    rule: str
    right: int
    wrong: int


class Verdicts(msgspec.Struct, frozen=True):
    verdicts: list[Verdict]
    rules: list[Reviewed]


class Facets(msgspec.Struct, frozen=True):
    speakers: list[str]
    tags: dict[str, list[str]]  # each key, with its values if they are few


class Saying(msgspec.Struct, frozen=True):
    phrase: str
    lang: str
    phones: str
    probability: float
    guessed: bool  # from the spelling


class Pronounced(msgspec.Struct, frozen=True):
    pronunciations: list[Saying]
    warnings: list[str]


class Excerpted(msgspec.Struct):
    lattice: PortableLattice


class WatchedQueries(msgspec.Struct):
    queries: list[str]


class Warnings(msgspec.Struct, omit_defaults=True):
    warnings: list[str] = []


class Done(msgspec.Struct):
    """The reply that says nothing more."""


class Changed(msgspec.Struct, frozen=True):
    """Of tagging or forgetting."""

    calls: list[Call] = []
    unknown: list[str] = []  # the names that no call has
    mixed: list[str] = []  # the streams whose speakers share a channel, and so stay unnamed
    warnings: list[str] = []
    failures: list[str] = []  # of places in a pool

    @classmethod
    def of_all(cls, several: Sequence["Changed"]) -> "Changed":
        return cls(
            *(
                [x for each in several for x in getattr(each, name)]
                for name in cls.__struct_fields__
            )
        )


class Known(msgspec.Struct, frozen=True, omit_defaults=True):
    """What an index has of a file. A fingerprint without a call is that of a forgotten one."""

    call: str | None = None
    fingerprint: bytes | None = None
    pack: str = ""
    language: str = ""
    channel: int = 0  # its first
    serials: list[int] = []
    encoding: str | None = None  # as it was stated


class LookedUp(msgspec.Struct):
    files: list[Known]


class Added(msgspec.Struct):
    added: bool  # False if it was forgotten


class Report(msgspec.Struct):
    """Of adding recordings. It counts files."""

    indexed: int = 0
    seconds: float = 0  # of those indexed
    unchanged: int = 0
    forgotten: int = 0  # and so left out
    failures: list[str] = []  # one for each file
    warnings: list[str] = []
    skipped: list[str] = []  # what the folders held that is hidden, or has no audio extension

    @property
    def files(self) -> int:
        return self.indexed + self.unchanged + self.forgotten + len(self.failures)

    def add(self, other: "Report") -> None:
        self.indexed += other.indexed
        self.seconds += other.seconds
        self.unchanged += other.unchanged
        self.forgotten += other.forgotten
        self.failures += other.failures
        self.skipped += other.skipped
        self.warnings += other.warnings

    def leave_out(self, seconds: float) -> None:
        """A file that was counted as indexed turns out to be forgotten."""
        self.add(Report(indexed=-1, seconds=-seconds, forgotten=1))


def no_such_call(name: str) -> str:
    return f"the index has no stream {name[:200]!r}; name it as its hits do"


def mixed_speakers(streams: list[str]) -> list[str]:
    return [
        f"the speakers share one channel in {len(streams)} of the calls, such as {name}; "
        "they stay unnamed there"
        for name in streams[:1]
    ]
