"""`phonespot tag`."""

import os
from typing import Annotated

import typer

from phonespot.catalogue.times import zone_named
from phonespot.cli import options
from phonespot.cli.messages import complain, counted
from phonespot.engine.arguments import calls_named
from phonespot.records.requests import Tag
from phonespot.records.results import Changed, mixed_speakers, no_such_call


def tag(
    arguments: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[CALL_OR_STREAM]... [KEY=VALUE]...",
            help="Calls by id, stream or path, and their tags. KEY= takes a tag off.",
        ),
    ] = None,
    cdr: options.CallRecords = None,
    speakers: options.Speakers = None,
    timezone: options.Timezone = None,
    index: options.Indexes = None,
    rpc: options.Endpoints = None,
) -> None:
    """Tag calls that are indexed already, by hand or from call records."""
    tags = [each for each in arguments or [] if "=" in each and not _is_path(each)]
    names, paths = calls_named([each for each in arguments or [] if each not in tags])
    details = options.details_of(speakers, tags, "KEY=VALUE")
    if bool(names) == bool(cdr):
        raise typer.BadParameter("name the calls to tag, or give --cdr; not both")
    if not (cdr or tags or speakers):
        raise typer.BadParameter("give tags as KEY=VALUE, or --speakers")
    with options.archive_of(options.places_of(index, rpc)) as archive:
        if cdr:
            from phonespot.engine.tagging import apply_call_records

            changed = apply_call_records(archive, cdr, zone_named(timezone), details)
        else:
            request = Tag(details.tags, details.speakers, calls=names, paths=paths)
            changed = archive.ask(request, Changed)
    failures = [*map(no_such_call, changed.unknown), *changed.failures]
    for line in (*changed.warnings, *mixed_speakers(changed.mixed), *failures):
        complain(line)
    print(f"tagged {counted(len(changed.calls), 'call')}")
    raise typer.Exit(1 if failures or not changed.calls else 0)


def _is_path(argument: str) -> bool:
    return os.sep in argument.partition("=")[0] or os.path.lexists(argument)
