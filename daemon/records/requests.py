"""What can be asked of the engine. Each request's JSON is as docs/protocol.md describes it."""

from datetime import datetime
from typing import Annotated, Any

from msgspec import Meta, Struct

from phonespot.limits import MAX_STREAM_NAME
from phonespot.records.spans import MAX_EXAMPLES, Seconds

Moment = Annotated[datetime, Meta(tz=True)]
StreamName = Annotated[str, Meta(min_length=1, max_length=MAX_STREAM_NAME)]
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

    def __post_init__(self) -> None:
        if sum(form is not None for form in (self.encoding, self.stream, self.lattice)) != 1:
            raise ValueError(
                "an example has an `encoding`, or a `stream`, `start` and `end`, or a `lattice`"
            )


class Filters(Request, kw_only=True):
    stream: str | None = None
    since: Moment | None = None
    until: Moment | None = None


class Search(Filters, tag="search"):
    query: str | None = None  # with examples, only the name that their hits carry
    limit: Annotated[int, Meta(ge=1)] | None = None
    all: bool = False  # adds the candidates decided no
    method: str | None = None
    threshold: str | float | None = None
    lexicon: dict[str, list[str]] = {}
    examples: Annotated[tuple[SpokenExample, ...], Meta(max_length=MAX_EXAMPLES)] = ()
    sources: bool = False
    lang: str | None = None  # search only the speech in this one
    # When this index is one of several: give a TalliedResult, and decide by these cuts.
    tallies: bool = False
    cuts: dict[str, Cut] = {}

    @property
    def frames(self) -> int:
        return sum(example.encoding is not None for example in self.examples)


class GetExcerpt(Request, tag="excerpt"):
    stream: str
    start: Seconds = 0
    end: Seconds = 0
    channel: int = 0


class GetStatus(Request, tag="status"):
    pass


class AddAudio(Request, tag="audio"):
    stream: StreamName
    encoding: str
    rate: int = 8000
    lang: Annotated[str, Meta(max_length=MAX_STREAM_NAME)] | None = None

    @property
    def frames(self) -> int:
        return 1


class EndCall(Request, tag="end"):
    stream: StreamName


class Forget(Request, tag="forget"):
    stream: Annotated[str, Meta(min_length=1)]  # may be a recording's path, so any length


class Watch(Request, tag="watch"):
    queries: list[str]


class Unwatch(Request, tag="unwatch"):
    queries: list[str]


class GetWatched(Request, tag="watched"):
    pass


class GetEvents(Request, tag="events"):
    after: Annotated[int, Meta(ge=0)] | None = None


Reading = Search | GetExcerpt | GetStatus  # these need only an index's files
AnyRequest = Reading | AddAudio | EndCall | Forget | Watch | Unwatch | GetWatched | GetEvents
