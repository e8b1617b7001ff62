"""`phonespot index`."""

import sys
import time
from contextlib import ExitStack, closing
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from phonespot.cli import options
from phonespot.cli.messages import complain, counted, spoken_length
from phonespot.cli.progress import progress_bar
from phonespot.cli.service import default_place
from phonespot.errors import PhonespotError
from phonespot.extras import how_to_add
from phonespot.local import Index
from phonespot.records.results import Report
from phonespot.rpc.client import Client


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
    cdr: options.CallRecords = None,
    speakers: options.Speakers = None,
    tag: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="A tag for each of these calls.")
    ] = None,
    timezone: options.Timezone = None,
    name_pattern: options.NamePattern = None,
    encoding: options.Encoding = None,
    include_forgotten: Annotated[
        bool, typer.Option("--include-forgotten", help="Also index recordings that were forgotten.")
    ] = False,
    keep: options.Keep = None,
    max_size: options.MaxSize = None,
) -> None:
    """Add recordings to an index. Unchanged ones are skipped, and changed ones replaced."""
    if scheduler is not None:
        _check_scheduler(scheduler, jobs)
    from phonespot.audio.headerless import Encoding
    from phonespot.catalogue.file_names import Naming
    from phonespot.engine.backlog.adding import Adding, recordings_in
    from phonespot.engine.backlog.offers import Wishes
    from phonespot.engine.engine import Engine
    from phonespot.index.retention import Retention
    from phonespot.models import DEFAULT_LANGUAGE

    pack, started = options.pack_for(DEFAULT_LANGUAGE if lang is None else lang), time.monotonic()
    stated, naming = options.details_of(speakers, tag), Naming.of(timezone, name_pattern)
    wishes = Wishes(
        stated, naming, cdr, lang is not None, upgrade, include_forgotten, Encoding.stated(encoding)
    )
    files, total = recordings_in(paths)
    for line in total.warnings:
        complain(line)
    with ExitStack() as held:
        place = index or default_place()
        archive = held.enter_context(
            Client(place) if isinstance(place, str) else Index(place, keep=keep, max_size=max_size)
        )
        adding = Adding(archive, pack, wishes, jobs)
        if scheduler is not None:
            from phonespot.engine.backlog.cluster import Cluster

            cluster = Cluster(pack, scheduler, Retention.of(keep, max_size))
            adding.cluster = held.enter_context(closing(cluster))
        if isinstance(archive, Index) and isinstance(writer := archive.writer(), Engine):
            adding.stores = writer.stores
        elif keep or max_size:
            complain("a daemon holds this index, so its own `keep` and `max-size` apply")
        held.callback(lambda: _summarise(total, time.monotonic() - started))  # after Ctrl-C too
        advance = held.enter_context(progress_bar(len(files)))
        adding.on_progress = lambda seconds: advance(0, seconds)
        for report in held.enter_context(closing(adding.add(files))):
            total.add(report)
            advance(report.files, 0)
            for line in (*report.warnings, *report.failures):
                complain(line)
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
        raise PhonespotError(f"--scheduler needs Dask: {how_to_add('cluster')}")


def _summarise(total: Report, seconds: float) -> None:
    if total.forgotten:
        files = counted(total.forgotten, "forgotten recording")
        complain(f"left out {files}; --include-forgotten indexes them again")
    if total.skipped:
        files = counted(len(total.skipped), "file")
        complain(f"skipped {files} in all; to index one whatever its extension, give its name")
    print(
        f"{total.indexed} indexed ({spoken_length(total.seconds)} of audio), "
        f"{total.unchanged} unchanged, {len(total.failures)} failed, in {spoken_length(seconds)}",
        file=sys.stderr,
    )
