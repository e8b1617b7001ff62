"""The samples of a span of a call, live or from a file: for clips, players and the recheck."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from phonespot.audio.samples import FULL_SCALE, SAMPLE_RATE, whole_samples
from phonespot.errors import NoAudioError, RequestError, StreamError
from phonespot.limits import MAX_SAMPLES_SECONDS
from phonespot.recordings.blocks import PEAK_SAMPLES
from phonespot.recordings.files import FileTrack, path_of
from phonespot.recordings.folder import AUDIO, RecordingsFolder
from phonespot.recordings.tracks import KeptTrack, Track
from phonespot.records.calls import Whereabouts, merged_gaps
from phonespot.records.requests import GetSamples
from phonespot.records.results import Audio

NOT_KEPT = (
    "it came from a live stream or a pipe, and its audio is not stored, or has expired; "
    "`serve --keep-audio` keeps live audio"
)


def span_of(request: GetSamples, call: Whereabouts | None, folder: RecordingsFolder) -> Audio:
    if call is None:
        raise StreamError(f"the index has no call {request.call[:40]!r}")
    channels = sorted(call.files) if request.channel is None else [request.channel]
    if channels[0] not in call.files:
        raise StreamError(f"call {request.call} has no channel {request.channel}")
    length = round(call.seconds * SAMPLE_RATE)
    tracks: Mapping[int, Track]
    if any(call.files.values()):
        tracks = {channel: _in_file(call, channel) for channel in channels}
    else:
        tracks = kept = _kept(request.call, channels, folder)
        length = max(length, *(track.length for track in kept.values()))
    return span_in(tracks, length, request)


def _in_file(call: Whereabouts, channel: int) -> FileTrack:
    if (file := call.files[channel]) is None:
        raise NoAudioError("not_kept", NOT_KEPT)
    siblings = [number for number, other in call.files.items() if other == file]
    return FileTrack(path_of(file[0]), file[1], channel, siblings, call.encoding)


def _kept(call: str, channels: Sequence[int], folder: RecordingsFolder) -> dict[int, KeptTrack]:
    parts = [part for part in folder.parts(call) if part.kind == AUDIO]
    if not parts:
        raise NoAudioError("not_kept", NOT_KEPT)
    return {c: KeptTrack(folder, [part for part in parts if part.channel == c]) for c in channels}


def span_in(tracks: Mapping[int, Track], length: int, request: GetSamples) -> Audio:
    end = length if request.end is None else min(round(request.end * SAMPLE_RATE), length)
    first = min(round(request.start * SAMPLE_RATE), end)
    is_short = (end - first) * len(tracks) <= MAX_SAMPLES_SECONDS * SAMPLE_RATE
    pcm, peaks = b"", []
    if request.peaks is None:
        if not is_short:
            raise RequestError(
                f"a request gives {MAX_SAMPLES_SECONDS} s of samples over all its channels; "
                "ask for a shorter span, or for `peaks`"
            )
        stretches = [track.samples(first, end) for track in tracks.values()]
        pcm = whole_samples(np.column_stack([s.values for s in stretches])).astype("<i2").tobytes()
    elif is_short and end - first < request.peaks * PEAK_SAMPLES:
        stretches = [track.samples(first, end) for track in tracks.values()]
        peaks = [_highest(np.abs(s.values) / FULL_SCALE, request.peaks) for s in stretches]
    else:
        stretches = [track.peaks(first, end) for track in tracks.values()]
        peaks = [_highest(each.values, request.peaks) for each in stretches]
    gaps = [(a / SAMPLE_RATE, b / SAMPLE_RATE) for each in stretches for a, b in each.missing]
    times = first / SAMPLE_RATE, end / SAMPLE_RATE, length / SAMPLE_RATE
    return Audio(*times, list(tracks), pcm, peaks, merged_gaps(gaps))


def _highest(levels: NDArray[np.floating], count: int) -> list[float]:
    if not len(levels):
        return [0.0] * count
    highest = np.maximum.reduceat(levels, np.arange(count) * len(levels) // count)
    return [round(level, 4) for level in np.minimum(highest, 1).tolist()]
