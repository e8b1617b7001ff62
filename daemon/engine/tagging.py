"""Telling an archive more of calls that it holds: from call records, or from the user."""

from collections.abc import Mapping
from datetime import datetime, tzinfo
from pathlib import Path

import msgspec

from phonespot.catalogue.pairing import Unpaired, pair_records
from phonespot.limits import MAX_REQUEST_BYTES
from phonespot.records.calls import Call, Calls, Details
from phonespot.records.requests import Asker, ListCalls, Tag
from phonespot.records.results import Changed


def describe_calls(archive: Asker, details: Mapping[str, Details]) -> Changed:
    """`details` are by call id. They go in as many requests as they need."""
    batches, size = list[dict[str, Details]](), MAX_REQUEST_BYTES
    for call, each in details.items():
        if each != Details():
            size += (own := len(call) + len(msgspec.json.encode(each)))
            if size > MAX_REQUEST_BYTES // 2:
                batches.append({})
                size = own
            batches[-1][call] = each
    return Changed.of_all([archive.ask(Tag(details=batch), Changed) for batch in batches])


def apply_call_records(archive: Asker, path: Path, zone: tzinfo | None, more: Details) -> Changed:
    """`more` is for the calls that have a record."""
    listed = archive.ask(ListCalls(), Calls)
    pairing = pair_records(path, {call.call: _unpaired(call) for call in listed}, zone)
    changed = describe_calls(archive, {call: own | more for call, own in pairing.details.items()})
    return Changed.of_all([changed, Changed(warnings=pairing.warnings, failures=listed.damage)])


def _unpaired(call: Call) -> Unpaired:
    time = datetime.fromisoformat(call.time).timestamp() if call.time else None
    return Unpaired(call.stream, Details(time, call.time_from or "modified", tags=call.tags))
