"""Hits, calls and counts as CSV."""

import csv
import io
import re
from collections.abc import Iterable, Sequence

import msgspec

from phonespot.records.calls import Call, Count
from phonespot.records.results import Hit
from phonespot.text_files import printable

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


def tags_text(tags: dict[str, str]) -> str:
    return " ".join(f"{key}={value}" for key, value in tags.items())


def hits_csv(hits: Sequence[Hit]) -> str:
    rows = (msgspec.structs.asdict(hit) | {"tags": tags_text(hit.tags)} for hit in hits)
    return _csv([(hits[0] if hits else Hit).__struct_fields__, *(row.values() for row in rows)])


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
