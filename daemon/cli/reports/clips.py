"""Cut hits out of their recordings."""

import hashlib
import io
import os
import wave
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote_to_bytes

import numpy as np
from numpy.typing import NDArray

from phonespot.audio.files import Recording, open_recording
from phonespot.audio.samples import SAMPLE_RATE, AudioError, whole_samples
from phonespot.cli.reports.files import slug, stream_slug
from phonespot.records.results import Hit, SourceFile
from phonespot.search.query.syntax import GAP

MARGIN_SECONDS = 0.5  # a word is hard to recognise without a little of what surrounds it
NOT_STORED = "it came from a live stream or a pipe, whose audio is not stored"


class Clip(NamedTuple):
    samples: NDArray[np.int16]
    start: float  # seconds into the stream

    @property
    def seconds(self) -> float:
        return len(self.samples) / SAMPLE_RATE

    def wav(self) -> bytes:
        data = io.BytesIO()
        with wave.open(data, "wb") as file:
            file.setparams((1, 2, SAMPLE_RATE, 0, "NONE", ""))
            file.writeframes(self.samples.tobytes())
        return data.getvalue()


class NoAudio(NamedTuple):
    cause: str


def clip_name(number: int, hit: Hit) -> str:
    """`number` is the hit's place in the results, from 0."""
    stream = stream_slug(hit.stream, hit.channel)
    return f"{number + 1:04}_{slug(hit.query)}_{stream}_{hit.start:.2f}.wav"


def cut_clips(
    hits: Mapping[int, Hit], sources: list[SourceFile | None]
) -> Iterator[tuple[int, Clip | NoAudio]]:
    """The clip of each numbered hit, in no set order. Each recording is decoded once."""
    by_source: dict[SourceFile | None, dict[int, Hit]] = defaultdict(dict)
    for number, hit in hits.items():
        by_source[sources[number]][number] = hit
    for source, waiting in by_source.items():
        try:
            with _opened(source) as recording:
                for number, clip in _cut(recording, waiting):
                    del waiting[number]
                    yield number, clip
        except AudioError as error:
            yield from ((number, NoAudio(str(error))) for number in waiting)


def _opened(source: SourceFile | None) -> Recording:
    if source is None:
        raise AudioError(NOT_STORED)
    path = Path(os.fsdecode(unquote_to_bytes(source.uri.removeprefix("file://"))))
    try:
        if not path.is_file():
            raise AudioError(f"{path} is no longer there; put it back, or index it where it is")
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise AudioError(f"{path}: {error.strerror}") from error
    if not digest.startswith(source.sha256):
        raise AudioError(f"{path} has changed since it was indexed; index it again")
    return open_recording(path)


def _cut(recording: Recording, hits: Mapping[int, Hit]) -> Iterator[tuple[int, Clip]]:
    """Holds only the audio from the start of the next clip, however long the recording is."""
    wanted = deque(sorted((*_bounds(hit), number, hit) for number, hit in hits.items()))
    held, offset = np.zeros((len(recording.channels), 0), np.float32), 0
    blocks = recording.blocks()
    while wanted:
        first, end, number, hit = wanted.popleft()
        while offset + held.shape[1] < end and (block := next(blocks, None)) is not None:
            passed = min(first - offset, held.shape[1])
            held, offset = np.hstack([held[:, passed:], block]), offset + passed
        piece = held[:, first - offset : end - offset]
        # The phrases of a NEAR hit may be on both sides of the call.
        is_mixed = GAP in hit.heard or hit.channel not in recording.channels
        samples = piece.mean(axis=0) if is_mixed else piece[recording.channels.index(hit.channel)]
        yield number, Clip(whole_samples(samples), first / SAMPLE_RATE)


def _bounds(hit: Hit) -> tuple[int, int]:
    first = max(0, round((hit.start - MARGIN_SECONDS) * SAMPLE_RATE))
    return first, round((hit.end + MARGIN_SECONDS) * SAMPLE_RATE)
