"""`phonespot forget`."""

from typing import Annotated

import typer
from msgspec.structs import replace

from phonespot.cli import filters, options
from phonespot.cli.messages import complain, counted, printable
from phonespot.cli.reports.files import print_lines
from phonespot.cli.reports.text import call_line
from phonespot.engine.archive import Archive
from phonespot.engine.arguments import calls_named
from phonespot.records.requests import Forget
from phonespot.records.results import Changed, no_such_call

_SHOWN_BEFORE_ASKING = 10
_IDS_IN_A_REQUEST = 40_000


def forget(
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="[CALL_OR_STREAM]...", help="Calls, by id, stream or path."),
    ] = None,
    index: options.Indexes = None,
    rpc: options.Endpoints = None,
    since: filters.Since = None,
    until: filters.Until = None,
    stream: filters.Stream = None,
    where: filters.Where = None,
    speaker: filters.Speaker = None,
    channel: filters.Channel = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only list the calls.")] = False,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask first.")] = False,
) -> None:
    """Erase calls from the index for good. A recording itself is not touched."""
    calls, paths = calls_named(names)
    chosen = filters.filters_of(since, until, stream, where, speaker, channel)
    request = Forget(dry_run, calls=calls, paths=paths, **chosen)
    if not (calls or request.has_filters):
        raise typer.BadParameter("name the calls to forget, or give a filter such as --where")
    with options.archive_of(options.places_of(index, rpc), timeout=3600) as archive:
        if request.has_filters and not (dry_run or yes):
            changed = _after_asking(archive, request)
        else:
            changed = archive.ask(request, Changed)
    if dry_run:
        print_lines(map(call_line, changed.calls))
        complain(f"would forget {counted(len(changed.calls), 'call')}")
    else:
        places = {call.call: f" in {call.origin}" if call.origin else "" for call in changed.calls}
        print_lines(printable(f"forgot {call.stream}{places[call.call]}") for call in changed.calls)
    failures = [*map(no_such_call, changed.unknown), *changed.failures]
    if not (changed.calls or calls):
        failures.append("no calls match")
    for line in (*changed.warnings, *failures):
        complain(line)
    raise typer.Exit(1 if failures else 0)


def _after_asking(archive: Archive, request: Forget) -> Changed:
    """Only the calls that were counted in the question go, whatever has come since."""
    found = archive.ask(replace(request, dry_run=True), Changed)
    if not found.calls:
        return found
    for call in found.calls[:_SHOWN_BEFORE_ASKING]:
        typer.echo(call_line(call), err=True)
    try:
        typer.confirm(f"Erase {counted(len(found.calls), 'call')} for good?", abort=True, err=True)
    except typer.Abort:
        complain("nothing was erased; --yes erases without asking")
        raise typer.Exit(1) from None
    ids = [call.call for call in found.calls]
    batches = (ids[n : n + _IDS_IN_A_REQUEST] for n in range(0, len(ids), _IDS_IN_A_REQUEST))
    erased = [archive.ask(Forget(calls=batch), Changed) for batch in batches]
    return Changed.of_all([replace(found, calls=[]), *erased])
