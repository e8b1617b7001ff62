"""`phonespot forget`."""

import logging
from typing import Annotated

import typer

from phonespot.cli import options
from phonespot.cli.messages import complain, printable, show_log
from phonespot.errors import PhonespotError
from phonespot.text_files import as_text


def forget(
    stream: Annotated[str, typer.Argument(help="A live stream's id or a file's path, as in hits.")],
    index: options.Indexes = None,
    rpc: options.Endpoints = None,
) -> None:
    """Erase a call from the index and from its files. A recording itself is not touched."""
    show_log(logging.WARNING)
    name, places = as_text(stream), options.places_of(index, rpc)
    absences, is_sure = [], True
    for place in places:
        where = f" in {as_text(place)}" if len(places) > 1 else ""
        try:
            with options.archive_at(place) as archive:
                archive.forget(name)
        except PhonespotError as error:
            if error.code == "bad_stream":
                absences.append(error)
            else:
                complain(f"it may still be{where}: {error}" if where else error)
                is_sure = False
        else:
            print(printable(f"forgot {name}{where}"))
    if len(absences) == len(places):
        raise absences[0]
    raise typer.Exit(0 if is_sure else 1)
