"""`phonespot token`."""

from enum import StrEnum
from typing import Annotated

import typer

from phonespot.cli import options
from phonespot.cli.messages import complain
from phonespot.cli.reports.files import print_lines
from phonespot.cli.service import enter_default_folder
from phonespot.errors import PhonespotError


class Action(StrEnum):
    add = "add"
    list = "list"
    revoke = "revoke"


class Role(StrEnum):
    viewer = "viewer"
    admin = "admin"
    audio = "audio"


def token(
    action: Action,
    name: Annotated[str | None, typer.Argument(help="Whose it is. The log uses this name.")] = None,
    role: Annotated[
        Role, typer.Option(help="Search and listen; also change and erase; or only send audio.")
    ] = Role.viewer,
    index: options.Index = None,
) -> None:
    """Add, list or revoke the tokens of the console and the HTTP API. They hold at once."""
    from phonespot.web.tokens import Tokens

    if (name is None) != (action == Action.list):
        raise typer.BadParameter("`add` and `revoke` take a NAME, and `list` does not")
    if not (folder := index or enter_default_folder()).is_dir():
        raise PhonespotError(f"there is no index at {folder}; give the daemon's with --index")
    tokens = Tokens(folder)
    if name is None:
        print_lines(f"{each.role:6}  {each.made}  {each.name}" for each in tokens.all())
    elif action == Action.add:
        print_lines([tokens.add(name, role.value)])
        complain("keep this token now: only its hash is stored")
    else:
        tokens.revoke(name)
