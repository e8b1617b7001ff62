"""The progress bar of `phonespot index`."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from phonespot.cli.messages import spoken_length

_REFRESH_SECONDS = 0.1


@contextmanager
def progress_bar(files: int) -> Iterator[Callable[[int, float], None]]:
    """Gives a function that adds files and seconds of audio to what is done."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    console, seconds = Console(stderr=True, soft_wrap=True), 0.0
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    is_hidden, shown = not sys.stderr.isatty(), 0.0
    # No thread refreshes it, since jobs are forked while it shows.
    with Progress(
        *columns, console=console, transient=True, auto_refresh=False, disable=is_hidden
    ) as bar:
        task = bar.add_task("starting", total=files)

        def advance(more_files: int, more_seconds: float) -> None:
            nonlocal seconds, shown
            seconds += more_seconds
            bar.update(task, advance=more_files, description=f"{spoken_length(seconds)} heard")
            if time.monotonic() - shown > _REFRESH_SECONDS:
                shown = time.monotonic()
                bar.refresh()

        yield advance
