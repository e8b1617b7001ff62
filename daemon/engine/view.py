"""What can be asked of the stores without changing them."""

from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, assert_never

import msgspec
from msgspec.structs import replace

from phonespot.alerts.log_file import log_status
from phonespot.catalogue.catalogue import Catalogue
from phonespot.catalogue.changes import derived
from phonespot.catalogue.database import Database
from phonespot.catalogue.facets import facets
from phonespot.catalogue.verdicts import judged
from phonespot.engine.listing import list_calls
from phonespot.engine.rechecking import Rechecker
from phonespot.errors import DamageError, RequestError
from phonespot.index.manifest import spare_damage
from phonespot.index.snapshot import Contents, Snapshot, read_index
from phonespot.models.whisper.files import has_extra
from phonespot.recordings.files import path_of
from phonespot.recordings.folder import RecordingsFolder
from phonespot.recordings.spans import span_of
from phonespot.records.requests import (
    GetExcerpt,
    GetFacets,
    GetSamples,
    GetStatus,
    ListCalls,
    PortableLattice,
    Pronounce,
    Reading,
    Search,
    TryRules,
)
from phonespot.records.results import Audio, Excerpted, Hit, SearchResult, SourceFile, Status
from phonespot.search.excerpt import lattice_of
from phonespot.search.sayings import pronounce
from phonespot.search.searcher import search, search_examples

if TYPE_CHECKING:
    from phonespot.models.pack import Pack
    from phonespot.search.recheck.stage import Recheck

SET_ASIDE_CATALOGUE = "damaged-catalogue.sqlite"


def stored_catalogue(database: Database) -> tuple[Catalogue | None, list[str]]:
    """None if there is none yet, or none that can be read. Then the list says why."""
    assert database.path
    damage, aside = [], database.path.with_name(SET_ASIDE_CATALOGUE)
    if aside.exists():
        cause = "its tags are lost; restore it, or delete it with `phonespot verify --drop-damaged`"
        damage.append(str(DamageError(aside, cause)))
    try:
        return Catalogue(database) if database.exists() else None, damage
    except DamageError as error:
        return None, [*damage, str(error)]


def check_stores(folder: Path) -> Status:
    """After reading every byte. Its `damage` has all that is wrong."""
    snapshot, database = read_index(folder, check_all=True), Database(folder)
    catalogue, damage = stored_catalogue(database)
    try:
        if catalogue:
            database.check()
    except DamageError as error:
        damage.append(str(error))
    damage += map(str, RecordingsFolder(folder).damaged().values())
    damage += log_status(folder, check_all=True).damage
    return snapshot.with_damage([*damage, *map(str, filter(None, [spare_damage(folder)]))]).status()


class View:
    """For one request, from one thread."""

    def __init__(
        self,
        take_snapshot: Callable[[], Snapshot],
        recordings: RecordingsFolder,
        stored: Catalogue | None,
        damage: list[str],
        folder: Path,
    ) -> None:
        self._take_snapshot, self._stored, self._damage = take_snapshot, stored, damage
        self._recordings, self._folder = recordings, folder

    @cached_property
    def snapshot(self) -> Snapshot:
        return self.fresh_snapshot()

    def fresh_snapshot(self) -> Snapshot:
        return self._take_snapshot().with_damage(self._damage)

    @cached_property
    def catalogue(self) -> Catalogue:
        return self._stored or derived(self.snapshot.channels())

    @property
    def damage(self) -> list[str]:
        return self.snapshot.damage

    def answer(
        self,
        request: Reading,
        frames: Sequence[bytes] = (),
        pack: "Pack | None" = None,
        rechecker: Rechecker | None = None,
    ) -> Any:
        """`pack` is one that is loaded already, for spoken queries."""
        recheck = None
        if rechecker and isinstance(request, Search | ListCalls):
            recheck = rechecker.recheck_of(request, lambda: self.catalogue)
        elif rechecker and isinstance(request, TryRules):
            asking = Search(recheck=any(rule.recheck for rule in request.rules))
            recheck = rechecker.recheck_of(asking, lambda: self.catalogue)
        try:
            return self._answer(request, frames, pack, recheck)
        except DamageError as damage:
            if self._stored is None:
                raise
            view = View(self._take_snapshot, self._recordings, None, [str(damage)], self._folder)
            return view.answer(request, frames, pack, rechecker)

    def _answer(
        self,
        request: Reading,
        frames: Sequence[bytes],
        pack: "Pack | None",
        recheck: "Recheck | None",
    ) -> Any:
        match request:
            case Search():
                return self._judged(self._with_moves(self._search(request, frames, pack, recheck)))
            case ListCalls():
                return list_calls(request, self.catalogue, self.fresh_snapshot, recheck)
            case GetExcerpt():
                lattice, profile = lattice_of(self.snapshot, request)
                rows = lattice.nodes.tobytes(), lattice.arcs.tobytes()
                return Excerpted(PortableLattice(*rows, msgspec.to_builtins(profile)))
            case GetSamples():
                return self.samples(request)
            case TryRules():
                from phonespot.alerts.trial import try_rules

                return try_rules(self.snapshot, request, self.catalogue, recheck)
            case GetFacets():
                return facets(self.catalogue.database)
            case Pronounce():
                return pronounce(self.snapshot, request)
            case GetStatus():
                return self._status()
            case _:
                assert_never(request)

    def _judged(self, result: SearchResult) -> SearchResult:
        if not (self._stored and result.hits):
            return result
        return replace(result, hits=judged(self._stored.database, result.hits))

    def _search(
        self,
        request: Search,
        frames: Sequence[bytes],
        pack: "Pack | None",
        recheck: "Recheck | None",
    ) -> SearchResult:
        if request.examples:
            from phonespot.engine.examples import heard_examples

            examples = heard_examples(request, frames, self.snapshot, pack)
            return search_examples(self.snapshot, request, examples, self._stored, recheck)
        if request.query is None:
            raise RequestError("a search needs a `query` or `examples`")
        return search(self.snapshot, request, self._stored, recheck)

    def _with_moves(self, result: SearchResult) -> SearchResult:
        """The index has where a file was, and the catalogue where it is."""

        def now(hit: Hit, source: SourceFile | None) -> SourceFile | None:
            call = self._stored.whereabouts(hit.call or "") if source and self._stored else None
            file = call.files.get(hit.channel) if call else None
            return replace(source, uri=path_of(file[0]).as_uri()) if source and file else source

        return replace(result, sources=list(map(now, result.hits, result.sources)))

    def samples(self, request: GetSamples) -> Audio:
        return span_of(request, self.catalogue.whereabouts(request.call), self._recordings)

    def _status(self) -> Status:
        lost = {call: seconds for _, call, seconds in self.catalogue.losses()}
        log = log_status(self._folder)
        return replace(
            self.snapshot.with_damage(log.damage).status(),
            alerts=log.alerts,
            receivers=log.receivers,
            calls=self.catalogue.count(),
            can_recheck=has_extra(),
            audio_bytes=self._recordings.size(),
            calls_with_gaps=len(lost),
            gap_seconds=round(sum(lost.values()), 2),
        )


class FolderReader:
    """Views of an index that another process may be writing. It takes no lock."""

    def __init__(self, folder: Path) -> None:
        self._database, self._contents = Database(folder), Contents(folder)
        self._recordings = RecordingsFolder(folder)

    def view(self) -> View:
        stored, damage = stored_catalogue(self._database)
        return View(self._snapshot, self._recordings, stored, damage, self._contents.folder)

    def _snapshot(self) -> Snapshot:
        self._contents.refresh()
        return self._contents.snapshot()
