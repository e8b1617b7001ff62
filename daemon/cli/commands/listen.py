"""`phonespot listen`."""

import logging
from collections.abc import Iterator
from typing import Annotated

import msgspec
import typer

from phonespot.cli import options
from phonespot.cli.messages import show_log
from phonespot.cli.reports.text import hit_line
from phonespot.records.results import Event
from phonespot.rpc.client import Client
from phonespot.rpc.subscriber import every_event, published_events


def _print(events: Iterator[Event], as_json: bool) -> None:
    for event in events:
        line = msgspec.json.encode(event).decode() if as_json else f"{event.seq}  {hit_line(event)}"
        print(line, flush=True)


def listen(
    rpc: options.Rpc = None,
    events: Annotated[
        str | None,
        typer.Option(metavar="ENDPOINT", help="The PUB socket.", show_default="the daemon's"),
    ] = None,
    after: Annotated[
        int | None, typer.Option(min=0, metavar="SEQ", help="Start with the events after this one.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Print the hits on watched queries as they are said."""
    show_log(logging.WARNING)
    if events and not rpc and after is None:
        _print(published_events(events), as_json)
    else:
        with Client(rpc) as client:
            _print(every_event(client, events, after), as_json)
