"""The writer of an index's folder. It owns the stores, and answers every request."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, assert_never, cast

from msgspec.structs import replace

from phonespot.alerts.rechecks import Rechecking
from phonespot.alerts.watch_list import WatchList
from phonespot.catalogue.catalogue import Catalogue
from phonespot.catalogue.changes import Entry, check_tag_count
from phonespot.engine import review
from phonespot.engine.backlog.storing import add_file
from phonespot.engine.live.ingest import Ingest
from phonespot.engine.rechecking import Rechecker
from phonespot.engine.relocating import relocate
from phonespot.engine.stores import Stores
from phonespot.engine.upkeep import Repeating
from phonespot.errors import RequestError, StreamError
from phonespot.index.retention import Retention
from phonespot.models import DEFAULT_LANGUAGE
from phonespot.models.pack import Pack, shipped_pack
from phonespot.models.whisper.files import has_extra
from phonespot.records import requests
from phonespot.records.calls import Call, Calls, Details
from phonespot.records.requests import AnyRequest, Choice, Forget, Reading, Reply, Tag
from phonespot.records.results import (
    Added,
    Changed,
    Known,
    LookedUp,
    SearchResult,
    SourceState,
    Status,
    no_such_call,
)

if TYPE_CHECKING:
    from phonespot.search.recheck.stage import Recheck

# A search should see the audio that came before it, but not wait for a whole backlog.
_CATCH_UP_SECONDS = 0.5


class Engine:
    """It starts no thread and loads no network until live audio needs them."""

    def __init__(
        self,
        folder: Path,
        retention: Retention | None = None,
        pack: Pack | None = None,
        rechecker: Rechecker | None = None,
    ) -> None:
        """`pack` is for live calls that name no language."""
        self.folder, self.pack = folder, pack or shipped_pack(DEFAULT_LANGUAGE)
        self.source_states: Callable[[], list[SourceState]] = list  # a daemon sets it
        self._ingest: Ingest | None = None
        self._rechecker = rechecker or Rechecker(folder)
        self._rechecker.lag_seconds = lambda: self._ingest.load().lag_seconds if self._ingest else 0
        self._threads, self._held = ExitStack(), ExitStack()
        self.stores = self._held.enter_context(closing(Stores(folder, retention)))
        self.alerts = self.stores.alerts

    @cached_property
    def watch_list(self) -> WatchList:
        def recheck(own: Catalogue | None) -> "Recheck":
            asking, stored = requests.Search(recheck=True), self.stores.catalogue
            return cast("Recheck", self._rechecker.recheck_of(asking, lambda: own or stored))

        rechecking = Rechecking(recheck, has_extra, lambda: self.stores.keeps_audio())
        return WatchList(self.folder, self.pack.profile, rechecking)

    def live(self) -> Ingest:
        """What takes live audio. The first use starts it, with the upkeep of the stores."""
        if self._ingest is None:
            keep, stores = self._threads.enter_context, self.stores
            watch_list, alerts = self.watch_list, self.alerts
            # Before ingest, so that they go on while its backlog is worked off at the end.
            keep(closing(Repeating("syncing", stores.sync, 1)))
            keep(closing(Repeating("sealing", stores.roll, 0.25, longest_seconds=30)))
            keep(closing(Repeating("merging", stores.writer.compact, 1, longest_seconds=600)))
            self._ingest = keep(closing(Ingest(self.pack, stores, watch_list, alerts)))
            keep(closing(Repeating("closing idle streams", self._ingest.end_idle_calls, 1)))
            keep(closing(Repeating("weighing the rules", self._consult, 0.25, longest_seconds=600)))
        return self._ingest

    def _consult(self) -> None:
        if self.live().load().lag_seconds < _CATCH_UP_SECONDS:
            self.watch_list.consult(self.stores.writer.snapshot)

    def stop(self) -> None:
        """End every live call, and wait until all of it is stored."""
        self._threads.close()
        self.alerts.flush()

    def close(self) -> None:
        with self._held:
            self.stop()

    def ask(self, request: AnyRequest, reply: type[Reply], frames: Sequence[bytes] = ()) -> Reply:
        return cast(Reply, self.answer(request, frames))

    def answer(self, request: AnyRequest, frames: Sequence[bytes] = ()) -> Any:
        """The record of the reply, or None. It may take long."""
        if isinstance(request, Reading):
            return self._read(request, frames)
        match request:
            case requests.AddAudio():
                return self.live().add_audio(request, frames[0]).result()
            case requests.EndCall(name):
                return self.live().end_call(name).result()
            case requests.LookUp(sources):
                return LookedUp(self._known(sources))
            case requests.AddFile():
                watch_list = self.watch_list if request.raises_alerts else None
                is_added = add_file(self.stores, request, frames[0], watch_list)
                if not self._ingest:
                    self.stores.tidy()
                return Added(is_added)
            case requests.Flush():
                if not self._ingest:
                    self.stores.tidy(is_last=True)
                return self.stores.sync()
            case Tag():
                return self._tag(request)
            case Forget():
                return self._forget(request)
            case requests.Relocate():
                return relocate(self.stores, request)
            case requests.SetVerdict():
                return review.give(self.stores, request)
            case requests.GetVerdicts():
                return review.verdicts(self.stores, request)
            case requests.Watch(queries):
                return self.watch_list.add(queries)
            case requests.Unwatch(queries):
                return self.watch_list.remove(queries)
            case requests.GetWatched():
                return self.watch_list.queries()
            case requests.GetRules():
                return self.watch_list.rules()
            case requests.SetRules(rules):
                return self.watch_list.set_rules(rules)
            case requests.RemoveRules(names):
                return self.watch_list.remove(names, must_exist=True)
            case requests.GetEvents():
                return review.events(self.stores, request)
            case requests.Acknowledge(listener, seq):
                return self.alerts.acknowledge(listener, seq)
            case _:
                assert_never(request)

    def _lag(self) -> float:
        """Wait a little for the live audio that has come, and say how far behind that leaves us."""
        if self._ingest and not self._ingest.catch_up(_CATCH_UP_SECONDS):
            return self._ingest.load().lag_seconds
        return 0

    def _read(self, request: Reading, frames: Sequence[bytes]) -> Any:
        lag = self._lag()
        reply = self.stores.view().answer(request, frames, self.pack, self._rechecker)
        if isinstance(reply, Status):
            return replace(reply, sources=self.source_states())
        if lag and isinstance(reply, SearchResult | Calls):
            warning = f"live audio of the last {lag:.1f} s is not yet searchable; ask again later"
            return replace(reply, partial=True, warnings=[*reply.warnings, warning])
        return reply

    def _known(self, sources: list[str]) -> list[Known]:
        known, snapshot = self.stores.recovered().known(sources), self.stores.writer.snapshot()
        if not snapshot.damage:
            return known
        held = set(snapshot.serials().tolist())  # what a damaged file held is heard again
        return [k if held.issuperset(k.serials) else replace(k, fingerprint=None) for k in known]

    def _chosen(self, choice: Choice) -> tuple[list[Call], list[str]]:
        """The calls that are named and pass the filters, and the names that no call has."""
        self._lag()
        catalogue = self.stores.recovered()
        if not (choice.calls or choice.has_filters):
            raise RequestError("name the calls, or give a filter")
        named = {name: catalogue.named(name, choice.paths.get(name)) for name in choice.calls}
        ids = [call for calls in named.values() for call in calls]
        if choice.has_filters:
            kept = [each.call for each in catalogue.find(choice)]
            ids = list(set(kept).intersection(ids)) if named else kept
        return list(catalogue.calls(ids).values()), [name for name in named if not named[name]]

    def _tag(self, request: Tag) -> Changed:
        details, unknown = request.details, list[str]()
        if details:
            calls = list(self.stores.recovered().calls(details).values())
        else:
            calls, unknown = self._chosen(request)
            stated = Details(speakers=request.speakers, tags=request.tags)
            details = {call.call: stated for call in calls}
            if not calls and (name := request.call or request.stream):
                raise StreamError(no_such_call(name))
        entries, mixed, catalogue = [], [], self.stores.catalogue
        for call in calls:
            own = details[call.call]
            check_tag_count(call.stream, call.tags | own.tags)
            if own.speakers[1:] and len(catalogue.serials_of([call.call])) == 1:
                mixed.append(call.stream)
                own = replace(own, speakers=[])
            entries.append(Entry(call.call, own))
        self.stores.amend(entries)
        self.stores.sync()
        if self._ingest:
            self._ingest.describe({entry.call: entry.details for entry in entries})
        tagged = catalogue.calls(entry.call for entry in entries)
        return Changed(list(tagged.values()), unknown, mixed)

    def _forget(self, request: Forget) -> Changed:
        calls, unknown = self._chosen(request)
        if request.dry_run:
            return Changed(calls, unknown)
        ids = {call.call for call in calls}
        if self._ingest:  # a call that has only just begun is in no catalogue yet
            names = {*request.calls, request.stream} if request.is_by_name_alone else set()
            discarded = self._ingest.discard(ids, names)
            unknown = [name for name in unknown if name not in discarded.values()]
            ids |= discarded.keys()
            self.watch_list.wait()  # one that has ended may not have been watched yet
        self.stores.erase(sorted(ids))
        if not ids and request.is_by_name_alone and (name := request.call or request.stream):
            raise StreamError(no_such_call(name))
        return Changed(calls, unknown)
