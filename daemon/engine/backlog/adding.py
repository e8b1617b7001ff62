"""Adding recordings: they are heard here or by workers, and the archive's writer stores them."""

import os
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from phonespot.audio.files import find_recordings, skipped_kinds
from phonespot.engine.backlog.batches import Outcome, hear_batch
from phonespot.engine.backlog.offers import Offer, Wishes, offers
from phonespot.engine.backlog.processes import Processes
from phonespot.engine.backlog.storing import packed
from phonespot.engine.compiling import INDEXING, expect
from phonespot.engine.stores import Stores
from phonespot.engine.tagging import describe_calls
from phonespot.errors import PhonespotError
from phonespot.models.pack import Pack
from phonespot.records.calls import Details
from phonespot.records.requests import Asker, Flush
from phonespot.records.results import Added, Done, Report, mixed_speakers
from phonespot.text_files import as_text

if TYPE_CHECKING:
    from phonespot.engine.backlog.cluster import Cluster


def recordings_in(paths: Sequence[Path]) -> tuple[list[Path], Report]:
    """And a report of what else the folders hold."""
    skipped: list[Path] = []
    files, kinds = list(find_recordings(paths, skipped.append)), skipped_kinds(skipped)
    if not files:
        places = ", ".join(map(str, paths))
        raise PhonespotError("; ".join([f"there are no recordings in {places}", *kinds]))
    return files, Report(warnings=kinds, skipped=list(map(as_text, skipped)))


@dataclass
class Adding:
    archive: Asker
    pack: Pack
    wishes: Wishes
    jobs: int = 1
    cluster: "Cluster | None" = None
    # Where they are in this process, a cluster's workers hand them whole segments.
    stores: Stores | None = None
    on_progress: Callable[[float], object] = lambda _: None  # told the seconds as they are heard
    raises_alerts: bool = False

    def add(self, files: Sequence[Path]) -> Generator[Report]:
        """Reports as it goes. When it ends, all is on disk."""
        offered, warnings = offers(self.archive, files, self.pack.profile, self.wishes)
        yield Report(warnings=warnings)
        expect(INDEXING, self.pack.folder)
        restated: dict[str, Details] = {}
        mixed: list[str] = []
        two_sided = {offer.call for offer in offered if offer.side is not None}
        for outcome in self._outcomes(offered):
            report = outcome.report
            mixed += outcome.mixed
            restated |= outcome.restated
            for heard in outcome.heard:
                request, frame = packed(heard, self.pack.profile, self.wishes.revives)
                request.raises_alerts = self.raises_alerts
                request.is_one_side = heard.file.call in two_sided
                if not self.archive.ask(request, Added, [frame]).added:
                    report.leave_out(heard.file.seconds)
            yield report
        mixed += describe_calls(self.archive, restated).mixed
        self.archive.ask(Flush(), Done)
        yield Report(warnings=mixed_speakers(mixed))

    def _outcomes(self, offered: list[Offer]) -> Iterator[Outcome]:
        with ExitStack() as held:
            others: Iterator[Outcome] | None = None
            files = [offer for offer in offered if offer.source]
            if self.cluster:
                others = self.cluster.hear(files, self.stores, self.wishes.revives)
            elif (count := min(self.jobs, len(offered), 2 * (os.cpu_count() or 1))) > 1:
                others = held.enter_context(closing(Processes(self.pack, count))).hear(files)
            for offer in offered:
                if not (others and offer.source):  # no other process can read our pipes
                    yield hear_batch(self.pack, [offer], self.on_progress)
            for outcome in others or ():
                self.on_progress(outcome.report.seconds)
                yield outcome
