"""A watch file: rules in TOML, or one query a line."""

import difflib
from pathlib import Path

import msgspec

from phonespot.errors import PhonespotError
from phonespot.records.rules import Rule
from phonespot.text_files import clean_text, read_queries, read_toml


def read_rules(path: Path) -> list[Rule]:
    if path.suffix.lower() != ".toml":
        return [Rule.plain(query) for query in dict.fromkeys(read_queries(path))]
    document = read_toml(path)
    tables = document.pop("rule", [])
    if document or not isinstance(tables, list):
        key = next(iter(document), "[rule]")
        raise PhonespotError(f"{path}: `{key}` is not expected; each rule begins with [[rule]]")
    rules = []
    for number, table in enumerate(tables, 1):
        try:
            rules.append(_rule(table))
        except ValueError as error:
            raise PhonespotError(f"{path}, rule {number}: {error}") from error
    return rules


def _rule(table: object) -> Rule:
    if not isinstance(table, dict):
        raise ValueError("each rule begins with [[rule]]")
    keys = Rule.__struct_fields__
    for key in table.keys() - keys:
        close = difflib.get_close_matches(key.lower(), keys, 1)
        advice = f"did you mean `{close[0]}`?" if close else f"use {', '.join(keys)}"
        raise ValueError(f"there is no key `{key}`; {advice}")
    if isinstance(where := table.get("where"), dict):
        table["where"] = {key: _as_patterns(value) for key, value in where.items()}
    cleaned = {key: _typed(v) if isinstance(v, str) else v for key, v in table.items()}
    try:
        return msgspec.convert(cleaned, Rule, strict=False)  # a number may be in quotes
    except msgspec.ValidationError as error:
        raise ValueError(str(error).replace("`$.", "`")) from error


def _typed(text: str) -> str:
    return " ".join(clean_text(text).split())


def _as_patterns(value: object) -> object:
    """Tags are text, but nobody puts an extension in quotes."""
    if isinstance(value, list):
        return [*map(_as_patterns, value)]
    return str(value) if type(value) is int else value
