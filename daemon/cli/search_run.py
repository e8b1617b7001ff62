"""One run of `phonespot search`: what it prints, and how it ends."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

import msgspec

from phonespot.cli.messages import complain, counted
from phonespot.cli.rechecking import ask_with_progress
from phonespot.cli.reports.bundle import Bundle
from phonespot.cli.reports.files import STANDARD_OUTPUT, print_lines, write_file
from phonespot.cli.reports.text import hit_line
from phonespot.engine.archive import Archive
from phonespot.errors import PhonespotError
from phonespot.records.requests import Search
from phonespot.records.results import Hit, SearchResult
from phonespot.search.query.parser import check_length

_FAULTS_OF_ONE_QUERY = ("bad_query", "bad_audio")


def _lines(result: SearchResult) -> list[str]:
    return [*map(hit_line, result.hits)]


class SearchRun:
    def __init__(self, printing: Literal["text", "json"] | None, bundle: Bundle) -> None:
        self._printing, self._bundle = printing, bundle
        self._notes: dict[str, None] = {}
        self._is_complete = True

    @property
    def has_readers(self) -> bool:
        return bool(self._printing) or self._bundle.is_wanted

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """A query that fails gets a message, and the others still run."""
        try:
            yield
        except PhonespotError as error:
            if error.code not in _FAULTS_OF_ONE_QUERY:
                raise
            self._note(str(error), is_failure=True)

    def ask(self, archive: Archive, request: Search, audio: list[bytes]) -> None:
        query = request.query or ""
        with self.attempt():
            check_length(query)  # a daemon would refuse a huge one as a bad request
            result = ask_with_progress(archive, request, SearchResult, _lines, audio)
            self._bundle.add(query, result)
            with self._reader_may_leave():
                self._print(result.hits)
            misses = counted(result.near_misses, "near miss", "near misses")
            held_back = f"{misses} held back; --all shows them" if result.near_misses else ""
            if not result.hits:
                complain("; ".join(filter(None, [f"no hits for {query!r}", held_back])))
            elif held_back and self._printing == "text" and not request.all:
                complain(f"{query!r}: {held_back}")
            for warning in result.warnings:
                self._note(warning, is_failure=False)
            for cause in result.damage:
                self._note(f"the results are partial: {cause}", is_failure=True)

    def finish(self, archive: Archive) -> int:
        """Write the files, and give the exit status."""
        with self._reader_may_leave():
            self._is_complete &= self._bundle.write(archive, list(self._notes))
        return 0 if self._is_complete else 1

    def _note(self, message: str, is_failure: bool) -> None:
        self._is_complete &= not is_failure
        if message not in self._notes:
            self._notes[message] = None
            complain(message)

    def _print(self, hits: list[Hit]) -> None:
        if self._printing == "json":
            write_file(STANDARD_OUTPUT, msgspec.json.Encoder().encode_lines(hits))
        elif self._printing == "text":
            print_lines(map(hit_line, hits))

    @contextmanager
    def _reader_may_leave(self) -> Iterator[None]:
        """`| head` is no failure, and the files that were asked for are still written."""
        try:
            yield
        except BrokenPipeError:
            self._printing = None
