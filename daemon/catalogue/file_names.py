"""What a recording's name and folder say of its call, as phone systems write them."""

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import UTC, datetime, tzinfo
from pathlib import Path
from typing import NamedTuple

from phonespot.catalogue.times import EARLIEST, is_plausible, month_number, unix_time, zone_named
from phonespot.errors import RequestError
from phonespot.limits import MAX_NAME_PATTERN, MAX_TAG_KEY, MAX_TAG_VALUE
from phonespot.records.calls import Details
from phonespot.text_files import as_text

_FIELDS = ("year", "month", "day", "hour", "minute", "second")
_TIME_GROUPS = {*_FIELDS, "epoch", "date", "time", "zone"}
_DATE = r"(?<!\d)(?P<year>(?:19|20)\d\d)(?P<s>[-_.]?)(?P<month>[01]\d)(?P=s)(?P<day>[0-3]\d)"
_CLOCK = r"(?P<hour>[0-2]\d)(?P<t>[-_.:h]?)(?P<minute>[0-5]\d)(?:(?:(?P=t)|m)(?P<second>[0-5]\d))?"
# After a time without colons, a minus more often begins an extension than an offset.
_ZONE = r"(?P<zone>Z(?![a-z])|(?:\+|(?<=:\d\d)-)[01]\d:?[0-5]\d(?!\d))?"
_TIME = rf"{_CLOCK}(?:\.\d{{1,6}}(?=Z))?(?!\d){_ZONE}"
_MOMENTS = [
    re.compile(rf"{_DATE}(?:[-_T ]| at )?(?=\d\d(?:[-_.:h]\d\d|\d{{4}})){_TIME}"),
    re.compile(rf"{_DATE}T{_TIME}"),
]
_DAY = re.compile(rf"{_DATE}(?!\d)")
_DAY_FOLDERS = re.compile(
    r"(?<![^/])(?P<year>(?:19|20)\d\d)[-_/]?(?P<month>[01]\d|[A-Za-z]{3})[-_/]?(?P<day>[0-3]\d)/"
)
_TIME_ALONE = re.compile(rf"(?<![\d.])(?=\d\d[-_.:]?\d\d[-_.:]?\d\d(?!\d)){_TIME}")
UNIQUE_ID = re.compile(r"(?<![\d.])(1\d{9})\.\d+")
UUID = re.compile(r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}", re.IGNORECASE)
_EPOCH = re.compile(r"(?<![\d+])1\d{9}(?=(?:\d{3})?(?!\d))")  # in seconds or milliseconds

_FREEPBX = re.compile(r"(?P<kind>[a-z]+)-(?P<to>[^-]+)-(?P<from>[^-]*)-\d{8}-\d{6}-.*\d\.\d")
_DIRECTIONS = {"in": "in", "external": "in", "out": "out", "internal": "internal"}
_3CX = re.compile(r"(?:\[(?P<name>.*)\])?_?(?P<extension>\d+)-(?P<party>[^_]*)_\d{14}\(\d+\)")
_TAGGED = [
    _FREEPBX,
    _3CX,
    re.compile(r"auto-\d{10}-(?P<from>[^-]+)-(?P<to>[^-]+)$"),  # Asterisk's one-touch recording
    # FreeSWITCH's default dialplan has these two.
    re.compile(r"\d{4}(?:-\d\d){5}_(?P<to>\+?\w+?)_(?P<from>\+?\w+)$"),
    re.compile(r"(?P<from>\+?\d+)\.\d{4}(?:-\d\d){5}$"),
]
_SIDES = {"-in": (0, "-out"), "-out": (1, "-in"), "-r": (0, "-t"), "-t": (1, "-r")}
_SIDE = re.compile(f"({'|'.join(_SIDES)})$")


class Side(NamedTuple):
    channel: int
    partner: Path


def side_of(path: Path) -> Side | None:
    """For a file that holds one side of a call, with the other side's file beside it."""
    if mark := _SIDE.search(path.stem):
        channel, other = _SIDES[mark[0]]
        partner = path.with_name(f"{path.stem[: mark.start()]}{other}{path.suffix}")
        if os.path.isfile(partner):  # noqa: PTH113 (Path.is_file can raise)
            return Side(channel, partner)
    return None


def call_stem(name: str) -> str:
    """A file's name without its folder, its suffix and its side."""
    stem = re.split(r"[/\\]", name)[-1]
    return _SIDE.sub("", re.sub(r"\.[A-Za-z][A-Za-z0-9]{0,4}$", "", stem))


def name_pattern(text: str) -> re.Pattern[str]:
    if len(text) > MAX_NAME_PATTERN:
        raise RequestError(f"a name pattern may have {MAX_NAME_PATTERN} characters")
    try:
        pattern = re.compile(re.sub(r"\(\?<(?=\w)", "(?P<", text))
    except (re.error, RecursionError, OverflowError) as error:
        raise RequestError(f"the name pattern is not a regular expression: {error}") from error
    groups = pattern.groupindex.keys()
    if not groups or max(map(len, groups)) > MAX_TAG_KEY:
        raise RequestError("the name pattern needs named groups, such as (?P<agent>[a-z]+)")
    is_dated = groups & {"date", "time", "epoch"} or groups >= {*_FIELDS[:3]}
    if groups & _TIME_GROUPS and not is_dated:
        raise RequestError("the name pattern needs all of the groups year, month and day")
    return pattern


class Naming(NamedTuple):
    zone: tzinfo | None = None  # of the times in names; None is this machine's
    pattern: re.Pattern[str] | None = None

    @classmethod
    def of(cls, zone: str | None, pattern: str | None = None) -> "Naming":
        return cls(zone_named(zone), None if pattern is None else name_pattern(pattern))

    def details(self, real_path: Path, given: str = "") -> Details:
        """`given` is the name that the file was given by, which may be a link's."""
        stem, modified = call_stem(given or as_text(real_path)), None
        with suppress(OSError):
            modified = max(0, real_path.stat().st_mtime)
        details = Details(modified, "modified", tags=_tags(stem))
        details |= self._from_folder(as_text(real_path), stem, modified)
        details |= self._from_name(stem, modified)
        return details | (self.matched(given or as_text(real_path)) or Details())

    def matched(self, name: str) -> Details | None:
        """What the user's own pattern says, if it fits the file's name or else its path."""
        tried = (name.rpartition("/")[2], name)
        match = next(filter(None, map(self.pattern.search, tried)), None) if self.pattern else None
        if match is None:
            return None
        groups = {key: text for key, text in match.groupdict().items() if text}
        tags = {
            key: text[:MAX_TAG_VALUE] for key, text in groups.items() if key not in _TIME_GROUPS
        }
        if not groups.keys() & _TIME_GROUPS:
            return Details(tags=tags)
        if written := " ".join(groups.get(key, "") for key in ("epoch", "date", "time")).strip():
            time = self._from_name(written.replace(" ", "T") + groups.get("zone", ""), None).time
        else:
            time = self._time(groups)
        return None if time is None else Details(time, "name", tags=tags)

    def _from_name(self, stem: str, modified: float | None) -> Details:
        unique_id = UNIQUE_ID.search(stem)
        epoch, stem = unique_id and int(unique_id[1]), UUID.sub("", UNIQUE_ID.sub("", stem))
        naming = self._replace(zone=self.zone or UTC) if _3CX.match(stem) else self
        for time in naming._times(_MOMENTS, stem, epoch):
            return Details(time, "name")
        if epoch and is_plausible(epoch):
            return Details(epoch, "name")
        for day in self._times([_DAY], stem):
            return Details(_within(day, modified), "name")
        # Ten digits may as well be a phone number. Few of those are a time in recent years.
        for epoch in map(int, _EPOCH.findall(stem)):
            if is_plausible(epoch) and epoch > EARLIEST:
                return Details(epoch, "name")
        return Details()

    def _from_folder(self, path: str, stem: str, modified: float | None) -> Details:
        clock = _TIME_ALONE.search(UUID.sub("", stem))
        for match in reversed(list(_DAY_FOLDERS.finditer(path))):
            if (day := self._time(match.groupdict())) is not None:
                exact = clock and self._time(match.groupdict() | clock.groupdict())
                return Details(exact or _within(day, modified), "folder")
        return Details()

    def _times(
        self, patterns: list[re.Pattern[str]], text: str, epoch: float | None = None
    ) -> Iterator[float]:
        matches = (match for pattern in patterns for match in pattern.finditer(text))
        return filter(None, (self._time(match.groupdict(), epoch) for match in matches))

    def _time(self, groups: Mapping[str, str | None], epoch: float | None = None) -> float | None:
        year, month, day, hour, minute, second = (groups.get(field) or "0" for field in _FIELDS)
        try:
            zone = datetime.strptime(text, "%z").tzinfo if (text := groups.get("zone")) else None
            date = int(year) + 2000 * (len(year) == 2), month_number(month), int(day)
            written = datetime(*date, int(hour), int(minute), int(second), tzinfo=zone)
            time = unix_time(written, self.zone, epoch)
        except (ValueError, OverflowError):
            return None
        return time if is_plausible(time) else None


def _within(day: float, modified: float | None) -> float:
    """Where only the day is written, the file itself may know the hour."""
    return modified if modified and day <= modified < day + 86_400 else day


def _tags(stem: str) -> dict[str, str]:
    match = next(filter(None, (pattern.match(stem) for pattern in _TAGGED)), None)
    tags = match.groupdict() if match else {}
    if kind := tags.pop("kind", None):
        tags["direction"] = _DIRECTIONS.get(kind)
        tags["did"] = tags["to"] if kind == "in" else None
    if identity := UNIQUE_ID.search(stem) or UUID.search(stem):
        tags["uniqueid"] = identity[0]
    return {key: value for key, value in tags.items() if value}
