"""`phonespot search`."""

import math
import os
from pathlib import Path
from typing import Annotated

import typer
from msgspec.structs import replace

from phonespot.cli import filters, options, rechecking, search_options
from phonespot.cli.examples import spoken_search
from phonespot.cli.reports.bundle import CONTEXT_SECONDS, Bundle
from phonespot.cli.reports.files import STANDARD_OUTPUT
from phonespot.cli.search_run import SearchRun
from phonespot.errors import PhonespotError
from phonespot.lexicon_file import read_lexicon
from phonespot.records.requests import Search
from phonespot.records.spans import MAX_EXAMPLES
from phonespot.search.methods import DEFAULT_METHOD, METHOD_NAMES
from phonespot.text_files import as_text, read_queries

Example = Annotated[
    list[str] | None,
    typer.Option(
        metavar="AUDIO",
        help="A spoken query: a file, or STREAM@START-END in the index. Several combine.",
    ),
]
Method = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help=f"How to match: {', '.join(METHOD_NAMES)}.",
        show_default=DEFAULT_METHOD,
    ),
]
Clips = Annotated[Path | None, typer.Option(metavar="DIR", help="Cut each hit out as a WAV file.")]
Context = Annotated[
    float,
    typer.Option(min=0, max=60, metavar="SECONDS", help="Audio on each side of a hit in its clip."),
]
Html = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Write a page that plays each hit.")
]
Csv = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Write the hits as CSV; - prints it.")
]
Labels = Annotated[Path | None, typer.Option(metavar="DIR", help="Write Audacity label tracks.")]


def _texts(typed: list[str], file: Path | None) -> list[str]:
    texts = [*map(as_text, typed), *(read_queries(file) if file else [])]
    if file and not texts:
        raise PhonespotError(f"{file} holds no queries")
    return list(dict.fromkeys(texts))


def _language_code(language: str) -> str:
    if os.sep in language:
        return options.pack_for(language).profile.language
    return as_text(language)


def _refuse_clashes(outputs: list[Path | None], inputs: list[str | Path | None]) -> None:
    taken = {os.path.realpath(path) for path in inputs if path and Path(path) != STANDARD_OUTPUT}
    for path in filter(None, outputs):
        if os.path.realpath(path) in taken:
            raise typer.BadParameter(f"{path} is given twice; each output needs a place of its own")
        taken.add(os.path.realpath(path))


def search(
    query: Annotated[
        list[str] | None,
        typer.Argument(
            help="Words, phrases or /IPA/, with AND, OR, NOT, NEAR/n, @speaker. Quote each query."
        ),
    ] = None,
    index: options.Indexes = None,
    rpc: options.Endpoints = None,
    timeout: search_options.Timeout = 120,
    queries: Annotated[
        Path | None, typer.Option(metavar="FILE", help="More queries, one a line.")
    ] = None,
    example: Example = None,
    lang: search_options.Language = None,
    lexicon: search_options.Lexicon = None,
    since: filters.Since = None,
    until: filters.Until = None,
    stream: filters.Stream = None,
    where: filters.Where = None,
    speaker: filters.Speaker = None,
    channel: filters.Channel = None,
    method: Method = None,
    threshold: search_options.Threshold = None,
    include_rejected: Annotated[
        bool, typer.Option("--all", help="Add the ranked candidates decided no.")
    ] = False,
    limit: Annotated[int | None, typer.Option(min=1, help="Hits for each query.")] = None,
    as_json: options.Json = False,
    csv: Csv = None,
    labels: Labels = None,
    clips: Clips = None,
    html: Html = None,
    context: Context = CONTEXT_SECONDS,
    recheck: rechecking.Recheck = None,
    recheck_model: rechecking.Model = None,
    recheck_budget: rechecking.Budget = None,
) -> None:
    """Print the hits for each query, best first."""
    if not (query or queries or example):
        raise typer.BadParameter("give a query, a file of them with --queries, or an --example")
    if math.isnan(context):
        raise typer.BadParameter("it is not a number", param_hint="--context")
    if example and len(example) > MAX_EXAMPLES:
        raise typer.BadParameter(f"give at most {MAX_EXAMPLES}", param_hint="--example")
    _refuse_clashes(
        [STANDARD_OUTPUT if as_json else None, csv, html], [queries, lexicon, *(example or [])]
    )

    bundle = Bundle(csv, labels, clips, html, context)
    prints_file = STANDARD_OUTPUT in (csv, html)
    run = SearchRun(None if prints_file else "json" if as_json else "text", bundle)
    texts = _texts(query or [], queries)
    places = options.places_of(index, rpc)
    shared = Search(
        lang=lang and _language_code(lang),
        limit=limit,
        all=include_rejected,
        method=method and as_text(method),
        threshold=threshold and as_text(threshold),
        lexicon=read_lexicon(lexicon) if lexicon else {},
        sources=bundle.needs_audio,
        recheck=rechecking.is_asked(recheck, recheck_model, recheck_budget, places),
        recheck_budget=recheck_budget,
        **filters.filters_of(since, until, stream, where, speaker, channel),
    )
    requests = [(replace(shared, query=text), list[bytes]()) for text in texts]
    if example:
        with run.attempt():
            requests.append(spoken_search(example, shared))

    try:
        archive = options.archive_of(places, timeout, recheck_model)
        for request, audio in requests:
            if run.has_readers:
                run.ask(archive, request, audio)
        status = run.finish(archive)
        archive.close()  # not after Ctrl-C, when a thread may still be waiting on a socket
    except PhonespotError as error:
        if error.code == "bad_lexicon":
            raise PhonespotError(f"{lexicon}: {error}") from error
        raise
    raise typer.Exit(status)
