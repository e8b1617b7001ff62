"""The one interface of an index in this process, of a daemon, and of a pool of them."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from datetime import datetime
from typing import Self, TypeVar

from phonespot.records.requests import (
    AddAudio,
    AnyRequest,
    EndCall,
    Forget,
    GetEvents,
    GetStatus,
    Search,
    Unwatch,
    Watch,
)
from phonespot.records.results import Done, Events, SearchResult, Status, Warnings

Reply = TypeVar("Reply")


class Archive(ABC):
    @abstractmethod
    def ask(self, request: AnyRequest, reply: type[Reply], frames: Sequence[bytes] = ()) -> Reply:
        """Every other method is written with this one."""

    @abstractmethod
    def close(self) -> None: ...

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def audio(
        self,
        stream: str,
        data: bytes,
        encoding: str = "s16le",
        rate: int = 8000,
        lang: str | None = None,
    ) -> None:
        """Append to a stream, which the first call opens. Encodings: ulaw, alaw and s16le."""
        self.ask(AddAudio(stream, encoding, rate, lang), Done, [data])

    def end(self, stream: str) -> None:
        """Returns once all of the stream is searchable and on disk."""
        self.ask(EndCall(stream), Done)

    def forget(self, stream: str) -> None:
        """Returns once every stream of this name is gone from the disk."""
        self.ask(Forget(stream), Done)

    def search(
        self,
        query: str,
        *,
        limit: int | None = None,
        all: bool = False,
        stream: str | None = None,
        since: datetime | None = None,
        until: datetime | None = None,
        method: str | None = None,
        threshold: str | float | None = None,
    ) -> SearchResult:
        """The hits decided yes, best first; with `all`, those decided no as well."""
        request = Search(
            query, limit, all, method, threshold, stream=stream, since=since, until=until
        )
        return self.ask(request, SearchResult)

    def watch(self, *queries: str) -> list[str]:
        """Publish an event whenever one of these is said on a live stream, also after a restart.

        Returns a warning for each language in use that cannot pronounce them all.
        """
        return self.ask(Watch(list(queries)), Warnings).warnings

    def unwatch(self, *queries: str) -> None:
        self.ask(Unwatch(list(queries)), Done)

    def events(self, after: int | None = None) -> Events:
        """The events whose `seq` is above `after`. Without it, just the latest `seq`."""
        return self.ask(GetEvents(after), Events)

    def status(self) -> Status:
        return self.ask(GetStatus(), Status)
