"""`phonespot adapt`."""

import re
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from phonespot.cli import options
from phonespot.errors import PhonespotError
from phonespot.extras import how_to_add

_CODE = re.compile(r"[a-z]{2,3}(-[A-Za-z0-9]+)*")
_TRAINING_MODULES = ("torch", "scipy", "rapidfuzz", "jieba")


def adapt(
    pack: Annotated[Path, typer.Argument(help="A new folder, to give to --lang afterwards.")],
    lang: Annotated[
        str,
        typer.Option(
            metavar="CODE", help="The pack to start from or, with --spelling, the new code."
        ),
    ],
    spelling: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A new language's spelling table.")
    ] = None,
    calls: Annotated[
        Path | None,
        typer.Option(
            metavar="SET",
            help="A folder with audio/ and text.tsv; or with no text, recordings or an index.",
        ),
    ] = None,
    updates: Annotated[
        int | None,
        typer.Option(min=1, help="How long to train on SET.", show_default="about three passes"),
    ] = None,
    recheck_model: Annotated[
        str | None,
        typer.Option(
            metavar="NAME_OR_FOLDER", help="The Whisper model that labels SET, if it has no text."
        ),
    ] = None,
) -> None:
    """Make a pack for a new language, or tune a pack to your own calls."""
    if not spelling and not calls:
        raise typer.BadParameter("give --spelling for a new language, --calls to train on, or both")
    if (updates or recheck_model) and not calls:
        option = "--updates" if updates else "--recheck-model"
        raise typer.BadParameter(f"{option} needs --calls to train on")
    if spelling and not _CODE.fullmatch(lang):
        raise typer.BadParameter(f"{lang!r} is no code such as nl or pt-BR", param_hint="--lang")
    if calls and not all(map(find_spec, _TRAINING_MODULES)):
        raise PhonespotError(f"--calls needs the training tools: {how_to_add('train')}")
    start = None if spelling else options.pack_for(lang)

    from phonespot.tools.training.new_pack import copy_pack, new_folder, pack_from_table

    with new_folder(pack) as folder:
        if spelling:
            pack_from_table(spelling, lang, folder)
        elif start:
            copy_pack(start, folder)
        if calls:
            from phonespot.tools.training.fine_tuning import fine_tune

            fine_tune(folder, calls, updates, recheck_model)
    print(f"made {pack}; use it with --lang {pack if pack.parent.name else f'./{pack}'}")
