"""Twilio Media Streams: JSON events, with µ-law in base64 on a track for each direction."""

from collections.abc import Callable
from typing import Annotated, Literal

import msgspec
from msgspec import Meta, Struct

from phonespot.audio.samples import SAMPLE_RATE
from phonespot.audio.wire import WireDecoder
from phonespot.inputs.intake import PARTIES, Intake, details_from
from phonespot.inputs.websocket.stream import BAD_DATA, NOT_ALLOWED, CloseError, SocketStream

TRACKS = ("inbound", "outbound")  # what Twilio hears from the party on this leg, and plays to it
_SLIP = SAMPLE_RATE // 10  # timestamps wander by some milliseconds against the samples
_MAX_LEAD_SECONDS = 60  # of silence beyond the time that has passed

_Track = Literal["inbound", "outbound"]
_Count = Annotated[int, Meta(ge=0, le=1 << 40)]


class _Format(Struct, rename="camel"):
    encoding: Literal["audio/x-mulaw"] = "audio/x-mulaw"
    sample_rate: Literal[8000] = 8000
    channels: Literal[1] = 1


class _Start(Struct, rename="camel"):
    stream_sid: str
    tracks: Annotated[list[_Track], Meta(min_length=1)]
    call_sid: str = ""
    media_format: _Format = msgspec.field(default_factory=_Format)
    custom_parameters: dict[str, str] = {}


class _Media(Struct):
    payload: bytes
    timestamp: _Count  # milliseconds into the stream
    chunk: _Count = 0
    track: _Track = "inbound"


class _Event(Struct):
    event: str
    start: _Start | None = None
    media: _Media | None = None


_DECODER = msgspec.json.Decoder(_Event, strict=False)  # Twilio writes numbers as text


class TwilioStream(SocketStream):
    def __init__(self, intake: Intake, admits: Callable[[str | None], bool], now: float) -> None:
        super().__init__(intake, now)
        self.token: str | None = None
        self._admits, self._began = admits, now
        self._tracks: list[str] = []
        self._chunks = dict.fromkeys(TRACKS, 0)
        self._decoder = WireDecoder("ulaw", SAMPLE_RATE)

    def receive(self, message: str | bytes, now: float) -> bool:
        try:
            event = _DECODER.decode(message)
        except (msgspec.MsgspecError, ValueError, RecursionError) as error:
            raise CloseError(BAD_DATA, f"it is not Media Streams: {error}") from error
        if event.start and not self.has_begun:
            self._start(event.start)
        elif event.media:
            self._play(event.media, now)
        return event.event != "stop"

    def _start(self, start: _Start) -> None:
        self.token = start.custom_parameters.get("token")
        if not self._admits(self.token):
            raise CloseError(NOT_ALLOWED, 'it needs an audio token as <Parameter name="token">')
        self._tracks = [track for track in TRACKS if track in start.tracks]
        fields = {"uniqueid": start.call_sid} | start.custom_parameters
        # The party on this leg is the customer, also when Twilio called them.
        parties = [PARTIES[TRACKS.index(track)] for track in self._tracks]
        details = details_from({"speakers": ",".join(parties)} | fields)
        self._feeds = self._intake.open_call(f"twilio-{start.stream_sid}", len(parties), details)

    def _play(self, media: _Media, now: float) -> None:
        if media.track not in self._tracks:
            raise CloseError(BAD_DATA, "it sends media on a track that no `start` has named")
        self._check_speed(len(media.payload) / SAMPLE_RATE / len(self._tracks), now)
        feed, last_chunk = self._feeds[self._tracks.index(media.track)], self._chunks[media.track]
        self._chunks[media.track] = media.chunk
        position = media.timestamp * SAMPLE_RATE // 1000
        reached = max(each.position for each in self._feeds) / SAMPLE_RATE
        if position / SAMPLE_RATE > max(now - self._began, reached) + _MAX_LEAD_SECONDS:
            raise CloseError(BAD_DATA, "its timestamps run far ahead of the clock")
        behind = position - feed.position
        if behind > (_SLIP if last_chunk else 0):
            self._check_speed(max(0, position / SAMPLE_RATE - max(now - self._began, reached)), now)
            missing = max(0, media.chunk - last_chunk - 1) if last_chunk else 0
            self._intake.counters.lost_packets += missing
            (feed.lose if missing * len(media.payload) > _SLIP else feed.skip)(behind)
        feed.push(self._decoder.decode(media.payload))
        for other in self._feeds:
            other.keep_up(feed.position)
