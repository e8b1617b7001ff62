"""`phonespot keygen`."""

from pathlib import Path
from typing import Annotated

import typer

from phonespot.cli.messages import printable
from phonespot.defaults import default_client_key
from phonespot.rpc.keys import make_key_files


def keygen(
    name: Annotated[
        Path | None,
        typer.Argument(
            help="Write NAME.key and NAME.key_secret.",
            show_default=str(default_client_key().with_suffix("")),
        ),
    ] = None,
) -> None:
    """Make a CURVE key pair, for a daemon or for a client."""
    public, secret = make_key_files(name or default_client_key().with_suffix(""))
    print(f"public  {printable(str(public))}")
    print(f"secret  {printable(str(secret))}")
