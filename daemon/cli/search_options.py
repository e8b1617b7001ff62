"""Search of the commands that take a query."""

from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Annotated

import typer

from phonespot.cli.options import LANGUAGES, usage_checked
from phonespot.quantities import parse_duration
from phonespot.text_files import as_text


def parse_moment(text: str) -> datetime:
    """An age, or an ISO 8601 date or time, which is local unless it has a zone."""
    try:
        if text[-1:] in "smhdwy":
            return datetime.now(UTC) - timedelta(seconds=parse_duration(text))
        return datetime.fromisoformat(text.upper()).astimezone(UTC)
    except (ValueError, OverflowError):
        raise ValueError(
            f"{text!r} is neither an age such as 2h nor a time such as 2025-03-01T09:30"
        ) from None


Timeout = Annotated[
    int, typer.Option(min=1, max=86_400, metavar="SECONDS", help="How long a daemon may take.")
]
Language = Annotated[
    str | None,
    typer.Option("--lang", metavar="CODE", help=f"Only speech in this language: {LANGUAGES}."),
]
Since = Annotated[
    datetime | None,
    typer.Option(
        parser=usage_checked(parse_moment),
        metavar="TIME",
        help="Only from this time on: 2025-03-01, 2025-03-01T09:30Z, or an age such as 2h.",
    ),
]
Until = Annotated[
    datetime | None,
    typer.Option(parser=usage_checked(parse_moment), metavar="TIME", help="Only before this time."),
]
Stream = Annotated[
    str | None,
    typer.Option(parser=as_text, metavar="NAME", help="Only in this stream, named as in hits."),
]
Lexicon = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Your own pronunciations, one a line: Nguyen /ŋ w ɪ n/."),
]
