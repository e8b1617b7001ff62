"""The one interface of an index in this process, of a daemon, and of a pool of them.

docs/python.md is the reference. Each method only turns its arguments into a request.
"""

import logging
import os
import time
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Self, Unpack

from msgspec.structs import replace

from phonespot.engine.arguments import (
    FilterArguments,
    Names,
    When,
    calls_named,
    filter_fields,
    moment_of,
    paths_of,
    tags_of,
    texts_of,
)
from phonespot.engine.open_call import OpenCall
from phonespot.errors import PhonespotError, RequestError, StorageError, StreamError
from phonespot.records.calls import Call, Calls, Details
from phonespot.records.requests import (
    AddAudio,
    AnyRequest,
    EndCall,
    Forget,
    GetEvents,
    GetRules,
    GetSamples,
    GetStatus,
    GetVerdicts,
    Judgement,
    ListCalls,
    Relocate,
    RemoveRules,
    Reply,
    Search,
    SetRules,
    SetVerdict,
    Tag,
    TryRules,
    Unwatch,
    Watch,
)
from phonespot.records.results import (
    Audio,
    Changed,
    Done,
    Event,
    Events,
    Hit,
    Report,
    Rules,
    SearchResult,
    Status,
    Trials,
    Verdicts,
    Warnings,
    no_such_call,
)
from phonespot.records.rules import Rule
from phonespot.text_files import as_text

if TYPE_CHECKING:
    from phonespot.engine.sound import Sound
    from phonespot.models.pack import Pack

_POLL_SECONDS = 0.05

logger = logging.getLogger(__name__)


class Archive(ABC):
    _language = "en"  # of the recordings that `add` is given
    _last_pack: "Pack | None" = None  # loading its network costs as much as a minute of audio

    @abstractmethod
    def ask(self, request: AnyRequest, reply: type[Reply], frames: Sequence[bytes] = ()) -> Reply:
        """Every other method is written with this one."""

    @abstractmethod
    def close(self) -> None: ...

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def add(
        self,
        paths: Names,
        *,
        speakers: str | Iterable[str] = (),
        tags: Mapping[str, object] | None = None,
        cdr: str | os.PathLike[str] | None = None,
        timezone: str | None = None,
        name_pattern: str | None = None,
        lang: str | None = None,
        upgrade: bool = False,
        include_forgotten: bool = False,
        jobs: int = 1,
        encoding: str | None = None,
    ) -> Report:
        """Index recordings and folders, as `phonespot index` does. They are recognised here."""
        from phonespot.audio.headerless import Encoding
        from phonespot.catalogue.file_names import Naming
        from phonespot.engine.backlog.adding import Adding, recordings_in
        from phonespot.engine.backlog.offers import Wishes

        stated = Details.checked(speakers=texts_of(speakers, ","), tags=tags_of(tags))
        naming, records = Naming.of(timezone, name_pattern), Path(cdr) if cdr else None
        wishes = Wishes(
            stated,
            naming,
            records,
            lang is not None,
            upgrade,
            include_forgotten,
            Encoding.stated(encoding),
        )
        files, total = recordings_in(paths_of(paths))
        for report in Adding(self, self._pack(lang or self._language), wishes, jobs).add(files):
            total.add(report)
        if total.failures and total.files == len(total.failures):
            raise PhonespotError(f"nothing was added: {total.failures[0]}")
        for line in (*total.warnings, *total.failures):
            logger.warning("%s", line)
        return total

    def _pack(self, language: str) -> "Pack":
        from phonespot.models.pack import open_pack

        pack, last = open_pack(language), self._last_pack
        if last and (last.folder, last.profile) == (pack.folder, pack.profile):
            return last
        self._last_pack = pack
        return pack

    def stream(
        self,
        name: str,
        *,
        rate: int = 8000,
        encoding: str | None = None,
        speakers: str | Iterable[str] = (),
        tags: Mapping[str, object] | None = None,
        lang: str | None = None,
        time: When | None = None,
    ) -> OpenCall:
        """A live call to write audio to. Leaving its `with` block ends it."""
        opening = AddAudio(name, "", rate, lang, tags=tags_of(tags), time=moment_of(time))
        return OpenCall(self, opening, encoding, texts_of(speakers, ","))

    def audio(
        self,
        stream: str,
        data: "Sound",
        encoding: str = "s16le",
        rate: int = 8000,
        lang: str | None = None,
        *,
        channel: int = 0,
        speaker: str | None = None,
        tags: Mapping[str, object] | None = None,
    ) -> None:
        """Append to a stream, which the first call opens. Encodings: ulaw, alaw and s16le."""
        opening = AddAudio(stream, encoding, rate, lang, tags=tags_of(tags))
        speakers = [None] * channel + [speaker] if speaker else []
        OpenCall(self, opening, encoding, speakers).write(data, channel=channel)

    def end(self, stream: str) -> None:
        """Returns once all of the stream is searchable and on disk."""
        self.ask(EndCall(stream), Done)

    def search(
        self,
        query: str,
        *,
        limit: int | None = None,
        all: bool = False,
        method: str | None = None,
        threshold: str | float | None = None,
        lang: str | None = None,
        lexicon: Mapping[str, str | Iterable[str]] | None = None,
        stream: str | os.PathLike[str] | None = None,
        since: When | None = None,
        until: When | None = None,
        where: Mapping[str, object] | None = None,
        speaker: str | None = None,
        channel: int | None = None,
        call: str | None = None,
        recheck: bool | None = None,
        recheck_budget: int | None = None,
    ) -> SearchResult:
        """The hits decided yes, best first; with `all`, those decided no as well."""
        filters = filter_fields(
            stream=stream, since=since, until=until, where=where, speaker=speaker, channel=channel,
            call=call,
        )  # fmt: skip
        entries = {word: texts_of(ipa) for word, ipa in (lexicon or {}).items()}
        request = Search(query, limit, all, method, threshold, entries, lang=lang, **filters)
        request = replace(request, recheck=recheck, recheck_budget=recheck_budget)
        return self.ask(request, SearchResult)

    def calls(
        self,
        *,
        said: str | Iterable[str] = (),
        not_said: str | Iterable[str] = (),
        count_by: str | None = None,
        timezone: str | None = None,
        limit: int | None = None,
        offset: int = 0,
        newest_first: bool = False,
        threshold: str | float | None = None,
        recheck: bool | None = None,
        recheck_budget: int | None = None,
        **filters: Unpack[FilterArguments],
    ) -> Calls:
        """The calls that the filters keep, oldest first, or else their counts."""
        request = ListCalls(
            texts_of(said), texts_of(not_said), count_by, timezone, limit, offset, newest_first,
            threshold, **filter_fields(**filters),
        )  # fmt: skip
        return self.ask(replace(request, recheck=recheck, recheck_budget=recheck_budget), Calls)

    def samples(
        self,
        call: str | Call,
        start: float = 0,
        end: float | None = None,
        *,
        channel: int | None = None,
        peaks: int | None = None,
    ) -> Audio:
        """A span of a call's audio; or, for a waveform, so many `peaks` of it."""
        name = call.call if isinstance(call, Call) else call
        return self.ask(GetSamples(name, start, end, channel, peaks), Audio)

    def relocate(self, old: str | os.PathLike[str], new: str | os.PathLike[str]) -> Changed:
        """The recordings that were indexed at or below `old` are now at `new`."""
        # A link may have been left in its place.
        for before in dict.fromkeys([os.path.abspath(old), os.path.realpath(old)]):  # noqa: PTH100
            changed = self.ask(Relocate(as_text(before), as_text(os.path.realpath(new))), Changed)
            if changed.calls:
                break
        return changed

    def tag(
        self,
        calls: "Names | Call | Iterable[Call] | None" = None,
        tags: Mapping[str, object] | None = None,
        *,
        speakers: str | Iterable[str] = (),
        cdr: str | os.PathLike[str] | None = None,
        timezone: str | None = None,
    ) -> Changed:
        """Tag these calls, or those that have a record in `cdr`. None takes a tag off."""
        details = Details.checked(speakers=texts_of(speakers, ","), tags=tags_of(tags))
        if (calls is None) == (cdr is None):
            raise RequestError("name the calls to tag, or give `cdr`; not both")
        if cdr is not None:
            from phonespot.catalogue.times import zone_named
            from phonespot.engine.tagging import apply_call_records

            return self._whole(apply_call_records(self, Path(cdr), zone_named(timezone), details))
        names, paths = calls_named(calls)
        request = Tag(details.tags, details.speakers, calls=names, paths=paths)
        return self._whole(self.ask(request, Changed)) if names else Changed()

    def forget(
        self,
        stream: "Names | Call | Iterable[Call] | None" = None,
        *,
        dry_run: bool = False,
        since: When | None = None,
        until: When | None = None,
        where: Mapping[str, object] | None = None,
        speaker: str | None = None,
        channel: int | None = None,
    ) -> Changed:
        """Returns once the calls that are named, or that the filters keep, are off the disk."""
        filters = filter_fields(
            since=since, until=until, where=where, speaker=speaker, channel=channel
        )
        names, paths = calls_named(stream)
        if stream is not None and not names:
            return Changed()
        return self._whole(self.ask(Forget(dry_run, calls=names, paths=paths, **filters), Changed))

    def verdict(self, hit: Hit, verdict: Judgement | None, by: str | None = None) -> None:
        """Mark a hit or an alert "right" or "wrong". None takes that back."""
        place = hit.call or "", hit.channel, hit.start, hit.end, hit.query
        self.ask(SetVerdict(*place, verdict, getattr(hit, "missing", False), by), Done)

    def verdicts(self, **filters: Unpack[FilterArguments]) -> Verdicts:
        """Those of the calls that the filters keep, the latest first, and each rule's counts."""
        return self.ask(GetVerdicts(**filter_fields(**filters)), Verdicts)

    def watch(self, *queries: str | Iterable[str]) -> list[str]:
        """Raise an alert whenever one of these is said on a live stream, also after a restart.

        Returns warnings: of short words, and of a language in use that cannot pronounce them all.
        """
        texts = [text for each in queries for text in texts_of(each)]
        return self.ask(Watch(texts), Warnings).warnings

    def unwatch(self, *queries: str | Iterable[str]) -> None:
        self.ask(Unwatch([text for each in queries for text in texts_of(each)]), Done)

    def rules(self) -> Rules:
        return self.ask(GetRules(), Rules)

    def set_rules(self, *rules: Rule) -> list[str]:
        """Like `watch`. Each replaces any rule of its name."""
        return self.ask(SetRules([*rules]), Warnings).warnings

    def remove_rules(self, *names: str) -> None:
        self.ask(RemoveRules([*names]), Done)

    def try_rules(
        self, *rules: Rule, limit: int = 10, **filters: Unpack[FilterArguments]
    ) -> Trials:
        """What each would have fired on, in the calls that the filters keep."""
        return self.ask(TryRules([*rules], limit, **filter_fields(**filters)), Trials)

    def events(self, after: int | None = None) -> Events:
        """The alerts whose `seq` is above `after`. Without it, just the latest `seq`."""
        return self.ask(GetEvents(after), Events)

    def alerts(self, after: int | None = None, timeout: float | None = None) -> Iterator[Event]:
        """Each alert from now on, or from `after`. It ends when none has come for `timeout`."""
        return self._alerts_from(self.events(after), timeout)

    def status(self) -> Status:
        return self.ask(GetStatus(), Status)

    def _whole(self, changed: Changed) -> Changed:
        """What could be done has been. The rest must not go unnoticed."""
        if changed.failures:
            raise self._refusal(StorageError(changed.failures[0]))
        if changed.unknown:
            raise self._refusal(StreamError(no_such_call(changed.unknown[0])))
        return changed

    def _refusal(self, error: PhonespotError) -> PhonespotError:
        return error

    def _alerts_from(self, latest: Events, timeout: float | None) -> Iterator[Event]:
        quiet_since = time.monotonic()
        while True:
            if not latest.complete:
                logger.warning("some alerts are no longer kept; a search finds them")
            yield from latest.events
            if latest.events:
                quiet_since = time.monotonic()
            latest = self.events(latest.seq)
            if not latest.events:
                if timeout is not None and time.monotonic() - quiet_since >= timeout:
                    return
                time.sleep(_POLL_SECONDS)
