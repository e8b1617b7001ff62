"""The options that choose calls, which `search`, `calls` and `forget` share."""

from datetime import datetime
from typing import Annotated, Any

import typer

from phonespot.cli.options import key_and_value, usage_checked
from phonespot.quantities import parse_moment
from phonespot.text_files import as_text


def _option(metavar: str, meaning: str, **more: Any) -> Any:
    return typer.Option(metavar=metavar, help=meaning, rich_help_panel="Filters", **more)


_MOMENT = usage_checked(parse_moment)
_SINCE = "Only from this time on: 2025-03-01, 2025-03-01T09:30Z, or an age such as 2h."
Since = Annotated[datetime | None, _option("TIME", _SINCE, parser=_MOMENT)]
Until = Annotated[datetime | None, _option("TIME", "Only before this time.", parser=_MOMENT)]
Stream = Annotated[
    str | None, _option("NAME", "Only this stream, named as in hits.", parser=as_text)
]
Where = Annotated[
    list[str] | None,
    _option("KEY=GLOB", "Only calls with this tag, such as to=20*. Repeat a key for either value."),
]
Speaker = Annotated[str | None, _option("NAME", "Only this speaker's channel.", parser=as_text)]
Channel = Annotated[int | None, _option("N", "Only this channel, counted from 0.", min=0)]


def filters_of(
    since: datetime | None,
    until: datetime | None,
    stream: str | None,
    where: list[str] | None,
    speaker: str | None,
    channel: int | None,
) -> dict[str, Any]:
    """As the fields of a request."""
    if since and until and since >= until:
        raise typer.BadParameter("--since must be earlier than --until")
    patterns: dict[str, list[str]] = {}
    for text in where or []:
        key, pattern = key_and_value(text, "--where")
        if not pattern:
            raise typer.BadParameter(f"{text!r} has no value; * is any", param_hint="--where")
        patterns.setdefault(key, []).append(pattern)
    times = {"since": since, "until": until}
    return {**times, "stream": stream, "where": patterns, "speaker": speaker, "channel": channel}
