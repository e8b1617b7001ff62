"""Search of the commands that take a query."""

from pathlib import Path
from typing import Annotated

import typer

from phonespot.cli.options import LANGUAGES

Timeout = Annotated[
    int, typer.Option(min=1, max=86_400, metavar="SECONDS", help="How long a daemon may take.")
]
Language = Annotated[
    str | None,
    typer.Option("--lang", metavar="CODE", help=f"Only speech in this language: {LANGUAGES}."),
]
Threshold = Annotated[
    str | None,
    typer.Option(
        metavar="RULE",
        help="How to decide: likely, twv, mixture, or the lowest score.",
        show_default="likely",
    ),
]
Lexicon = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Your own pronunciations, one a line: Nguyen /ŋ w ɪ n/."),
]
