"""`phonespot calls`."""

import os
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import msgspec
import typer

from phonespot.catalogue.times import zone_named
from phonespot.cli import filters, options, rechecking, search_options
from phonespot.cli.messages import complain
from phonespot.cli.reports.files import STANDARD_OUTPUT, print_lines, write_csv, write_file
from phonespot.cli.reports.text import call_line, count_chart
from phonespot.errors import RequestError
from phonespot.lexicon_file import read_lexicon
from phonespot.records.calls import Calls
from phonespot.records.requests import ListCalls
from phonespot.records.tables import calls_csv, counts_csv
from phonespot.text_files import as_text


def _own_zone() -> str | None:
    """So that a daemon elsewhere counts the same days as --since means here."""
    with suppress(RequestError):
        return name if zone_named(name := os.environ.get("TZ")) else None
    return None


def _lines(result: Calls) -> list[str]:
    chart = count_chart(result.counts, shutil.get_terminal_size().columns)
    return [*map(call_line, result.calls), *chart]


def calls(
    index: options.Indexes = None,
    rpc: options.Endpoints = None,
    timeout: search_options.Timeout = 600,
    said: Annotated[
        list[str] | None, typer.Option(metavar="QUERY", help="Only calls in which this was said.")
    ] = None,
    not_said: Annotated[
        list[str] | None, typer.Option(metavar="QUERY", help="Only calls in which it was not.")
    ] = None,
    count_by: Annotated[
        str | None, typer.Option(metavar="day|week|TAG", help="Count the calls; do not list them.")
    ] = None,
    since: filters.Since = None,
    until: filters.Until = None,
    stream: filters.Stream = None,
    where: filters.Where = None,
    speaker: filters.Speaker = None,
    channel: filters.Channel = None,
    limit: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Only the first so many.")
    ] = None,
    newest_first: Annotated[
        bool, typer.Option("--newest-first", help="Reverse the order.")
    ] = False,
    threshold: search_options.Threshold = None,
    lexicon: search_options.Lexicon = None,
    as_json: options.Json = False,
    csv: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write CSV; - prints it.")
    ] = None,
    recheck: rechecking.Recheck = None,
    recheck_model: rechecking.Model = None,
    recheck_budget: rechecking.Budget = None,
) -> None:
    """List or count calls, by their time and tags, and by what was or was not said."""
    if as_json and csv:
        raise typer.BadParameter("give --json or --csv, not both")
    places = options.places_of(index, rpc)
    request = ListCalls(
        said=[*map(as_text, said or [])],
        not_said=[*map(as_text, not_said or [])],
        count_by=count_by and as_text(count_by),
        timezone=_own_zone(),
        limit=limit,
        newest_first=newest_first,
        threshold=threshold and as_text(threshold),
        lexicon=read_lexicon(lexicon) if lexicon else {},
        recheck=rechecking.is_asked(recheck, recheck_model, recheck_budget, places),
        recheck_budget=recheck_budget,
        **filters.filters_of(since, until, stream, where, speaker, channel),
    )
    with options.archive_of(places, timeout, recheck_model) as archive:
        result = rechecking.ask_with_progress(archive, request, Calls, _lines)

    if csv:
        write_csv(csv, counts_csv(count_by, result.counts) if count_by else calls_csv(result.calls))
    elif as_json:
        lines = msgspec.json.Encoder().encode_lines([*result.calls, *result.counts])
        write_file(STANDARD_OUTPUT, lines)
    else:
        print_lines(_lines(result))
    for warning in result.warnings:
        complain(warning)
    for cause in result.damage:
        complain(f"the list is partial: {cause}")
    if not (result.calls or result.counts):
        complain("no calls match")
    elif unsure := sum(bool(call.unsure) for call in result.calls):
        complain(f"{unsure} of the {len(result.calls)} calls are unsure; listen before you act")
    raise typer.Exit(1 if result.damage else 0)
