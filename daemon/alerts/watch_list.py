"""The rules in force: those of requests, which are stored, and those of a file."""

import logging
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import msgspec

from phonespot.alerts.priors import Priors
from phonespot.alerts.rechecks import Rechecking
from phonespot.alerts.rule_book import RuleBook, blamed, by_name, shortness_warnings
from phonespot.alerts.watch_set import Watched, WatchSet
from phonespot.disk import replace_file, sync_folder
from phonespot.errors import DamageError, LaterFormatError
from phonespot.index.snapshot import Snapshot
from phonespot.limits import MAX_WATCHED, MAX_WATCHED_PHONES
from phonespot.models.profile import Profile
from phonespot.records.results import Rules, Warnings, WatchedQueries
from phonespot.records.rules import Rule
from phonespot.search.errors import QueryError
from phonespot.search.languages import check_sayable
from phonespot.search.term import Term

FORMAT = 1
_PRONOUNCED_AT_ONCE = 100  # phrases. With more, a language's first streams do not wait for them

logger = logging.getLogger(__name__)


class _Stored(msgspec.Struct, omit_defaults=True):
    format: int
    queries: list[str] = []  # the plain ones
    rules: list[Rule] = []


def _read(path: Path) -> dict[str, Rule]:
    try:
        text = path.read_bytes()
        if msgspec.json.decode(text, type=dict[str, object]).get("format", FORMAT) != FORMAT:
            raise LaterFormatError(path)
        stored = msgspec.json.decode(text, type=_Stored)
    except FileNotFoundError:
        return {}
    except (OSError, msgspec.DecodeError, UnicodeDecodeError) as error:
        raise DamageError(path, f"{error}; mend or delete it") from error
    return {rule.name: rule for rule in (*map(Rule.plain, stored.queries), *stored.rules)}


def _write(path: Path, rules: Mapping[str, Rule]) -> None:
    plain = [name for name, rule in rules.items() if rule == Rule.plain(name)]
    others = [rule for name, rule in rules.items() if rule != Rule.plain(name)]
    replace_file(path, [msgspec.json.encode(_Stored(FORMAT, plain, others))])
    sync_folder(path.parent)


class Watching(NamedTuple):
    book: RuleBook
    set: WatchSet
    priors: Priors


class _Language(NamedTuple):
    """The rules, for the streams of one pack."""

    watched: dict[str, Watched | str]  # by phrase; or why the language cannot pronounce it
    watching: Watching

    @classmethod
    def of(
        cls, profile: Profile, book: RuleBook, known: Mapping[str, Watched | str], priors: Priors
    ) -> "_Language":
        watched, phones = dict[str, Watched | str](), 0
        for phrase in dict.fromkeys(each.phrase for each in book.sought):
            each = watched[phrase] = known.get(phrase) or _pronounced(phrase, profile)
            phones += each.phones if isinstance(each, Watched) else 0
            if phones > MAX_WATCHED_PHONES:
                raise QueryError(f"the watched queries may have {MAX_WATCHED_PHONES} phones in all")
        patient, eager = (
            [
                each
                for phrase, is_eager, _ in book.sought
                if is_eager == kind and isinstance(each := watched[phrase], Watched)
            ]
            for kind in (False, True)
        )
        watch_set = WatchSet(patient, profile, eager, book.leniency, book.doubt)
        for phrase in watch_set.rescored:
            watch_set.follow_prior(phrase, priors.shift(watch_set.terms[phrase]))
        return cls(watched, Watching(book, watch_set, priors))

    def gaps(self, phrases: Iterable[str]) -> list[str]:
        causes = [each for phrase in phrases if isinstance(each := self.watched[phrase], str)]
        speech = f"speech in {self.watching.set.profile.language}"
        return [
            f"{speech} is not watched for {len(causes)} of the queries: {cause}"
            for cause in causes[:1]
        ]

    def shortness(self, phrases: Iterable[str]) -> list[str]:
        watch_set = self.watching.set
        terms = (watch_set.terms[phrase] for phrase in phrases if phrase in watch_set.terms)
        return shortness_warnings(terms, watch_set.profile.language)


def _pronounced(phrase: str, profile: Profile) -> Watched | str:
    try:
        return Watched(phrase, profile)
    except QueryError as error:
        return str(error)


def _logged(warnings: list[str]) -> list[str]:
    for warning in warnings:
        logger.warning("%s", warning)
    return warnings


def _log_failure(job: Future[None]) -> None:
    if error := job.exception():
        logger.error("watching a stream failed", exc_info=error)


class WatchList:
    """Each change is made whole or not at all. Any thread may call `current` and `when_ready`."""

    def __init__(self, index: Path, profile: Profile, rechecking: Rechecking | None = None) -> None:
        self._rechecking, self._rechecks = rechecking, ThreadPoolExecutor(1, "rechecking")
        self._path, self._lock = index / "watch.json", threading.Lock()
        self._requested, self._from_file = _read(self._path), dict[str, Rule]()
        self._book, self._first = RuleBook(self._requested.values()), profile.name
        self._languages: dict[str, _Language] = {}  # by the profile's name
        self._background = ThreadPoolExecutor(1, "pronouncing")
        self._last_rechecks = list[Callable[[], None]]()
        self._prepare(profile)

    def current(self, profile: Profile) -> Watching:
        return self._languages[profile.name].watching

    def prepare(self, profile: Profile, must_wait: bool = False) -> None:
        """From now on, keep the rules ready for this pack's streams too."""
        if profile.name in self._languages:
            return
        if must_wait or len(self._book.sought) <= _PRONOUNCED_AT_ONCE:
            self._prepare(profile)
        else:
            self._background.submit(self._prepare, profile).add_done_callback(_log_failure)

    def when_ready(self, profile: Profile, task: Callable[[], None]) -> None:
        """Do it now, or else in the background once `prepare` is through."""
        if profile.name in self._languages:
            task()
        else:
            self._background.submit(task).add_done_callback(_log_failure)

    @property
    def rechecking(self) -> Rechecking:
        assert self._rechecking, "only an engine's rules can ask for the recheck"
        return self._rechecking

    def recheck_later(self, task: Callable[[], None]) -> None:
        try:
            self._rechecks.submit(task).add_done_callback(_log_failure)
        except RuntimeError:  # the program is ending, and `wait` is left to do it
            self._last_rechecks.append(task)

    def wait(self) -> None:
        """Until all that was left to the background is done."""
        for thread in (self._background, self._rechecks):
            with suppress(RuntimeError):  # the program is ending, and has waited already
                thread.submit(int).result()
        while self._last_rechecks:
            self._last_rechecks.pop(0)()

    def consult(self, take_snapshot: Callable[[], Snapshot]) -> None:
        """A short turn of finding out how often the archive says what is watched."""
        for language in self._languages.values():
            _, watch_set, priors = language.watching
            for term in priors.catch_up(
                map(watch_set.terms.__getitem__, watch_set.rescored), take_snapshot
            ):
                watch_set.follow_prior(term.text, priors.shift(term))

    def rules(self) -> Rules:
        with self._lock:
            rules = [plan.rule for plan in self._book.plans.values()]
            return Rules(rules, [*self._from_file], self._warnings(rules))

    def queries(self) -> WatchedQueries:
        queries = (plan.rule.query for plan in self._book.plans.values())
        return WatchedQueries([*dict.fromkeys(filter(None, queries))])

    def add(self, queries: list[str]) -> Warnings:
        """Plain ones. A rule that has one of them as its name stays as it is."""
        with self._lock:
            return self._request([self._requested.get(q) or Rule.plain(q) for q in queries])

    def set_rules(self, rules: list[Rule]) -> Warnings:
        with self._lock:
            self._refuse_fixed(rule.name for rule in rules)
            return self._request(rules)

    def remove(self, names: list[str], must_exist: bool = False) -> None:
        with self._lock:
            self._refuse_fixed(gone := set(names))
            if must_exist and (unknown := gone - self._requested.keys()):
                raise QueryError(f"there is no rule named {min(unknown)[:60]!r}")
            kept = {name: rule for name, rule in self._requested.items() if name not in gone}
            self._change(kept, self._from_file, [])

    def set_file(self, rules: list[Rule]) -> None:
        with self._lock:
            self._change(self._requested, by_name(rules), rules)

    def _prepare(self, profile: Profile) -> None:
        with self._lock:
            priors = Priors(profile.language)
            try:
                language = _Language.of(profile, self._book, {}, priors)
                _logged(language.gaps(language.watched))
            except QueryError as error:  # its streams must still be indexed
                logger.error("watching nothing in %s streams: %s", profile.language, error)
                nothing = dict.fromkeys((each.phrase for each in self._book.sought), str(error))
                language = _Language.of(profile, self._book, nothing, priors)
            self._languages = self._languages | {profile.name: language}

    def _refuse_fixed(self, names: Iterable[str]) -> None:
        if fixed := self._from_file.keys() & names:
            raise QueryError(f"{min(fixed)!r} is in the --watch file; change that, and reload")

    def _request(self, rules: list[Rule]) -> Warnings:
        return Warnings(self._change(self._requested | by_name(rules), self._from_file, rules))

    def _change(
        self, requested: dict[str, Rule], from_file: dict[str, Rule], new: Sequence[Rule]
    ) -> list[str]:
        _check_count(len(wanted := requested | from_file))
        book = RuleBook(wanted.values(), self._book)
        _check_count(len({each.phrase for each in book.sought}))
        languages = {
            name: _Language.of(old.watching.set.profile, book, old.watched, old.watching.priors)
            for name, old in self._languages.items()
        }
        for rule in new:
            for phrase in book.plans[rule.name].phrases:
                if all(isinstance(each.watched[phrase.text], str) for each in languages.values()):
                    try:
                        check_sayable(Term(phrase.text), None)  # it may be for a later stream
                    except QueryError as error:
                        raise blamed(rule, error) from error
        if requested != self._requested:
            _write(self._path, requested)
        self._requested, self._from_file = requested, from_file
        self._book, self._languages = book, languages
        return _logged(self._warnings(new))

    def _warnings(self, rules: Sequence[Rule]) -> list[str]:
        plans = (self._book.plans[rule.name] for rule in rules)
        phrases = dict.fromkeys(phrase.text for plan in plans for phrase in plan.phrases)
        gaps = [gap for language in self._languages.values() for gap in language.gaps(phrases)]
        if any(rule.recheck for rule in rules):
            gaps += self.rechecking.warnings()
        return gaps + self._languages[self._first].shortness(phrases)


def _check_count(count: int) -> None:
    if count > MAX_WATCHED:
        raise QueryError(f"at most {MAX_WATCHED} rules and phrases can be watched, not {count}")
