"""The writer of an index's folder. It owns the stores, and answers every request."""

from collections.abc import Sequence
from contextlib import ExitStack, closing
from functools import cached_property
from pathlib import Path
from typing import Any, assert_never

from phonespot.alerts.log import AlertLog
from phonespot.alerts.watch_list import WatchList
from phonespot.engine.live.ingest import Ingest
from phonespot.engine.upkeep import Repeating
from phonespot.engine.view import View
from phonespot.index.retention import Retention
from phonespot.index.writer import IndexWriter
from phonespot.models import DEFAULT_LANGUAGE
from phonespot.models.pack import Pack, shipped_pack
from phonespot.records.requests import (
    AddAudio,
    AnyRequest,
    EndCall,
    Forget,
    GetEvents,
    GetExcerpt,
    GetStatus,
    GetWatched,
    Search,
    Unwatch,
    Watch,
)

# A search should see the audio that came before it, but not wait for a whole backlog.
_CATCH_UP_SECONDS = 0.5


class Engine:
    """It starts no thread and loads no network until live audio needs them."""

    def __init__(
        self, folder: Path, retention: Retention | None = None, pack: Pack | None = None
    ) -> None:
        """`pack` is for live calls that name no language."""
        self.folder, self.pack = folder, pack or shipped_pack(DEFAULT_LANGUAGE)
        self._ingest: Ingest | None = None
        self._threads, self._stores = ExitStack(), ExitStack()
        self.writer = self._stores.enter_context(IndexWriter(folder, retention))

    @cached_property
    def watch_list(self) -> WatchList:
        return WatchList(self.folder, self.pack.profile)

    @cached_property
    def alerts(self) -> AlertLog:
        return self._stores.enter_context(closing(AlertLog(self.folder)))

    def live(self) -> Ingest:
        """What takes live audio. The first use starts it, with the upkeep of the stores."""
        if self._ingest is None:
            keep, writer = self._threads.enter_context, self.writer
            watch_list, alerts = self.watch_list, self.alerts
            # Before ingest, so that they go on while its backlog is worked off at the end.
            keep(closing(Repeating("syncing", writer.sync, 1)))
            keep(closing(Repeating("sealing", writer.roll, 0.25, longest_seconds=30)))
            keep(closing(Repeating("merging", writer.compact, 1, longest_seconds=600)))
            self._ingest = keep(closing(Ingest(self.pack, writer, watch_list, alerts)))
            keep(closing(Repeating("closing idle streams", self._ingest.end_idle_calls, 1)))
        return self._ingest

    def stop(self) -> None:
        """End every live call, and wait until all of it is stored."""
        self._threads.close()

    def close(self) -> None:
        with self._stores:
            self.stop()

    def view(self) -> View:
        if self._ingest:
            self._ingest.catch_up(_CATCH_UP_SECONDS)
        return View(self.writer.snapshot(), self.pack)

    def answer(self, request: AnyRequest, frames: Sequence[bytes] = ()) -> Any:
        """The record of the reply, or None. It may take long."""
        match request:
            case Search() | GetExcerpt() | GetStatus():
                return self.view().answer(request, frames)
            case AddAudio():
                return self.live().add_audio(request, frames[0]).result()
            case EndCall(name):
                return self.live().end_call(name).result()
            case Forget(name):
                return self._forget(name)
            case Watch(queries):
                return self.watch_list.add(queries)
            case Unwatch(queries):
                return self.watch_list.remove(queries)
            case GetWatched():
                return self.watch_list.queries()
            case GetEvents(after):
                return self.alerts.after(after)
            case _:
                assert_never(request)

    def _forget(self, name: str) -> None:
        first_later_serial = self.writer.new_serial()
        was_open = bool(self._ingest and self._ingest.discard(name))
        self.alerts.forget(name)
        self.writer.forget(name, first_later_serial, must_exist=not was_open)
