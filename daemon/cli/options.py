"""Search that several commands share."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from phonespot import local
from phonespot.cli.languages import language_list, shipped_packs
from phonespot.cli.service import default_place
from phonespot.defaults import default_index, default_rpc
from phonespot.engine.archive import Archive
from phonespot.engine.arguments import texts_of
from phonespot.quantities import parse_duration, parse_size
from phonespot.records.calls import Details
from phonespot.rpc.client import Client
from phonespot.text_files import as_text

if TYPE_CHECKING:
    from phonespot.models.pack import Pack

_Value = TypeVar("_Value")


def usage_checked(parse: Callable[[str], _Value]) -> Callable[[str], _Value]:
    def checked(text: str) -> _Value:
        try:
            return parse(text)
        except ValueError as error:
            raise typer.BadParameter(str(error)) from error

    return checked


Index = Annotated[
    Path | None,
    typer.Option("--index", metavar="DIR", help="The index.", show_default=str(default_index())),
]
Rpc = Annotated[
    str | None,
    typer.Option(metavar="ENDPOINT", help="The daemon's socket.", show_default=default_rpc()),
]
Indexes = Annotated[
    list[Path] | None,
    typer.Option(
        "--index",
        metavar="DIR",
        help="The index. Give several, and daemons too, to treat them as one.",
        show_default=str(default_index()),
    ),
]
Endpoints = Annotated[
    list[str] | None,
    typer.Option(metavar="ENDPOINT", help=f"A daemon's socket, such as {default_rpc()}."),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, one object a line.")]
LANGUAGES = f"{language_list(shipped_packs())}, or the folder of a pack of your own"
LANGUAGE_HELP = f"The language spoken: {LANGUAGES}."
Language = Annotated[str, typer.Option("--lang", metavar="CODE", help=LANGUAGE_HELP)]
Keep = Annotated[
    float | None,
    typer.Option(
        parser=usage_checked(parse_duration),
        metavar="AGE",
        help="Drop speech that was indexed longer ago than this, such as 30d.",
    ),
]
MaxSize = Annotated[
    float | None,
    typer.Option(
        parser=usage_checked(parse_size),
        metavar="SIZE",
        help="Drop the oldest speech to stay within this, such as 2G.",
    ),
]
Speakers = Annotated[
    str | None,
    typer.Option(metavar="NAMES", help="Who is on each channel of a file, such as caller,agent."),
]
Timezone = Annotated[
    str | None,
    typer.Option(metavar="ZONE", help="The zone of the times in names and call records."),
]
NamePattern = Annotated[
    str | None,
    typer.Option(metavar="REGEX", help="Its named groups give each file's time and tags."),
]
Encoding = Annotated[
    str | None,
    typer.Option(
        metavar="NAME[:RATE[:CHANNELS]]", help="Of files with no header: ulaw, s16le:16000:2."
    ),
]
CallRecords = Annotated[
    Path | None,
    typer.Option(
        "--cdr", metavar="FILE", help="Call records: a Master.csv, or a table with headings."
    ),
]


def places_of(indexes: list[Path] | None, endpoints: list[str] | None) -> list[Path | str]:
    """Folders and endpoints, each once. With neither, the default index or the service."""
    if not (indexes or endpoints):
        return [default_place()]
    folders: dict[str, Path] = {}
    for folder in indexes or []:
        folders.setdefault(os.path.realpath(folder), folder)
    if not all(endpoints or []):
        raise typer.BadParameter("it is empty", param_hint="--rpc")
    return [*folders.values(), *dict.fromkeys(map(as_text, endpoints or []))]


def archive_at(place: Path | str, timeout: float = 120, model: str | None = None) -> Archive:
    """A path is an index, and a string is a daemon's endpoint. `model` is for the recheck."""
    if isinstance(place, str):
        return Client(place, timeout=timeout)
    return local.Index(place, recheck_model=model)


def archive_of(places: list[Path | str], timeout: float = 120, model: str | None = None) -> Archive:
    if len(places) == 1:
        return archive_at(places[0], timeout, model)
    from phonespot.engine.pool import Pool

    return Pool({as_text(place): archive_at(place, timeout, model) for place in places})


def key_and_value(text: str, flag: str) -> tuple[str, str]:
    key, equals, value = as_text(text).partition("=")
    if not (key and equals):
        raise typer.BadParameter(f"{text[:40]!r} is not KEY=VALUE", param_hint=flag)
    return key, value


def details_of(speakers: str | None, tags: list[str] | None, flag: str = "--tag") -> Details:
    names = [] if speakers is None else texts_of(as_text(speakers), ",")
    return Details.checked(speakers=names, tags=dict(key_and_value(t, flag) for t in tags or []))


def pack_for(language: str) -> "Pack":
    from phonespot.models.pack import PackError, open_pack

    try:
        return open_pack(language)
    except PackError as error:
        raise typer.BadParameter(str(error), param_hint="--lang") from error
