"""The `phonespot` command.

Each command imports what it needs when it runs, so one that only talks to a daemon loads no numba.
"""

import atexit
import gc
import os
import pkgutil
import resource
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from importlib import import_module
from importlib.metadata import version
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from phonespot.cli import commands
from phonespot.cli.messages import complain, show_log
from phonespot.cli.output import open_standard_output
from phonespot.errors import PhonespotError, RequestError

_OPEN_FILES = 65_536
_OBJECTS_BETWEEN_COLLECTIONS = 20_000  # at Python's 700, a fifth of a start is spent collecting


def _usage_checked(command: Callable[..., None]) -> Callable[..., None]:
    """A request that is refused as such was made from wrong arguments."""

    @wraps(command)
    def checked(*arguments: object, **options: object) -> None:
        try:
            command(*arguments, **options)
        except PhonespotError as error:
            if error.code == RequestError.code:
                raise typer.BadParameter(str(error)) from error
            raise

    return checked


class _PlainFlags:
    """Typer would show <bool> beside each flag, as if it took a value."""

    def get_params(self, context: Any) -> Any:
        parameters = super().get_params(context)  # type: ignore[misc]
        for each in parameters:
            if getattr(each, "is_flag", False):
                each.metavar = ""
        return parameters


class _Command(_PlainFlags, TyperCommand):
    pass


class _Group(_PlainFlags, TyperGroup):
    pass


app = typer.Typer(
    cls=_Group, add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False
)
for module in pkgutil.iter_modules(commands.__path__):
    command = vars(import_module(f"{commands.__name__}.{module.name}"))[module.name]
    if isinstance(command, typer.Typer):
        for each in command.registered_commands:
            each.callback, each.cls = each.callback and _usage_checked(each.callback), _Command
        app.add_typer(command, name=module.name, cls=_Group)
    else:
        app.command(cls=_Command)(_usage_checked(command))


def _show_version(is_asked: bool) -> None:
    if is_asked:
        print(f"phonespot {version('phonespot')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Find any word, name or phrase in telephone speech, live or in the archive."""


def _allow_many_files() -> None:
    """Each segment is an open file, and the usual limit of 1024 is there only for select()."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    with suppress(ValueError, OSError):
        wanted = _OPEN_FILES if hard == resource.RLIM_INFINITY else min(hard, _OPEN_FILES)
        if 0 <= soft < wanted:
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def main() -> None:
    _allow_many_files()
    atexit.register(gc.freeze)  # collecting numba's objects would add a quarter second to the exit
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # see phonespot.blas
    open_standard_output()
    show_log()
    try:
        app(prog_name="phonespot")
    except PhonespotError as error:
        complain(error)
        sys.exit(1)
