"""`phonespot relocate`."""

from pathlib import Path
from typing import Annotated

import typer

from phonespot.cli import options
from phonespot.cli.messages import complain, counted


def relocate(
    old: Annotated[Path, typer.Argument(help="The folder or file as it was indexed.")],
    new: Annotated[Path, typer.Argument(help="Where it is now.", exists=True)],
    index: options.Index = None,
    rpc: options.Rpc = None,
) -> None:
    """Say where recordings have moved to, so that they can be played again."""
    if index and rpc:
        raise typer.BadParameter("give --index or --rpc, not both")
    (place,) = options.places_of([index] if index else None, None if rpc is None else [rpc])
    with options.archive_at(place) as archive:
        changed = archive.relocate(old, new)
    for line in changed.warnings:
        complain(line)
    print(f"relocated {counted(len(changed.calls), 'call')}")
    raise typer.Exit(0 if changed.calls else 1)
