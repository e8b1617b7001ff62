"""From a time as a phone system wrote it to Unix time."""

import time
from datetime import UTC, datetime, tzinfo
from zoneinfo import ZoneInfo

from phonespot.errors import RequestError

EARLIEST = 1_400_000_000  # 2014. A bare number below this is taken for something else
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_ZONE_STEP, _WIDEST_ZONE = 900, 14 * 3600
_RINGING_SECONDS = 180  # a recording may begin this long after its call
_YEAR = 366 * 86_400


def zone_named(name: str | None) -> tzinfo | None:
    if name is None:
        return None
    try:
        if name.upper() in ("UTC", "Z"):
            return UTC
        is_offset = name.startswith(("+", "-"))
        return datetime.strptime(name, "%z").tzinfo if is_offset else ZoneInfo(name)
    except (KeyError, ValueError, OSError) as error:
        cause = f"{name[:40]!r} is not a time zone such as Europe/Madrid, UTC or +02:00"
        raise RequestError(cause) from error


def month_number(text: str) -> int:
    return int(text) if text.isdecimal() else _MONTHS.index(text[:3].lower()) + 1


def is_plausible(moment: float) -> bool:
    """With room for a box whose own clock is behind."""
    return 0 < moment < max(time.time(), 1_800_000_000) + 5 * _YEAR


def unix_time(written: datetime, zone: tzinfo | None, epoch: float | None = None) -> float:
    """With no zone stated, `epoch`, from the call's Asterisk id, shows which one was used."""
    if written.tzinfo or zone:
        return written.replace(tzinfo=written.tzinfo or zone).timestamp()
    if epoch:
        as_utc = written.replace(tzinfo=UTC).timestamp()
        offset = round((as_utc - epoch) / _ZONE_STEP) * _ZONE_STEP
        if abs(offset) <= _WIDEST_ZONE and -1 <= as_utc - offset - epoch <= _RINGING_SECONDS:
            return as_utc - offset
    return written.timestamp()
