"""Which call record belongs to which call."""

import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import tzinfo
from pathlib import Path
from typing import NamedTuple

from phonespot.catalogue.call_records import CallRecord, read_call_records
from phonespot.catalogue.file_names import UNIQUE_ID, call_stem
from phonespot.records.calls import Details

_CLOSE_SECONDS = 5
_EXAMPLES = 5


class Unpaired(NamedTuple):
    """A call as it is known without its record."""

    stream: str
    details: Details

    @property
    def time(self) -> float | None:
        """Only one that is good to the second."""
        is_exact = self.details.time_from in ("name", "record", "clock")
        return self.details.time if is_exact else None


class Pairing(NamedTuple):
    details: dict[str, Details]  # by call
    warnings: list[str]  # what could not be read or paired


def pair_records(path: Path, calls: Mapping[str, Unpaired], zone: tzinfo | None) -> Pairing:
    """By a recording's file name, else by the call's id, else by its time and its numbers."""
    landmarks = [call.time for call in calls.values() if call.time]
    records, warnings = read_call_records(path, zone, landmarks)
    finder, details, used = _Finder(records), {}, set[int]()
    for name, call in calls.items():
        if found := finder.records_of(call):
            used.update(record.line for record in found)
            details[name] = _details(max(found, key=lambda record: record.talk), call)
    if lines := [record.line for record in records if record.line not in used]:
        share = f"{len(lines)} of the {len(records)} records in {path}"
        warnings.append(f"{share} belong to no recording: line {_some(lines)}")
    if streams := [call.stream for name, call in calls.items() if name not in details]:
        share = f"{len(streams)} of the {len(calls)} calls"
        warnings.append(f"{share} have no record in {path}: {_some(streams)}")
    if not (details or zone or any(record.ids or record.file for record in records)):
        warnings.append(f"if the times in {path} are not local, give `--timezone`")
    return Pairing(details, warnings)


def _some(things: list[int] | list[str]) -> str:
    rest = f" and {len(things) - _EXAMPLES} more" if things[_EXAMPLES:] else ""
    return ", ".join(map(str, things[:_EXAMPLES])) + rest


def _details(record: CallRecord, call: Unpaired) -> Details:
    """A spreadsheet drops zeros from numbers and seconds from times. Then the call's own stay."""
    tags, time = dict(record.tags), record.time
    for key, own in call.details.tags.items():
        if key == "uniqueid" or (key in ("from", "to") and own.lstrip("+0") == tags.get(key)):
            tags[key] = own
    if time and call.time and time % 60 == 0 and 0 < call.time - time < 60:
        time = call.time
    return Details(time, "record", tags=tags)


def _loose(identity: str) -> str:
    """As a number: 1793610901.40 and 1793610901.4 are then the same."""
    return match[0].rstrip("0") if (match := UNIQUE_ID.search(identity)) else identity.lower()


class _Finder:
    def __init__(self, records: Iterable[CallRecord]) -> None:
        self._by_key = defaultdict[tuple[str, str], list[CallRecord]](list)
        self._by_time = list[tuple[float, CallRecord]]()
        for record in records:
            keys = [("file", call_stem(record.file))] if record.file else []
            keys += [("id", each) for each in record.ids[:1]]
            for key in keys + [("loose id", _loose(each)) for each in record.ids]:
                self._by_key[key].append(record)
            self._by_time += [(time, record) for time in {record.time, record.answered} if time]
        self._by_time.sort(key=lambda each: each[0])

    def records_of(self, call: Unpaired) -> list[CallRecord]:
        stem = call_stem(call.stream)
        identity = call.details.tags.get("uniqueid", stem)
        for key in (("file", stem), ("id", identity), ("loose id", _loose(identity))):
            if key in self._by_key:
                return self._by_key[key]
        return self._at_its_time(call, stem) if call.time else []

    def _at_its_time(self, call: Unpaired, stem: str) -> list[CallRecord]:
        """Nothing if two calls' records fit equally well, or if the record is another call's."""
        assert call.time
        first, end = (
            bisect_left(self._by_time, call.time + shift, key=lambda each: each[0])
            for shift in (-60, _CLOSE_SECONDS + 1)
        )
        near = {
            record.line: record
            for time, record in self._by_time[first:end]
            if (call.time - time <= _CLOSE_SECONDS or time % 60 == 0) and _may_be(record, call)
        }
        words = re.findall(r"\d+", " ".join([stem, *call.details.tags.values()]))
        numbers = set(map(_digits, words))
        by_likeness = defaultdict[int, list[CallRecord]](list)
        for record in near.values():
            sides = [_digits(record.tags[side]) for side in ("from", "to") if side in record.tags]
            by_likeness[len(numbers.intersection(sides))].append(record)
        best = by_likeness[max(by_likeness, default=0)]
        return best if len({record.ids[:1] or record.line for record in best}) == 1 else []


def _may_be(record: CallRecord, call: Unpaired) -> bool:
    own, callers = call.details.tags, (record.tags.get("from"), call.details.tags.get("from"))
    if record.file or ("uniqueid" in own and any(map(UNIQUE_ID.search, record.ids))):
        return False
    # On the way out, a record has the trunk's number where a name has the extension.
    if callers[0] and callers[1] and own.get("direction") != "out":
        return _digits(callers[0]) == _digits(callers[1])
    return True


def _digits(number: str) -> str:
    """Enough of its end to tell numbers apart, with or without a country's code."""
    return re.sub(r"\D", "", number)[-9:]
