"""GET /api/calls/CALL/audio: a call, or a span of it, as a WAV that a player can seek in."""

import math
import struct
from typing import NamedTuple

import numpy as np
from aiohttp import web

from phonespot.engine.dispatcher import Dispatcher
from phonespot.errors import RequestError, StorageError
from phonespot.limits import MAX_CHANNELS
from phonespot.records.requests import GetSamples
from phonespot.records.results import Audio
from phonespot.web.guard import Guard
from phonespot.web.ops import ask
from phonespot.web.replies import HttpError

_PIECE_SECONDS = 30  # summed over channels
_HEADER = struct.Struct("<4sI8sIHHIIHH4sI")
_LARGEST_WAV = (1 << 32) - 1


class _Wav(NamedTuple):
    """One that exists only as the pieces that are asked for."""

    call: str
    channel: int | None
    rate: int
    first: int  # sample of the call
    samples: int
    sources: int  # channels of the call
    channels: int

    @property
    def width(self) -> int:
        return 2 * self.channels

    @property
    def size(self) -> int:
        return _HEADER.size + self.samples * self.width

    def header(self) -> bytes:
        return _HEADER.pack(
            b"RIFF", self.size - 8, b"WAVEfmt ", 16, 1, self.channels, self.rate,
            self.rate * self.width, self.width, 16, b"data", self.samples * self.width,
        )  # fmt: skip


class Playback:
    def __init__(self, guard: Guard, dispatcher: Dispatcher) -> None:
        self._guard, self._dispatcher = guard, dispatcher

    async def send(self, request: web.Request) -> web.StreamResponse:
        user, wav = self._guard.user(request), await self._wav(request)
        response = web.StreamResponse(headers={"Content-Type": "audio/wav"})
        response.headers["Accept-Ranges"] = "bytes"
        at, end = 0, wav.size
        if (wanted := _range(request)) is not None:
            at, end, _ = wanted.indices(wav.size)
            if at >= end:
                return web.Response(status=416, headers={"Content-Range": f"bytes */{wav.size}"})
            response.set_status(206)
            response.headers["Content-Range"] = f"bytes {at}-{end - 1}/{wav.size}"
        response.content_length = end - at
        begins, ends = ((wav.first + max(0, n - _HEADER.size) // wav.width) for n in (at, end))
        self._guard.audit_listening(request, user, wav.call, begins / wav.rate, ends / wav.rate)
        while at < end:
            piece = await self._piece(request, wav, at, end)
            self._guard.user(request)  # a paused player can hold this open for hours
            await response.prepare(request)
            await response.write(piece)
            at += len(piece)
        return response

    async def _wav(self, request: web.Request) -> _Wav:
        start, end = _number(request, "start", 0), _number(request, "end", math.inf)
        call, channel = request.match_info["call"], None
        if (given := request.query.get("channel")) is not None:
            if given not in map(str, range(2 * MAX_CHANNELS)):
                raise RequestError("`channel` is a channel's number, from 0")
            channel = int(given)
        probe = GetSamples(call=call, start=0, end=0, channel=channel)
        whole: Audio = await ask(self._dispatcher, request, probe)
        first, last = (round(min(time, whole.seconds) * whole.rate) for time in (start, end))
        if first >= last:
            raise RequestError(f"that span is empty; the call has {whole.seconds:.2f} s of audio")
        sources, is_mixed = len(whole.channels), request.query.get("mix") in ("1", "true")
        wav = _Wav(call, channel, whole.rate, first, last - first, sources, is_mixed or sources)
        if wav.size > _LARGEST_WAV:
            raise HttpError("too_large", "that is more than a WAV can hold; ask for a span")
        return wav

    async def _piece(self, request: web.Request, wav: _Wav, at: int, end: int) -> bytes:
        """The bytes from `at` on, or the first of them."""
        first, skipped = divmod(max(0, at - _HEADER.size), wav.width)
        wanted = max(first + 1, math.ceil((end - _HEADER.size) / wav.width))
        last = min(wanted, first + _PIECE_SECONDS * wav.rate // wav.sources)
        start, stop = ((wav.first + sample) / wav.rate for sample in (first, last))
        span = GetSamples(call=wav.call, start=start, end=stop, channel=wav.channel)
        pcm: bytes = (await ask(self._dispatcher, request, span)).pcm
        if len(pcm) != 2 * wav.sources * (last - first):
            raise StorageError("the call's audio changed while it was being read")
        if wav.channels < wav.sources:
            mixed = np.frombuffer(pcm, "<i2").reshape(-1, wav.sources).sum(axis=1)
            pcm = mixed.clip(-32768, 32767).astype("<i2").tobytes()
        return (wav.header()[at:] + pcm[skipped:])[: end - at]


def _number(request: web.Request, name: str, default: float) -> float:
    try:
        if (number := float(request.query.get(name, default))) >= 0:
            return number
    except ValueError:
        pass
    raise RequestError(f"`{name}` is a number of seconds into the call")


def _range(request: web.Request) -> "slice[int, int, int] | None":
    """A header that is not one plain range is ignored, as HTTP allows."""
    try:
        return request.http_range if "Range" in request.headers else None
    except ValueError:
        return None
