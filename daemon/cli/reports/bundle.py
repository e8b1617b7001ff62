"""The files that one search was asked to write."""

from dataclasses import dataclass, field
from pathlib import Path

from phonespot.cli.messages import complain
from phonespot.cli.reports.files import make_folder, write_csv, write_file
from phonespot.cli.reports.labels import write_labels
from phonespot.records.results import Hit, SearchResult, SourceFile
from phonespot.records.tables import hits_csv


@dataclass
class Bundle:
    csv: Path | None
    labels: Path | None
    clips: Path | None
    html: Path | None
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

    def write(self, notes: list[str]) -> bool:
        """`notes` head the page. Returns whether all the audio that should exist was found."""
        if self.labels:
            write_labels(self.labels, self._hits)
        is_complete = self._write_audio(notes) if self.needs_audio else True
        if self.csv:
            write_csv(self.csv, hits_csv(self._hits))
        return is_complete

    def _write_audio(self, notes: list[str]) -> bool:
        from phonespot.cli.reports.clips import NOT_STORED, Clip, NoAudio, clip_name, cut_clips
        from phonespot.cli.reports.page import audible, results_page

        in_page = audible(self._hits) if self.html else set()
        wanted = {n: hit for n, hit in enumerate(self._hits) if self.clips or n in in_page}
        kept: dict[int, Clip | NoAudio] = {}
        missing: dict[tuple[str, str], None] = {}
        if self.clips:
            make_folder(self.clips)
        for number, clip in cut_clips(wanted, self._sources):
            if isinstance(clip, NoAudio):
                missing[wanted[number].stream, clip.cause] = None
            elif self.clips:
                write_file(self.clips / clip_name(number, wanted[number]), clip.wav())
            if number in in_page:
                kept[number] = clip
        for stream, cause in missing:
            complain(f"no audio for {stream}: {cause}")
        if self.html:
            write_file(self.html, results_page(self._queries, self._hits, kept, notes).encode())
        # A page of live hits is as good as it can be; a folder without their clips is not.
        return all(cause == NOT_STORED and not self.clips for _, cause in missing)
