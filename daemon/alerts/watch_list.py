"""The watched queries: those of the `watch` requests, which are stored, and those of a file."""

import logging
import threading
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import msgspec

from phonespot.alerts.watch_set import Watched, WatchSet, watched_term
from phonespot.disk import replace_file, sync_folder
from phonespot.errors import DamageError, LaterFormatError
from phonespot.limits import MAX_WATCHED, MAX_WATCHED_PHONES
from phonespot.models.profile import Profile
from phonespot.records.results import Warnings, WatchedQueries
from phonespot.search.errors import QueryError
from phonespot.search.languages import check_sayable

FORMAT = 1

logger = logging.getLogger(__name__)


class _Stored(msgspec.Struct):
    format: int
    queries: list[str] = []


def _read(path: Path) -> list[str]:
    try:
        stored = msgspec.json.decode(path.read_bytes(), type=_Stored)
    except FileNotFoundError:
        return []
    except (OSError, msgspec.DecodeError, UnicodeDecodeError) as error:
        raise DamageError(path, f"{error}; mend or delete it") from error
    if stored.format > FORMAT:
        raise LaterFormatError(path)
    return stored.queries


class _Language(NamedTuple):
    """The list, for the streams of one pack."""

    watched: dict[str, Watched | str]  # or why the language cannot pronounce it
    set: WatchSet

    @classmethod
    def of(
        cls, profile: Profile, queries: Iterable[str], known: Mapping[str, Watched | str]
    ) -> "_Language":
        watched, phones = dict[str, Watched | str](), 0
        for query in queries:
            each = watched[query] = known[query] if query in known else _pronounced(query, profile)
            phones += each.phones if isinstance(each, Watched) else 0
            if phones > MAX_WATCHED_PHONES:
                raise QueryError(f"the watched queries may have {MAX_WATCHED_PHONES} phones in all")
        pronounced = [each for each in watched.values() if isinstance(each, Watched)]
        return cls(watched, WatchSet(pronounced, profile))

    def warn_of_gaps(self, queries: Iterable[str]) -> list[str]:
        """Returns what it logs."""
        causes = [each for query in queries if isinstance(each := self.watched[query], str)]
        if not causes:
            return []
        speech = f"speech in {self.set.profile.language}"
        warning = f"{speech} is not watched for {len(causes)} of the queries: {causes[0]}"
        logger.warning("%s", warning)
        return [warning]


def _pronounced(query: str, profile: Profile) -> Watched | str:
    try:
        return Watched(query, profile)
    except QueryError as error:
        return str(error)


class WatchList:
    """Each change is made whole or not at all. Any thread may call `current`."""

    def __init__(self, index: Path, profile: Profile) -> None:
        self._path, self._lock = index / "watch.json", threading.Lock()
        self._requested, self._from_file = _read(self._path), list[str]()
        self._languages: dict[str, _Language] = {}  # by the profile's name
        self.prepare(profile)

    def current(self, profile: Profile) -> WatchSet:
        return self._languages[profile.name].set

    def prepare(self, profile: Profile) -> None:
        """From now on, keep the list ready for this pack's streams too."""
        with self._lock:
            queries = self.queries().queries
            try:
                language = _Language.of(profile, queries, {})
                language.warn_of_gaps(queries)
            except QueryError as error:  # its streams must still be indexed
                logger.error("watching nothing in %s streams: %s", profile.language, error)
                language = _Language.of(profile, [], {})
            self._languages = self._languages | {profile.name: language}

    def queries(self) -> WatchedQueries:
        return WatchedQueries(list(dict.fromkeys(self._requested + self._from_file)))

    def add(self, queries: list[str]) -> Warnings:
        with self._lock:
            requested = list(dict.fromkeys(self._requested + queries))
            return Warnings(self._change(requested, self._from_file, queries))

    def remove(self, queries: list[str]) -> None:
        with self._lock:
            gone = set(queries)
            if fixed := gone.intersection(self._from_file):
                raise QueryError(f"{min(fixed)!r} is in the --watch file; take it out, and reload")
            self._change([query for query in self._requested if query not in gone], self._from_file)

    def set_file(self, queries: list[str]) -> None:
        with self._lock:
            self._change(self._requested, queries, queries)

    def _change(
        self, requested: list[str], from_file: list[str], new: Sequence[str] = ()
    ) -> list[str]:
        wanted = dict.fromkeys(requested + from_file)
        if len(wanted) > MAX_WATCHED:
            raise QueryError(f"at most {MAX_WATCHED} queries can be watched, not {len(wanted)}")
        languages = {
            name: _Language.of(old.set.profile, wanted, old.watched)
            for name, old in self._languages.items()
        }
        for query in new:
            if all(isinstance(language.watched[query], str) for language in languages.values()):
                check_sayable(watched_term(query), None)  # it may be meant for a later stream
        if requested != self._requested:
            replace_file(self._path, [msgspec.json.encode(_Stored(FORMAT, requested))])
            sync_folder(self._path.parent)
        self._requested, self._from_file, self._languages = requested, from_file, languages
        return [each for language in languages.values() for each in language.warn_of_gaps(new)]
