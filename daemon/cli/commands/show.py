"""`phonespot show`."""

import shutil
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from phonespot.cli import options
from phonespot.cli.messages import complain, printable
from phonespot.cli.reports.files import STANDARD_OUTPUT, print_lines, write_file
from phonespot.cli.service import enter_default_folder
from phonespot.errors import PhonespotError
from phonespot.records.spans import Span, parse_span
from phonespot.text_files import as_text

if TYPE_CHECKING:
    from phonespot.index.snapshot import Snapshot

_MARGIN_SECONDS = 0.2
_LONGEST_SECONDS = 600


def _best_hit(snapshot: "Snapshot", query: str) -> Span:
    from phonespot.records.requests import Search
    from phonespot.search.searcher import search

    for hit in search(snapshot, Search(query, limit=1, all=True)).hits:
        if not hit.decision:
            complain(f"no hits for {query!r}; this is its best candidate, at {hit.score:.2f}")
        return Span(hit.stream, hit.start, hit.end, hit.channel)
    raise PhonespotError(f"no hits for {query!r}; name a place instead, as STREAM@START-END")


def show(
    hit: Annotated[
        str,
        typer.Argument(
            help="STREAM@START-END, with #CHANNEL unless 0; or a query, for its best hit."
        ),
    ],
    index: options.Index = None,
    slf: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the lattice as HTK SLF; - prints it.")
    ] = None,
) -> None:
    """Draw the lattice around a hit: which phones were heard, and how surely."""
    from phonespot.cli.reports.lattice_drawing import LEGEND, draw_lattice
    from phonespot.cli.reports.slf import lattice_slf
    from phonespot.index.snapshot import read_index
    from phonespot.search.excerpt import parts_under, steps_of

    snapshot = read_index(index or enter_default_folder())
    for cause in snapshot.damage:
        complain(f"some of the index is left out: {cause}")
    span = parse_span(as_text(hit)) or _best_hit(snapshot, as_text(hit))
    parts = parts_under(snapshot, span, _LONGEST_SECONDS)
    profile, steps = parts.profile, parts.node_steps
    first, end = steps_of(span, profile)
    margin = round(_MARGIN_SECONDS / profile.step_seconds)
    shown = range(max(first - margin, steps[0]), min(end + margin, steps[-1]))
    excerpt = parts.around(shown.start, shown.stop)

    if slf:
        write_file(slf, lattice_slf(excerpt, span.stream).encode())
    if slf != STANDARD_OUTPUT:
        labels = parts.between(first, end).lattice.best_labels()
        heard = " ".join(profile.phones[label - 1] for label in labels)
        drawing = draw_lattice(
            excerpt, shown, range(first, end), shutil.get_terminal_size().columns
        )
        print_lines([f"{printable(str(span))}  /{heard}/", *drawing, "", LEGEND])
    raise typer.Exit(1 if snapshot.damage else 0)
