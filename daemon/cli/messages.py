"""What goes to standard error."""

import logging
import sys

from phonespot.text_files import printable as printable


def complain(message: object) -> None:
    print(f"phonespot: {printable(str(message))}", file=sys.stderr)


def show_log() -> None:
    logging.basicConfig(format="phonespot: %(message)s", level=logging.WARNING)
    logging.getLogger("phonespot.engine.compiling").setLevel(logging.INFO)  # its progress


def spoken_length(seconds: float) -> str:
    if seconds >= 3600:
        return f"{seconds / 3600:.2f} h"
    return f"{seconds / 60:.1f} min" if seconds >= 60 else f"{seconds:.1f} s"


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count} {noun if count == 1 else plural or f'{noun}s'}"
