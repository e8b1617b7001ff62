"""From occurrences to the hits that users see."""

import math
import os
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from phonespot.index.part import Extent, Stream
from phonespot.models.profile import Profile
from phonespot.recognition.lattice import Lattice
from phonespot.records.calls import Call, Channel, rfc3339
from phonespot.records.results import Hit, SourceFile
from phonespot.search.detections import Occurrences
from phonespot.search.query.syntax import GAP
from phonespot.search.scope import Region


class Finding(NamedTuple):
    rows: Occurrences  # in order of time; NEAR joins several
    score: float
    decision: bool


class Utterance(NamedTuple):
    stream: Stream
    duration: float | None  # of the stream, if it is known
    language: str
    start: float  # seconds into the stream
    end: float
    heard: str


def extent_of(row: np.void, regions: list[Region]) -> Extent:
    return regions[int(row["region"])].segment.extent(int(row["part"]))


def hit_of(query: str, finding: Finding, regions: list[Region]) -> Hit:
    first, last = finding.rows[0], finding.rows[finding.rows["end"].argmax()]
    language = regions[int(first["region"])].segment.profile.language
    heard = GAP.join(_heard(row, regions) for row in finding.rows)
    stream, duration = extent_of(first, regions).stream, extent_of(last, regions).duration
    said = Utterance(stream, duration, language, float(first["start"]), float(last["end"]), heard)
    return hit_at(said, query, finding.score, finding.decision)


def hit_at(said: Utterance, query: str, score: float, decision: bool) -> Hit:
    stream, end = said.stream, min(said.end, said.duration or math.inf)
    return Hit(
        query=query,
        stream=stream.name,
        channel=stream.channel,
        start=round(min(said.start, end), 2),
        end=round(end, 2),
        score=float(f"{score:.6g}"),
        decision=decision,
        heard=said.heard,
        time=None if stream.started is None else rfc3339(stream.started + said.start),
        lang=said.language,
        call=stream.call_id,
    )


def with_call(hit: Hit, call: Call | None) -> Hit:
    if call is None:
        return hit
    time = call.time and rfc3339(datetime.fromisoformat(call.time).timestamp() + hit.start)
    speaker = dict(enumerate(call.speakers)).get(hit.channel)
    return replace(hit, time=hit.time or time, speaker=speaker, tags=call.tags)


def channel_of(finding: Finding, regions: list[Region]) -> Channel:
    row = finding.rows[0]
    return extent_of(row, regions).stream.as_channel(regions[int(row["region"])].segment.profile)


def source_of(finding: Finding, regions: list[Region]) -> SourceFile | None:
    stream = extent_of(finding.rows[0], regions).stream
    if not (stream.source and stream.fingerprint):
        return None
    return SourceFile(Path(os.fsdecode(stream.source)).as_uri(), stream.fingerprint.hex())


def _heard(row: np.void, regions: list[Region]) -> str:
    segment = regions[int(row["region"])].segment
    return phones_heard(segment.span(int(row["first_node"]), int(row["end_node"])), segment.profile)


def phones_heard(span: Lattice, profile: Profile) -> str:
    return " ".join(profile.phones[label - 1] for label in span.best_labels())
