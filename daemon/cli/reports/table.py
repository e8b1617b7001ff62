"""Hits as CSV."""

import csv
import io
import re

import msgspec

from phonespot.cli.messages import printable
from phonespot.records.results import Hit

# Where a spreadsheet would start a formula: in some locales it also cuts cells at a semicolon.
_FORMULA = re.compile(r"(^|;)(?=[\s\"]*[-=+@－＝＋＠])")


def _cell(value: object) -> object:
    if isinstance(value, str):
        return _FORMULA.sub(r"\1'", printable(value))
    return str(value).lower() if isinstance(value, bool) else value


def hits_csv(hits: list[Hit]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(Hit.__struct_fields__)
    writer.writerows(map(_cell, msgspec.structs.astuple(hit)) for hit in hits)
    return text.getvalue()
