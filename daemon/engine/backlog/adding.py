"""Adding many recordings to an index, by whichever means was asked for."""

import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from phonespot.engine.backlog.batches import Report
from phonespot.engine.backlog.offers import offers
from phonespot.engine.backlog.processes import Processes, index_here
from phonespot.index.writer import IndexWriter
from phonespot.models.pack import Pack
from phonespot.models.profile import Profile

if TYPE_CHECKING:
    from phonespot.engine.backlog.cluster import Cluster

# Merging waits for this many new segments, so that one merge makes a large one.
_SEGMENTS_BETWEEN_MERGES = 16


class Adding(NamedTuple):
    pack: Pack
    replaces_language: bool = False  # redo the files that were heard in another
    upgrade: bool = False  # redo those that another model of the language heard
    jobs: int = 1
    cluster: "Cluster | None" = None

    def is_outdated(self, earlier: Profile) -> bool:
        if earlier.language != self.pack.profile.language:
            return self.replaces_language
        return self.upgrade and earlier.name != self.pack.profile.name


def add_recordings(
    writer: IndexWriter,
    files: Sequence[Path],
    adding: Adding,
    on_report: Callable[[Report], object] = lambda _: None,
    on_progress: Callable[[float], object] = lambda _: None,
) -> None:
    """`on_progress` is told the seconds of audio as they are heard."""
    offered, segments = offers(writer.snapshot(), files, adding.is_outdated), writer.segment_count
    with ExitStack() as held:
        others: Cluster | Processes | None = adding.cluster
        if (count := min(adding.jobs, len(offered), 2 * (os.cpu_count() or 1))) > 1:
            others = held.enter_context(closing(Processes(adding.pack, count)))
        # No other process can read our pipes.
        ours = [offer for offer in offered if not (others and offer.source)]
        runs = [index_here(writer, adding.pack, ours, on_progress)]
        if others:
            runs.append(others.index(writer, [offer for offer in offered if offer.source]))
        for run in runs:
            for report in run:
                on_progress(0 if run is runs[0] else report.seconds)
                on_report(report)
                if writer.segment_count >= segments + _SEGMENTS_BETWEEN_MERGES:
                    writer.compact()
                    segments = writer.segment_count
    writer.seal()
    writer.compact()
