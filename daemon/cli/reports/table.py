"""Hits, calls and counts as CSV."""

import csv
import io
import re
from collections.abc import Iterable
from pathlib import Path

import msgspec

from phonespot.cli.messages import printable
from phonespot.cli.reports.files import STANDARD_OUTPUT, write_file
from phonespot.cli.reports.text import tags_text
from phonespot.records.calls import Call, Count
from phonespot.records.results import Hit

# Where a spreadsheet would start a formula: in some locales it also cuts cells at a semicolon.
_FORMULA = re.compile(r"(^|;)(?=[\s\"]*[-=+@－＝＋＠])")


def _cell(value: object) -> object:
    if isinstance(value, str):
        return _FORMULA.sub(r"\1'", printable(value))
    return str(value).lower() if isinstance(value, bool) else value


def _csv(rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def hits_csv(hits: list[Hit]) -> str:
    rows = (msgspec.structs.asdict(hit) | {"tags": tags_text(hit.tags)} for hit in hits)
    return _csv([Hit.__struct_fields__, *(row.values() for row in rows)])


def calls_csv(calls: list[Call]) -> str:
    """With a column for each query and for each tag."""
    own = ["call", "stream", "time", "time_from", "seconds", "speakers", "gaps", "unsure", "origin"]
    queries = list(calls[0].said or {}) if calls else []
    keys = sorted({key for call in calls for key in call.tags})
    rows: list[list[object]] = [
        [
            *own,
            *(f"said {query}" for query in queries),
            *(f"tag {k}" if k in own else k for k in keys),
        ]
    ]
    for call in calls:
        fields = msgspec.structs.asdict(call) | {
            "speakers": ",".join(name or "" for name in call.speakers),
            "gaps": " ".join(f"{start:g}-{end:g}" for start, end in call.gaps),
        }
        rows.append([*map(fields.get, own), *(call.said or {}).values(), *map(call.tags.get, keys)])
    return _csv(rows)


def counts_csv(by: str, counts: list[Count]) -> str:
    return _csv([(by, "calls"), *map(msgspec.structs.astuple, counts)])


def write_csv(path: Path, text: str) -> None:
    """Without a byte-order mark, Excel garbles all but ASCII."""
    write_file(path, text.encode("utf-8" if path == STANDARD_OUTPUT else "utf-8-sig"))
