"""From the forms that a Python program finds handy to those that requests have."""

import os
from collections.abc import Iterable, Mapping
from datetime import date, datetime
from pathlib import Path
from typing import Any, TypeAlias, TypedDict, Unpack

from phonespot.errors import RequestError
from phonespot.quantities import parse_moment
from phonespot.records.calls import Call
from phonespot.text_files import as_text

Names: TypeAlias = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]
When: TypeAlias = datetime | date | str


class FilterArguments(TypedDict, total=False):
    stream: str | os.PathLike[str] | None
    since: When | None
    until: When | None
    where: Mapping[str, object] | None
    speaker: str | None
    channel: int | None
    call: str | None


def filter_fields(**given: Unpack[FilterArguments]) -> dict[str, Any]:
    where, stream = given.get("where") or {}, given.get("stream")
    return {
        **given,
        "stream": None if stream is None else as_text(stream),
        "since": moment_of(given.get("since")),
        "until": moment_of(given.get("until")),
        "where": {
            key: [*map(str, value)] if isinstance(value, list | tuple | set) else str(value)
            for key, value in where.items()
        },
    }


def moment_of(when: When | None) -> datetime | None:
    """As on the command line, a time without a zone is local."""
    try:
        return None if when is None else parse_moment(str(when))
    except ValueError as error:
        raise RequestError(str(error)) from error


def texts_of(given: str | Iterable[str], separator: str | None = None) -> list[str]:
    if not isinstance(given, str):
        return list(given)
    return [text.strip() for text in given.split(separator)] if separator else [given]


def tags_of(tags: Mapping[str, object] | None) -> dict[str, str]:
    return {key: "" if value is None else str(value) for key, value in (tags or {}).items()}


def paths_of(given: Names) -> list[Path]:
    paths = [given] if isinstance(given, str | os.PathLike) else given
    if isinstance(paths, Iterable) and not hasattr(paths, "__array__"):
        listed = list(paths)
        if all(isinstance(path, str | os.PathLike) for path in listed):
            return list(map(Path, listed))
    raise RequestError("`add` takes paths; write samples and bytes to a `stream`")


def calls_named(given: Names | Call | Iterable[Call] | None) -> tuple[list[str], dict[str, str]]:
    """The names, and what each is as a real path here: a daemon looks at no path."""
    several = [given] if isinstance(given, str | os.PathLike | Call) else given or []
    names = [each.call if isinstance(each, Call) else os.fspath(each) for each in several]
    paths = {
        as_text(name): as_text(os.path.realpath(name))
        for name in names
        if "\0" not in name and ({".", os.sep} & set(name) or os.path.lexists(name))
    }
    return list(dict.fromkeys(map(as_text, names))), paths
