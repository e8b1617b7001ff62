"""`phonespot verify`."""

from contextlib import closing
from typing import Annotated

import typer

from phonespot.cli import options
from phonespot.cli.messages import complain, spoken_length
from phonespot.cli.service import enter_default_folder


def verify(
    index: options.Index = None,
    drop_damaged: Annotated[
        bool,
        typer.Option("--drop-damaged", help="Delete damaged files, and the speech in them."),
    ] = False,
) -> None:
    """Check every file of an index, and name those that are damaged."""
    from phonespot.engine.stores import Stores
    from phonespot.engine.view import check_stores
    from phonespot.index.manifest import read_manifest

    folder = index or enter_default_folder()
    if drop_damaged:
        read_manifest(folder)  # a mistyped folder must not become an index
        with closing(Stores(folder)) as stores:
            for name in stores.drop_damaged():
                complain(f"dropped {folder / name}")
    state = check_stores(folder)
    for cause in state.damage:
        complain(cause)
    if state.damage:
        raise typer.Exit(1)
    print(f"{folder} is sound: {state.streams} streams, {spoken_length(state.seconds)} of audio")
