"""Headerless audio in binary messages, as from mod_audio_stream and Asterisk's WebSocket channel.

The URL's query says what the audio is and whose. So may a text message: a JSON object, or
Asterisk's MEDIA_START.
"""

from collections.abc import Mapping
from contextlib import suppress

import msgspec
import numpy as np

from phonespot.audio.samples import SAMPLE_RATE, AudioError
from phonespot.audio.wire import WireDecoder
from phonespot.inputs.intake import PARTIES, Intake, details_from
from phonespot.inputs.websocket.stream import BAD_DATA, CloseError, SocketStream

MAX_CHANNELS = 2
_FORM = ("encoding", "rate", "channels")
_ASTERISK_FORMATS = {"ulaw": ("ulaw", 8000), "alaw": ("alaw", 8000), "slin": ("s16le", 8000)} | {
    f"slin{rate // 1000}": ("s16le", rate)
    for rate in (12000, 16000, 24000, 32000, 44100, 48000, 96000, 192000)
}


def _text_fields(text: str) -> dict[str, str]:
    """Nothing, for text that says nothing about the call."""
    if text.startswith("MEDIA_START "):
        pairs = (word.partition(":") for word in text.split()[1:])
        return {"event": "MEDIA_START"} | {key: value for key, _, value in pairs}
    with suppress(msgspec.MsgspecError, ValueError, RecursionError):
        fields = msgspec.json.decode(text, type=dict[str, object])
        return {key: str(value) for key, value in fields.items() if isinstance(value, str | int)}
    return {}


class PcmStream(SocketStream):
    def __init__(self, intake: Intake, query: Mapping[str, str], name: str, now: float) -> None:
        """`name` is for a call without a `uniqueid`."""
        super().__init__(intake, now)
        self._fields, self._name = dict(query), name
        self._decoders: list[WireDecoder] = []
        self._rest = b""  # less than a sample of each channel

    def receive(self, message: str | bytes, now: float) -> bool:
        if isinstance(message, str):
            self._read_text(_text_fields(message))
            return True
        if not self.has_begun:
            self._begin()
        first, channels, data = self._decoders[0], len(self._decoders), self._rest + message
        self._check_speed(len(message) / first.bytes_per_second / channels, now)
        width = first.bytes_per_second // first.rate
        whole = len(data) - len(data) % (width * channels)
        frames = np.frombuffer(data[:whole], f"u{width}").reshape(-1, channels)
        self._rest = data[whole:]
        for feed, decoder, column in zip(self._feeds, self._decoders, frames.T, strict=True):
            feed.push(decoder.decode(column.tobytes()))
        return True

    def end(self) -> None:
        for feed, decoder in zip(self._feeds, self._decoders, strict=True):
            feed.push(decoder.flush())
        super().end()

    def _read_text(self, fields: dict[str, str]) -> None:
        if fields.get("event") == "MEDIA_START":
            if (form := _ASTERISK_FORMATS.get(fields.get("format", ""))) is None:
                raise CloseError(BAD_DATA, "dial the WebSocket channel with c(slin) or c(ulaw)")
            self._fields.setdefault("uniqueid", fields.get("channel_id", ""))
            self._fields |= {"encoding": form[0], "rate": str(form[1]), "channels": "1"}
        elif fields and "event" not in fields:  # Asterisk's other events say nothing of the call
            merged = details_from(self._fields | fields).tags  # which bounds their number
            kept = {k: v for k, v in (self._fields | fields).items() if k in (*_FORM, "speakers")}
            self._fields = merged | kept
            if self.has_begun:
                self._feeds[0].describe(details_from(self._tags(), self._parties()))

    def _tags(self) -> dict[str, str]:
        return {key: value for key, value in self._fields.items() if key not in _FORM}

    def _parties(self) -> tuple[str, ...]:
        return PARTIES if len(self._decoders) == len(PARTIES) else ()

    def _begin(self) -> None:
        fields = self._fields
        try:
            channels, rate = int(fields.get("channels", 1)), int(fields.get("rate", SAMPLE_RATE))
            if not 1 <= channels <= MAX_CHANNELS:
                raise AudioError("`channels` must be 1 or 2")
            encoding = fields.get("encoding", "s16le")
            self._decoders = [WireDecoder(encoding, rate) for _ in range(channels)]
        except ValueError as error:
            raise CloseError(BAD_DATA, "`rate` and `channels` must be numbers") from error
        except AudioError as error:
            raise CloseError(BAD_DATA, str(error)) from error
        name = f"ws-{fields.get('uniqueid') or self._name}"
        details = details_from(self._tags(), self._parties())
        self._feeds = self._intake.open_call(name, channels, details)
