"""A column of times in call records, however a phone system or a spreadsheet wrote them."""

import re
import warnings
from bisect import bisect_left
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, tzinfo
from pathlib import Path
from typing import NamedTuple

from dateutil import parser

from phonespot.catalogue.times import is_plausible, unix_time
from phonespot.errors import PhonespotError

_EITHER_ORDER = re.compile(r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?\d\d(?:\d\d)?(?!\d)")
_NO_DAY = datetime(1, 1, 1)
_SPREADSHEET_DAY_ZERO = datetime(1899, 12, 30)
_SAME_DAY_SECONDS = 15 * 3600  # in whichever zone
_LONGEST = 64


class WrittenTime(NamedTuple):
    line: int
    text: str
    epoch: float | None  # from the call's id


def read_times(
    path: Path, column: list[WrittenTime], zone: tzinfo | None, landmarks: Sequence[float]
) -> tuple[list[float | None], list[str]]:
    """The Unix times, and a warning if some cannot be read."""
    times = _read(column, zone, is_day_first=False)
    dates = [(each, match) for each in column if (match := _EITHER_ORDER.match(each.text))]
    is_day_first, is_month_first = (any(int(m[n]) > 12 for _, m in dates) for n in (1, 2))
    doubtful = next((each for each, match in dates if int(match[1]) != int(match[2])), None)
    if is_day_first and is_month_first:
        raise PhonespotError(f"{path} has dates with the day first and dates with the month first")
    if doubtful and not is_month_first:
        swapped, marks = _read(column, zone, is_day_first=True), sorted(landmarks)
        lead = _agreements(swapped, column, marks) - _agreements(times, column, marks)
        if is_day_first or lead > 0 or (lead == 0 and "." in doubtful.text[:3]):
            times = swapped
        elif lead == 0:
            raise PhonespotError(
                f"{path}, line {doubtful.line}: {doubtful.text!r} may begin with the day or with "
                "the month; save the dates as YYYY-MM-DD"
            )
    unread = [each for each, time in zip(column, times, strict=True) if each.text and not time]
    return times, [
        f"{path}, line {each.line}: {each.text[:40]!r} is not a date and a time; "
        f"times left out: {len(unread)}"
        for each in unread[:1]
    ]


def _read(column: list[WrittenTime], zone: tzinfo | None, is_day_first: bool) -> list[float | None]:
    times: list[float | None] = []
    for _, text, epoch in column:
        try:
            time = unix_time(_parsed(text[:_LONGEST], is_day_first), zone, epoch)
        except (ValueError, OverflowError, OSError, parser.UnknownTimezoneWarning):
            time = 0
        times.append(time if is_plausible(time) else None)
    return times


def _parsed(text: str, is_day_first: bool) -> datetime:
    if re.fullmatch(r"1\d{9}(\.\d+|\d{3})?", text):
        return datetime.fromtimestamp(float(text if "." in text else text[:10]), UTC)
    if re.fullmatch(r"\d{5}[.,]\d+", text):
        days = float(text.replace(",", "."))
        return _SPREADSHEET_DAY_ZERO + timedelta(seconds=round(days * 86_400))
    if day := re.match(r"\d{5} ", text):  # with the time of day from another column
        text = f"{_SPREADSHEET_DAY_ZERO + timedelta(int(day[0])):%Y-%m-%d} {text[day.end() :]}"
    if not re.search(r"\d:\d\d|\d{14}|T\d{4}", text):
        raise ValueError("a day alone says less than a recording's name does")
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        is_day_first &= bool(_EITHER_ORDER.match(text))
        with warnings.catch_warnings(action="error"):  # it would pass over a zone such as EST
            return parser.parse(text, default=_NO_DAY, dayfirst=is_day_first)


def _agreements(times: list[float | None], column: list[WrittenTime], marks: list[float]) -> int:
    count = 0
    for time, written in zip(times, column, strict=True):
        if time:
            at = bisect_left(marks, time)
            near = [written.epoch] if written.epoch else marks[max(0, at - 1) : at + 1]
            count += any(abs(time - mark) < _SAME_DAY_SECONDS for mark in near)
    return count
