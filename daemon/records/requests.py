"""What can be asked of the engine. Each request's JSON is as docs/protocol.md describes it."""

from collections.abc import Sequence
from datetime import datetime
from typing import Annotated, Any, Literal, Protocol, TypeVar

from msgspec import UNSET, DecodeError, Meta, Struct, UnsetType, json
from msgspec.structs import replace

from phonespot.errors import RequestError
from phonespot.limits import (
    MAX_BATCH,
    MAX_CHANNELS,
    MAX_EVENTS,
    MAX_PATH,
    MAX_PATTERNS,
    MAX_PEAKS,
    MAX_RECHECK_BUDGET,
    MAX_SAID,
    MAX_SEARCH_SECONDS,
    MAX_STREAM_NAME,
    MAX_TAG_VALUE,
    MAX_WATCHED,
    SEARCH_SECONDS,
)
from phonespot.records.calls import Details, Speaker, Speakers, TagKey, Tags
from phonespot.records.rules import Rule, Where, pattern_count
from phonespot.records.spans import MAX_EXAMPLES, Seconds

Moment = Annotated[datetime, Meta(tz=True)]
StreamName = Annotated[str, Meta(min_length=1, max_length=MAX_STREAM_NAME)]
ChannelNumber = Annotated[int, Meta(ge=0, lt=MAX_CHANNELS)]
Judgement = Literal["right", "wrong"]
PERIODS = ("day", "week")
_RealPath = Annotated[str, Meta(max_length=MAX_PATH, pattern=r"\A/[^\x00]*\Z")]
_Budget = Annotated[int, Meta(ge=1, le=MAX_RECHECK_BUDGET)]
_MOST = 1 << 48
_Rows = Annotated[bytes, Meta(max_length=1 << 17)]  # many times what the longest example needs


class Request(Struct, tag_field="op", kw_only=True, forbid_unknown_fields=True, omit_defaults=True):
    id: Any = None  # the sender's own

    @property
    def op(self) -> str:
        return str(self.__struct_config__.tag)

    @property
    def frames(self) -> int:
        """How many frames of bytes come with it."""
        return 0


class Cut(Struct, frozen=True, forbid_unknown_fields=True):
    threshold: Annotated[float, Meta(ge=0)]  # the lowest score decided yes
    floor: Annotated[float, Meta(ge=0, le=1)] = 0  # the lowest that operators see
    shift: Annotated[float, Meta(ge=-20, le=20)] | UnsetType = UNSET  # of all log odds, in nats


class PortableLattice(Struct, forbid_unknown_fields=True):
    nodes: _Rows
    arcs: _Rows
    profile: dict[str, Any]


class SpokenExample(Struct, forbid_unknown_fields=True, omit_defaults=True):
    """Audio, which takes the request's next frame; a span of an indexed stream; or its lattice."""

    encoding: str | None = None
    rate: int = 8000
    stream: str | None = None
    start: Seconds = 0
    end: Seconds = 0
    channel: int = 0
    lattice: PortableLattice | None = None
    call: str | None = None  # of the calls with that stream, if not the latest

    def __post_init__(self) -> None:
        if sum(form is not None for form in (self.encoding, self.stream, self.lattice)) != 1:
            raise ValueError(
                "an example has an `encoding`, or a `stream`, `start` and `end`, or a `lattice`"
            )


class Filters(Request, kw_only=True):
    """Which calls, and which of their channels. All that are given must hold."""

    stream: str | None = None
    call: str | None = None
    since: Moment | None = None
    until: Moment | None = None
    where: Where = {}
    speaker: Speaker | None = None
    channel: ChannelNumber | None = None

    def __post_init__(self) -> None:
        if pattern_count(self.where) > MAX_PATTERNS:
            raise RequestError(f"a filter may have {MAX_PATTERNS} patterns")

    @property
    def narrows_calls(self) -> bool:
        """Whether it asks for more than a stream's name."""
        given = (self.call, self.since, self.until, self.speaker, self.channel)
        return bool(self.where) or any(each is not None for each in given)

    @property
    def has_filters(self) -> bool:
        return self.narrows_calls or self.stream is not None


class Lengthy(Filters, kw_only=True):
    """A request that a daemon gives up when its time is over, or its client has left."""

    timeout: Annotated[float, Meta(gt=0, le=MAX_SEARCH_SECONDS)] = SEARCH_SECONDS


class Search(Lengthy, tag="search"):
    query: str | None = None  # with examples, only the name that their hits carry
    limit: Annotated[int, Meta(ge=1)] | None = None
    all: bool = False  # adds the candidates decided no
    method: str | None = None
    threshold: str | float | None = None
    lexicon: dict[str, list[str]] = {}
    examples: Annotated[tuple[SpokenExample, ...], Meta(max_length=MAX_EXAMPLES)] = ()
    sources: bool = False
    context: bool = True  # False spares the time of finding the words around each hit
    lang: str | None = None  # search only the speech in this one
    # When this index is one of several: give a TalliedResult, and decide by these cuts.
    tallies: bool = False
    cuts: dict[str, Cut] = {}
    recheck: bool | None = None  # None leaves it to the daemon's settings
    recheck_budget: _Budget | None = None

    @property
    def frames(self) -> int:
        return sum(example.encoding is not None for example in self.examples)


class ListCalls(Lengthy, tag="calls"):
    said: Annotated[list[str], Meta(max_length=MAX_SAID)] = []
    not_said: Annotated[list[str], Meta(max_length=MAX_SAID)] = []
    count_by: TagKey | None = None  # or one of PERIODS
    timezone: str | None = None  # of those; None is the engine's own
    limit: Annotated[int, Meta(ge=1, le=_MOST)] | None = None
    offset: Annotated[int, Meta(ge=0, le=_MOST)] = 0
    newest_first: bool = False
    threshold: str | float | None = None
    lexicon: dict[str, list[str]] = {}
    recheck: bool | None = None
    recheck_budget: _Budget | None = None


class Choice(Filters, kw_only=True):
    """Calls to change: those that are named, or those that the filters keep."""

    calls: list[str] = []  # each an id, or a stream's name
    paths: dict[str, str] = {}  # what each of those is as a real path, where it was typed

    @property
    def is_by_name_alone(self) -> bool:
        return not replace(self, call=None).narrows_calls


class Tag(Choice, tag="tag"):
    tags: Tags = {}
    speakers: Speakers = []
    details: dict[str, Details] = {}  # by id, in place of all the rest


class Forget(Choice, tag="forget"):
    dry_run: bool = False


class LookUp(Request, tag="known"):
    sources: Annotated[list[str], Meta(max_length=MAX_BATCH)]  # real paths, which nobody opens


class HeardFile(Struct, forbid_unknown_fields=True):
    call: Annotated[str, Meta(pattern=r"\A[0-9a-f]{16}\Z")]
    stream: str
    source: bytes | None  # its real path
    fingerprint: bytes | None
    seconds: Seconds
    details: Details

    def __post_init__(self) -> None:
        if bool(self.source) != bool(self.fingerprint) or b"\0" in (self.source or b""):
            raise ValueError("a file has a `source` and a `fingerprint`, or neither")


class AddFile(Request, tag="add"):
    """A recording that the sender has recognised. Its lattices take a frame."""

    file: HeardFile
    revives: bool = False  # take it even if it was forgotten
    raises_alerts: bool = False
    is_one_side: bool = False  # of a call that has a file for each

    @property
    def frames(self) -> int:
        return 1


class Flush(Request, tag="flush"):
    pass


class GetExcerpt(Request, tag="excerpt"):
    stream: str
    start: Seconds = 0
    end: Seconds = 0
    channel: int = 0
    call: str | None = None


class GetSamples(Request, tag="samples"):
    call: str  # its id
    start: Seconds = 0
    end: Seconds | None = None
    channel: ChannelNumber | None = None  # None is all of them
    peaks: Annotated[int, Meta(ge=1, le=MAX_PEAKS)] | None = None  # so many, and no samples

    def __post_init__(self) -> None:
        if self.end is not None and self.end < self.start:
            raise RequestError(f"a span cannot end at {self.end} s and start at {self.start} s")


class Relocate(Request, tag="relocate"):
    old: _RealPath
    new: _RealPath


class GetStatus(Request, tag="status"):
    pass


class GetFacets(Request, tag="facets"):
    pass


class Pronounce(Request, tag="pronounce"):
    query: str
    lexicon: dict[str, list[str]] = {}


class SetVerdict(Request, tag="verdict"):
    """On a hit or an alert, which is named by these fields of its own."""

    call: str
    channel: ChannelNumber
    start: Seconds
    end: Seconds
    query: Annotated[str, Meta(min_length=1, max_length=MAX_TAG_VALUE)]
    verdict: Judgement | None  # None takes it back
    missing: bool = False
    by: Speaker | None = None

    def __post_init__(self) -> None:
        if self.end < self.start:
            raise ValueError("`end` is before `start`")


class GetVerdicts(Filters, tag="verdicts"):
    limit: Annotated[int, Meta(ge=0)] | None = None


class AddAudio(Request, tag="audio"):
    stream: StreamName
    encoding: str
    rate: int = 8000
    lang: Annotated[str, Meta(max_length=MAX_STREAM_NAME)] | None = None
    channel: ChannelNumber = 0
    speaker: Speaker | None = None
    tags: Tags = {}
    time: Moment | None = None  # when the call began, if not now

    @property
    def frames(self) -> int:
        return 1


class EndCall(Request, tag="end"):
    stream: StreamName


class Watch(Request, tag="watch"):
    queries: list[str]


class Unwatch(Request, tag="unwatch"):
    queries: list[str]


class GetWatched(Request, tag="watched"):
    pass


class GetRules(Request, tag="rules"):
    pass


class SetRules(Request, tag="set_rules"):
    rules: list[Rule]  # each replaces any of its name


class RemoveRules(Request, tag="remove_rules"):
    names: list[str]


class TryRules(Lengthy, tag="try_rules"):
    rules: Annotated[list[Rule], Meta(max_length=MAX_WATCHED)]
    limit: Annotated[int, Meta(ge=0, le=MAX_EVENTS)] = 10  # examples of each


class GetEvents(Request, tag="events"):
    after: Annotated[int, Meta(ge=0)] | None = None
    # Without `after`, either of these asks for the newest.
    before: Annotated[int, Meta(ge=1)] | None = None
    limit: Annotated[int, Meta(ge=1, le=MAX_EVENTS)] | None = None
    listener: StreamName | None = None  # without `after`, go on from its place

    def __post_init__(self) -> None:
        if self.before is not None and (self.after is not None or self.listener):
            raise ValueError("`before` goes with neither `after` nor `listener`")


class Acknowledge(Request, tag="acknowledge"):
    listener: StreamName
    seq: Annotated[int, Meta(ge=0)]  # it has dealt with the alerts up to this one


# These need only an index's files.
Reading = (
    Search | ListCalls | GetExcerpt | GetSamples | GetStatus | TryRules | GetFacets | Pronounce
)
AnyRequest = (
    Reading | AddAudio | EndCall | LookUp | AddFile | Flush | Tag | Forget | Relocate
    | Watch | Unwatch | GetWatched | GetRules | SetRules | RemoveRules | GetEvents | Acknowledge
    | SetVerdict | GetVerdicts
)  # fmt: skip
Reply = TypeVar("Reply")
_DECODER = json.Decoder(AnyRequest)
_LONGEST_CAUSE = 300  # it may quote the request


class Asker(Protocol):
    def ask(
        self, request: AnyRequest, reply: type[Reply], frames: Sequence[bytes] = ()
    ) -> Reply: ...


def decoded(text: bytes) -> AnyRequest:
    try:
        request: AnyRequest = _DECODER.decode(text)
    except (DecodeError, UnicodeDecodeError, RecursionError) as error:
        cause = str(error)[:_LONGEST_CAUSE]
        raise RequestError(f"the request is not understood: {cause}") from error
    return request


def checked(request: AnyRequest) -> AnyRequest:
    """One that was made in this process is held to the same rules."""
    try:
        return decoded(json.encode(request))
    except UnicodeEncodeError as error:
        raise RequestError(f"the request is not text: {error}") from error
