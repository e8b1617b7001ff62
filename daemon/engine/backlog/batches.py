"""A backlog in batches, and what becomes of each."""

import logging
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from phonespot.audio.samples import AudioError
from phonespot.engine.backlog.hearing import Heard, are_mixed, hear
from phonespot.engine.backlog.offers import Offer
from phonespot.models.pack import Pack
from phonespot.records.calls import Details
from phonespot.records.results import Report

# A file costs some time however short it is, so this is the least that it counts for.
_LEAST_BYTES = 16_000


class Outcome(NamedTuple):
    heard: list[Heard]  # still to be stored
    report: Report
    restated: dict[str, Details]  # by call: what the user says of the files that were unchanged
    mixed: list[str]  # the files whose speakers share a channel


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
) -> Outcome:
    outcome = Outcome([], report := Report(), {}, [])
    with _warnings_into(report.warnings):
        for offer in batch:
            try:
                heard = hear(pack, offer, on_progress)
            except AudioError as error:
                report.failures.append(str(error))
                continue
            if heard is None and offer.is_forgotten:
                report.forgotten += 1
            elif heard is None:
                report.unchanged += 1
                outcome.restated[offer.call] = offer.stated
            else:
                outcome.heard.append(heard)
                outcome.mixed.extend([offer.name] * are_mixed(offer, len(heard.lattices)))
                report.add(Report(indexed=1, seconds=heard.file.seconds))
    return outcome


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
