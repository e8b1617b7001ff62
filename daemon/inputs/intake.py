"""What every live source does with a call: names its parties, opens it, and keeps the accounts."""

import logging
import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict

from phonespot.complaints import Complaints
from phonespot.inputs.counters import Counters
from phonespot.inputs.feed import Feed, Sink
from phonespot.inputs.sound_check import SPECIMEN_SECONDS, Specimen
from phonespot.limits import MAX_CHANNELS, MAX_STREAM_NAME, MAX_TAG_KEY, MAX_TAG_VALUE, MAX_TAGS
from phonespot.records.calls import Details, rfc3339
from phonespot.records.results import SourceState

PARTIES = ("caller", "agent")
_DIRECTIONS = {"inbound": "in", "outbound": "out", "outbound-api": "out", "outbound-dial": "out"}
_LONGEST_COMPLAINT = 400  # it may quote a peer


def clean(text: str, longest: int) -> str:
    """What a peer sent, fit to be stored. A flaw in a name must not cost the call."""
    return text[:longest].replace("\0", "").encode(errors="replace").decode()


def details_from(fields: Mapping[str, str], parties: Sequence[str] = ()) -> Details:
    """Each field is a tag, except `speakers` and `token`. `parties` are those of an inward call."""
    tags = {
        clean(key, MAX_TAG_KEY).replace("=", ""): clean(value, MAX_TAG_VALUE)
        for key, value in fields.items()
        if key.lower() not in ("speakers", "token")
    }
    tags = dict([(key, value) for key, value in tags.items() if key and value][:MAX_TAGS])
    if direction := tags.get("direction"):
        tags["direction"] = direction = _DIRECTIONS.get(direction, direction)
    names = parties[::-1] if direction == "out" else parties
    if given := fields.get("speakers"):
        names = given.split(",")[:MAX_CHANNELS]
    speakers = [clean(name.strip(), MAX_TAG_KEY) or None for name in names]
    return Details(speakers=speakers, tags=tags)


class Intake:
    """One thread opens calls here. Any may ask for the state."""

    def __init__(self, name: str, sink: Sink) -> None:
        self.name = name
        self.address = ""  # where it listens, if on the network
        self.counters = Counters()
        self.complaints = Complaints(logging.getLogger(__package__))
        self._sink = sink
        self._last_call: float | None = None
        self._specimens: list[Specimen] = []  # of a recent call
        self._earlier_specimens: list[Specimen] = []

    def open_call(self, name: str, channels: int = 1, details: Details | None = None) -> list[Feed]:
        name, self._last_call = clean(name, MAX_STREAM_NAME), time.time()
        specimens: Sequence[Specimen | None] = [None] * channels
        if self._has_heard_enough():
            for each in self._specimens:
                each.close()
            self._earlier_specimens = self._specimens
            self._specimens = specimens = [Specimen(number) for number in range(channels)]
        handles = self._sink.open_call(name, channels, details)
        return [
            Feed(handle, name, self.counters, specimen)
            for handle, specimen in zip(handles, specimens, strict=True)
        ]

    def state(self) -> SourceState:
        specimens = self._specimens
        if not self._has_heard_enough():
            specimens = self._earlier_specimens or specimens
        when, complaint = self.complaints.latest() or (None, None)
        return SourceState(
            self.name,
            self.address or None,
            {name: count for name, count in asdict(self.counters).items() if count},
            rfc3339(self._last_call) if self._last_call else None,
            [each.verdict() for each in specimens],
            clean(complaint, _LONGEST_COMPLAINT) if complaint else None,
            rfc3339(when) if when else None,
        )

    def _has_heard_enough(self) -> bool:
        fed = (each.seconds_fed for each in self._specimens)
        return max(fed, default=SPECIMEN_SECONDS) >= SPECIMEN_SECONDS
