"""`phonespot evaluate`."""

import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import msgspec
import typer

from phonespot.cli import options
from phonespot.cli.messages import complain
from phonespot.errors import PhonespotError
from phonespot.extras import how_to_add
from phonespot.records.requests import Search

if TYPE_CHECKING:
    from phonespot.tools.evaluation.reference import Reference
    from phonespot.tools.evaluation.searching import Findings


def _file(help_text: str) -> object:
    return typer.Option(metavar="FILE", help=help_text)


def _pattern(text: str) -> re.Pattern[str]:
    try:
        return re.compile(text)
    except re.error as error:
        raise typer.BadParameter(f"{text}: {error}", param_hint="--group") from error


def _search_options(limit: int, method: str | None, threshold: str | None) -> Search:
    from phonespot.search.searcher import checked_settings

    wanted = Search(limit=limit, all=True, method=method or None, threshold=threshold or None)
    try:
        checked_settings(wanted)
    except PhonespotError as error:
        raise typer.BadParameter(str(error)) from error
    return wanted


def _search(
    reference: "Reference", index: Path | None, audio: Path | None, lang: str, wanted: Search
) -> "Findings":
    """An index that exists is only read."""
    from phonespot.cli.commands.index import index as index_command
    from phonespot.tools.evaluation.searching import audio_files, search_set

    with tempfile.TemporaryDirectory(prefix="phonespot-") as scratch:
        index = index or Path(scratch, "index")
        if not index.exists() or (index.is_dir() and not any(index.glob("*"))):
            if not audio:
                raise typer.BadParameter("give --hits, an --index that exists, or --audio")
            files = list(audio_files(reference, audio).values())
            # It always ends by exiting. The search reports any recording that failed.
            with suppress(typer.Exit):
                index_command(paths=files, index=index, lang=lang)
        return search_set(reference, index, wanted)


def _check_outputs(plot: Path | None, kwslist: Path | None) -> None:
    """Before the work, which may take hours."""
    for path in filter(None, (plot, kwslist)):
        if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
            raise PhonespotError(f"{path} cannot be written; name a file in a writable folder")
    if plot:
        if not find_spec("matplotlib"):
            raise PhonespotError(f"--plot needs matplotlib: {how_to_add('plots')}")
        from phonespot.tools.evaluation.plots import check_format

        check_format(plot)


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise PhonespotError(f"{path}: {error.strerror or error}") from error


def evaluate(
    folder: Annotated[
        Path | None,
        typer.Argument(metavar="[SET]", help="A folder with audio/, text.tsv and keywords.txt."),
    ] = None,
    keywords: Annotated[Path | None, _file("Keywords to use instead of the set's.")] = None,
    ecf: Annotated[Path | None, _file("Instead of SET: NIST's list of excerpts.")] = None,
    kwlist: Annotated[Path | None, _file("Instead of SET: NIST's list of keywords.")] = None,
    rttm: Annotated[Path | None, _file("Instead of SET: NIST's word times.")] = None,
    audio: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The recordings.", show_default="SET/audio")
    ] = None,
    hits: Annotated[
        Path | None, _file("Score these (JSON lines or KWSList); do not search.")
    ] = None,
    index: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The index to search; made if it does not exist."),
    ] = None,
    lang: options.Language = "en",
    limit: Annotated[
        int | None, typer.Option(min=1, help="Hits for each keyword.", show_default="1000")
    ] = None,
    method: Annotated[str | None, typer.Option(metavar="NAME", help="As for search.")] = None,
    threshold: Annotated[str | None, typer.Option(metavar="RULE", help="As for search.")] = None,
    group: Annotated[
        str | None,
        typer.Option(metavar="REGEX", help="Add figures for each match in the recordings' ids."),
    ] = None,
    plot: Annotated[Path | None, _file("Draw precision-recall and DET curves.")] = None,
    kwslist: Annotated[Path | None, _file("Write the hits as NIST's KWSList.")] = None,
    as_json: options.Json = False,
) -> None:
    """Measure how well keywords are found in recordings that have transcripts."""
    from phonespot.tools.evaluation import breakdown, cautions, markdown
    from phonespot.tools.evaluation.hit_files import read_hits
    from phonespot.tools.evaluation.judging import judge
    from phonespot.tools.evaluation.kwslist import format_kwslist
    from phonespot.tools.evaluation.nist import read_nist
    from phonespot.tools.evaluation.searching import HITS_PER_KEYWORD, Findings
    from phonespot.tools.evaluation.set_folder import AUDIO_FOLDER, read_set
    from phonespot.tools.evaluation.traits import traits_of

    if hits and (index or audio or limit or method or threshold):
        raise typer.BadParameter(
            "--hits replaces the search; drop --index, --audio, --limit, --method and --threshold"
        )
    wanted = _search_options(limit or HITS_PER_KEYWORD, method, threshold)
    pattern = None if group is None else _pattern(group)
    language = options.pack_for(lang).profile.language
    _check_outputs(plot, kwslist)
    if folder and not (ecf or kwlist or rttm):
        reference, audio = read_set(folder, keywords), audio or folder / AUDIO_FOLDER
    elif ecf and kwlist and rttm and not (folder or keywords):
        reference = read_nist(ecf, kwlist, rttm)
    else:
        raise typer.BadParameter("give either SET [--keywords], or --ecf, --kwlist and --rttm")
    groups = breakdown.groups_of(reference, pattern) if pattern else {}
    for caution in cautions.keyword_cautions(reference):
        complain(caution)

    if hits:
        found = Findings(read_hits(hits, reference))
    else:
        found = _search(reference, index, audio, lang, wanted)
    for caution in cautions.hit_cautions(reference, found.hits):
        complain(caution)
    for fault in found.faults:
        complain(f"the hits are partial: {fault}")

    judgements, traits = judge(reference, found.hits), traits_of(reference.keywords, language)
    rows = [
        *breakdown.keyword_rows(reference, judgements, traits),
        *breakdown.group_rows(groups, found.hits),
    ]
    if as_json:
        print(msgspec.json.Encoder().encode_lines(rows).decode(), end="")
    else:
        print(markdown.report(rows))
    if kwslist:
        source = (kwlist or keywords or Path("keywords.txt")).name
        with _writing(kwslist):
            kwslist.write_bytes(
                format_kwslist(reference, found.hits, traits, found.seconds, source, language)
            )
    if plot:
        from phonespot.tools.evaluation.plots import draw_curves

        with _writing(plot):
            draw_curves(reference, judgements).savefig(plot)
    raise typer.Exit(1 if found.faults else 0)
