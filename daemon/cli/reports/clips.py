"""Cut hits out of their calls."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote_to_bytes

import numpy as np
from numpy.typing import NDArray

from phonespot.audio.samples import SAMPLE_RATE, whole_samples
from phonespot.cli.reports.files import slug, stream_slug
from phonespot.engine.archive import Archive
from phonespot.errors import NoAudioError, PhonespotError
from phonespot.records.calls import ENCODING_TAG
from phonespot.records.requests import GetSamples
from phonespot.records.results import Audio, Hit, SourceFile
from phonespot.search.query.syntax import GAP

_PIECE_SECONDS = 4  # of a clip that is too long for one request; a call may have 64 channels


class Clip(NamedTuple):
    samples: NDArray[np.int16]
    start: float  # seconds into the stream

    @property
    def seconds(self) -> float:
        return len(self.samples) / SAMPLE_RATE

    def wav(self) -> bytes:
        return Audio(0, self.seconds, self.seconds, [0], self.samples.astype("<i2").tobytes()).wav()


class NoAudio(NamedTuple):
    cause: str
    was_never_there: bool = False


def clip_name(number: int, hit: Hit) -> str:
    """`number` is the hit's place in the results, from 0."""
    stream = stream_slug(hit.stream, hit.channel)
    return f"{number + 1:04}_{slug(hit.query)}_{stream}_{hit.start:.2f}.wav"


def cut_clips(
    archive: Archive, hits: Mapping[int, Hit], sources: list[SourceFile | None], context: float
) -> Iterator[tuple[int, Clip | NoAudio]]:
    """The clip of each numbered hit, call by call, so that each recording is decoded once."""
    for number, hit in sorted(hits.items(), key=lambda each: (each[1].call or "", each[1].start)):
        # The phrases of a NEAR hit may be on both sides of the call.
        channel = None if GAP in hit.heard else hit.channel
        span = GetSamples(hit.call or "", max(0, hit.start - context), hit.end + context, channel)
        try:
            yield number, _clip(_pieces(archive, span, hit, sources[number]))
        except PhonespotError as error:
            yield number, NoAudio(str(error), error.detail == "not_kept")


def _pieces(archive: Archive, span: GetSamples, hit: Hit, source: SourceFile | None) -> list[Audio]:
    assert span.end is not None
    starts = np.arange(span.start, span.end, _PIECE_SECONDS).tolist() or [span.start]
    ends = [*starts[1:], span.end]
    spans = [GetSamples(span.call, a, b, span.channel) for a, b in zip(starts, ends, strict=True)]
    try:
        return [archive.ask(each, Audio) for each in spans]
    except PhonespotError:
        if source is None:
            raise
    # A daemon may be shut out of a folder that the user can read.
    from phonespot.recordings.files import FileTrack
    from phonespot.recordings.spans import span_in

    path = Path(os.fsdecode(unquote_to_bytes(source.uri.removeprefix("file://"))))
    channels = [hit.channel] if span.channel is not None else sorted({0, 1, hit.channel})
    fingerprint, encoding = bytes.fromhex(source.sha256), (hit.tags or {}).get(ENCODING_TAG)
    tracks = {each: FileTrack(path, fingerprint, each, encoding=encoding) for each in channels}
    return [span_in(tracks, round(span.end * SAMPLE_RATE), each) for each in spans]


def _clip(pieces: list[Audio]) -> Clip:
    rows = [np.frombuffer(each.pcm, "<i2").reshape(-1, len(each.channels)) for each in pieces]
    samples = np.concatenate(rows).mean(axis=1, dtype=np.float32)
    if not len(samples) or (any(each.missing for each in pieces) and not samples.any()):
        raise NoAudioError("not_kept", "that part of its audio is not stored, or has expired")
    return Clip(whole_samples(samples), pieces[0].start)
