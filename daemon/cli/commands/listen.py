"""`phonespot listen`."""

from collections.abc import Iterator
from typing import Annotated

import msgspec
import typer

from phonespot.cli import options
from phonespot.cli.reports.text import alert_line
from phonespot.cli.service import default_endpoint
from phonespot.records.results import Event
from phonespot.rpc.client import Client
from phonespot.rpc.subscriber import every_event, published_events
from phonespot.text_files import as_text


def _print(events: Iterator[Event], as_json: bool) -> None:
    for event in events:
        line = f"{event.seq}  {alert_line(event)}"
        print(msgspec.json.encode(event).decode() if as_json else line, flush=True)


def listen(
    rpc: options.Rpc = None,
    events: Annotated[
        str | None,
        typer.Option(metavar="ENDPOINT", help="The PUB socket.", show_default="the daemon's"),
    ] = None,
    after: Annotated[
        int | None, typer.Option(min=0, metavar="SEQ", help="Start with the events after this one.")
    ] = None,
    name: Annotated[
        str | None,
        typer.Option(
            "--name", metavar="NAME", help="Go on where the last listener of this name stopped."
        ),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Print alerts as they are raised."""
    if events and not rpc and after is None and name is None:
        _print(published_events(events), as_json)
    else:
        with Client(rpc or default_endpoint()) as client:
            _print(every_event(client, events, after, name and as_text(name)), as_json)
