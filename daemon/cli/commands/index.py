"""`phonespot index`."""

import logging
import sys
import time
from contextlib import ExitStack, closing
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from phonespot.cli import options
from phonespot.cli.messages import complain, show_log, spoken_length
from phonespot.cli.progress import progress_bar
from phonespot.defaults import default_index
from phonespot.errors import PhonespotError

if TYPE_CHECKING:
    from phonespot.engine.backlog.batches import Report


def index(
    paths: Annotated[
        list[Path], typer.Argument(help="Recordings, folders of them, or - for standard input.")
    ],
    index: options.Index = None,
    lang: Annotated[
        str | None,
        typer.Option(
            metavar="CODE",
            help=f"{options.LANGUAGE_HELP} Given, it corrects files indexed in another language.",
            show_default="en",
        ),
    ] = None,
    upgrade: Annotated[
        bool, typer.Option("--upgrade", help="Redo files that another model of the language heard.")
    ] = False,
    jobs: Annotated[
        int, typer.Option(min=1, metavar="N", help="Recordings to work on at once: one a core.")
    ] = 1,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Spread the work over this Dask cluster's workers."),
    ] = None,
    keep: options.Keep = None,
    max_size: options.MaxSize = None,
) -> None:
    """Add recordings to an index. Unchanged ones are skipped, and changed ones replaced."""
    if scheduler is not None:
        _check_scheduler(scheduler, jobs)
    from phonespot.audio.files import find_recordings
    from phonespot.engine.backlog.adding import Adding, add_recordings
    from phonespot.engine.backlog.batches import Report
    from phonespot.index.writer import IndexWriter
    from phonespot.models import DEFAULT_LANGUAGE

    show_log(logging.WARNING)
    pack, started = options.pack_for(DEFAULT_LANGUAGE if lang is None else lang), time.monotonic()
    files, retention = list(find_recordings(paths)), options.retention_of(keep, max_size)
    if not files:
        raise PhonespotError(f"there are no recordings in {', '.join(map(str, paths))}")

    def show(report: Report) -> None:
        total.add(report)
        advance(report.files, 0)
        for line in (*report.warnings, *report.failures):
            complain(line)

    total, cluster = Report(), None
    with ExitStack() as held:
        if scheduler is not None:
            from phonespot.engine.backlog.cluster import Cluster

            cluster = held.enter_context(closing(Cluster(pack, scheduler, retention)))
        writer = held.enter_context(IndexWriter(index or default_index(), retention))
        held.callback(lambda: _summarise(total, time.monotonic() - started))  # after Ctrl-C too
        advance = held.enter_context(progress_bar(len(files)))
        adding = Adding(pack, lang is not None, upgrade, jobs, cluster)
        add_recordings(writer, files, adding, show, lambda seconds: advance(0, seconds))
    raise typer.Exit(1 if total.failures else 0)


def _check_scheduler(address: str, jobs: int) -> None:
    if jobs > 1:
        raise typer.BadParameter("give --jobs or --scheduler, not both: the workers set the pace")
    host, _, port = address.rpartition("://")[2].rpartition(":")
    if not (host and port.isdecimal() and 0 < int(port[:6]) < 1 << 16):
        raise typer.BadParameter(
            f"{address[:100]!r} is not an address such as tcp://HOST:8786", param_hint="--scheduler"
        )
    if not find_spec("distributed"):
        raise PhonespotError("--scheduler needs Dask: pip install 'phonespot[cluster]'")


def _summarise(total: "Report", seconds: float) -> None:
    print(
        f"{total.indexed} indexed ({spoken_length(total.seconds)} of audio), "
        f"{total.unchanged} unchanged, {len(total.failures)} failed, in {spoken_length(seconds)}",
        file=sys.stderr,
    )
