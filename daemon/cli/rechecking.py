"""The options of the recheck, and its progress."""

import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, TypeVar

import typer
from msgspec.structs import replace

from phonespot.defaults import RECHECK_MODEL
from phonespot.engine.archive import Archive
from phonespot.limits import MAX_RECHECK_BUDGET, RECHECK_BUDGET
from phonespot.records.calls import Calls
from phonespot.records.requests import ListCalls, Search
from phonespot.records.results import SearchResult

_Answer = TypeVar("_Answer", SearchResult, Calls)
_PANEL, _FIRST_ROUND, _SHOWN_LINES = "Listening again", 6, 15

Recheck = Annotated[
    bool | None,
    typer.Option(
        "--recheck/--no-recheck",
        help="Have a heavier model listen again to doubtful matches.",
        show_default=False,
        rich_help_panel=_PANEL,
    ),
]
Model = Annotated[
    str | None,
    typer.Option(
        metavar="NAME_OR_FOLDER",
        help="A Whisper model, on Hugging Face or here.",
        show_default=f"{RECHECK_MODEL}, or its .en for English",
        rich_help_panel=_PANEL,
    ),
]
Budget = Annotated[
    int | None,
    typer.Option(
        min=1,
        max=MAX_RECHECK_BUDGET,
        metavar="N",
        help="The most matches of a phrase to listen to.",
        show_default=str(RECHECK_BUDGET),
        rich_help_panel=_PANEL,
    ),
]


def is_asked(
    recheck: bool | None, model: str | None, budget: int | None, places: Sequence[Path | str]
) -> bool | None:
    """Its other options imply it. None leaves it to the daemon."""
    if model is not None and not (model and any(isinstance(place, Path) for place in places)):
        cause = "a daemon uses the one that it was started with" if model else "it is empty"
        raise typer.BadParameter(cause, param_hint="--recheck-model")
    return True if recheck is None and (model or budget) else recheck


def ask_with_progress(
    archive: Archive,
    request: Search | ListCalls,
    reply: type[_Answer],
    lines_of: Callable[[_Answer], list[str]],
    frames: Sequence[bytes] = (),
) -> _Answer:
    """A terminal sees the answer without the recheck at once, and then with ever larger budgets.

    Each round pays only for the matches that are new in it.
    """
    if not (request.recheck and sys.stderr.isatty()):
        return archive.ask(request, reply, frames)
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    console, budget = Console(stderr=True), request.recheck_budget or RECHECK_BUDGET
    reaches_further = budget > RECHECK_BUDGET  # to fainter matches, which no round has counted
    with Live(console=console, transient=True, auto_refresh=False, redirect_stdout=False) as live:
        answer: _Answer = archive.ask(replace(request, recheck=False), reply, frames)
        done, progress = 0, "rechecking"
        while True:
            lines = [*lines_of(answer)[:_SHOWN_LINES], progress]
            live.update(Text("\n".join(lines), no_wrap=True, overflow="ellipsis"), refresh=True)
            done = min(done + max(_FIRST_ROUND, done // 2), budget)
            answer = archive.ask(replace(request, recheck_budget=done), reply, frames)
            if done == budget or not (answer.unchecked or reaches_further):
                return answer
            progress = f"rechecking: {done} of {min(done + answer.unchecked, budget)} matches"
