"""The files that one search was asked to write."""

from dataclasses import dataclass, field
from pathlib import Path

from phonespot.cli.messages import complain
from phonespot.cli.reports.files import make_folder, write_csv, write_file
from phonespot.cli.reports.labels import write_labels
from phonespot.engine.archive import Archive
from phonespot.records.results import Hit, SearchResult, SourceFile
from phonespot.records.tables import hits_csv

CONTEXT_SECONDS = 0.5  # a word is hard to recognise without a little of what surrounds it


@dataclass
class Bundle:
    csv: Path | None
    labels: Path | None
    clips: Path | None
    html: Path | None
    context: float
    _queries: list[str] = field(default_factory=list)
    _hits: list[Hit] = field(default_factory=list)
    _sources: list[SourceFile | None] = field(default_factory=list)

    @property
    def is_wanted(self) -> bool:
        return bool(self.csv or self.labels or self.needs_audio)

    @property
    def needs_audio(self) -> bool:
        return bool(self.clips or self.html)

    def add(self, query: str, result: SearchResult) -> None:
        if self.is_wanted:
            self._queries.append(query)
            self._hits += result.hits
            self._sources += result.sources

    def write(self, archive: Archive, notes: list[str]) -> bool:
        """`notes` head the page. Returns whether all the audio that should exist was found."""
        if self.labels:
            write_labels(self.labels, self._hits)
        is_complete = self._write_audio(archive, notes) if self.needs_audio else True
        if self.csv:
            write_csv(self.csv, hits_csv(self._hits))
        return is_complete

    def _write_audio(self, archive: Archive, notes: list[str]) -> bool:
        from phonespot.cli.reports.clips import Clip, NoAudio, clip_name, cut_clips
        from phonespot.cli.reports.page import audible, results_page

        in_page = audible(self._hits, self.context) if self.html else set()
        wanted = {n: hit for n, hit in enumerate(self._hits) if self.clips or n in in_page}
        kept: dict[int, Clip | NoAudio] = {}
        missing: dict[tuple[str, NoAudio], None] = {}
        if self.clips:
            make_folder(self.clips)
        for number, clip in cut_clips(archive, wanted, self._sources, self.context):
            if isinstance(clip, NoAudio):
                missing[wanted[number].stream, clip] = None
            elif self.clips:
                write_file(self.clips / clip_name(number, wanted[number]), clip.wav())
            if number in in_page:
                kept[number] = clip
        for stream, lack in missing:
            complain(f"no audio for {stream}: {lack.cause}")
        if self.html:
            write_file(self.html, results_page(self._queries, self._hits, kept, notes).encode())
        # A page of live hits is as good as it can be; a folder without their clips is not.
        return all(lack.was_never_there and not self.clips for _, lack in missing)
