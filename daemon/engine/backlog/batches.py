"""A backlog in batches, and what becomes of each."""

import logging
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from phonespot.audio.samples import AudioError
from phonespot.engine.backlog.offers import Heard, Offer, hear
from phonespot.models.pack import Pack

# A file costs some time however short it is, so this is the least that it counts for.
_LEAST_BYTES = 16_000


@dataclass
class Report:
    indexed: int = 0
    seconds: float = 0  # of those indexed
    unchanged: int = 0
    failures: list[str] = field(default_factory=list)  # one for each file
    warnings: list[str] = field(default_factory=list)

    @property
    def files(self) -> int:
        return self.indexed + self.unchanged + len(self.failures)

    def add(self, other: "Report") -> None:
        self.indexed += other.indexed
        self.seconds += other.seconds
        self.unchanged += other.unchanged
        self.failures += other.failures
        self.warnings += other.warnings


def batches(
    offers: Sequence[Offer], largest_bytes: float, workers: Callable[[], int]
) -> Iterator[list[Offer]]:
    """In order. They shrink towards the end, so that all the workers finish together."""
    sizes = [max(offer.size, _LEAST_BYTES) for offer in offers]
    left, end = sum(sizes), 0
    while end < len(offers):
        first, taken = end, 0
        room = min(largest_bytes, left / (4 * max(1, workers())))
        while end == first or (end < len(offers) and taken + sizes[end] <= room):
            taken, end = taken + sizes[end], end + 1
        left -= taken
        yield list(offers[first:end])


def hear_batch(
    pack: Pack, batch: Sequence[Offer], on_progress: Callable[[float], object] = lambda _: None
) -> tuple[list[Heard], Report]:
    all_heard, report = [], Report()
    with _warnings_into(report.warnings):
        for offer in batch:
            try:
                heard = hear(pack, offer, on_progress)
            except AudioError as error:
                report.failures.append(str(error))
                continue
            if heard is None:
                report.unchanged += 1
            else:
                all_heard.append(heard)
                report.add(Report(indexed=1, seconds=heard.seconds))
    return all_heard, report


@contextmanager
def _warnings_into(warnings: list[str]) -> Iterator[None]:
    """That a file is cut off must reach the user, not the log of some worker."""
    logger, thread = logging.getLogger("phonespot.audio.recording"), threading.get_ident()

    def passes(record: logging.LogRecord) -> bool:
        if record.thread == thread:
            warnings.append(record.getMessage())
        return record.thread != thread

    logger.addFilter(passes)
    try:
        yield
    finally:
        logger.removeFilter(passes)
