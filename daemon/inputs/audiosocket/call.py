"""One AudioSocket connection, from its bytes to its stream. No socket is touched here."""

from collections import OrderedDict
from itertools import starmap
from uuid import UUID

from phonespot.audio.samples import SAMPLE_RATE
from phonespot.audio.wire import WireDecoder
from phonespot.inputs.audiosocket.conversations import Conversations, Leg, is_announced
from phonespot.inputs.audiosocket.frames import (
    AUDIO_RATES,
    CALL_ID,
    DTMF,
    ERROR,
    HANG_UP,
    PLAIN_AUDIO,
    FrameParser,
)
from phonespot.inputs.feed import Feed
from phonespot.inputs.intake import Intake
from phonespot.inputs.start_times import StartTimes

_UUID_BYTES = 16
_REMEMBERED_CALLS = 20_000  # about 3 MB
# Asterisk sends 20 ms at a time. These sizes are then GSM, G.711 or G.722, and 16 kHz PCM.
_SUSPECT_FRAME_BYTES = (33, 160, 640)


class CallNames:
    """A stream is named by its call's UUID, but a dialplan may connect twice with the same one."""

    def __init__(self) -> None:
        self._seen: OrderedDict[bytes, None] = OrderedDict()
        self._start_times = StartTimes()

    def take(self, uuid: bytes) -> str:
        name = str(UUID(bytes=uuid))
        if uuid in self._seen:
            self._seen.move_to_end(uuid)
            return f"{name}-{self._start_times.take()}"
        self._seen[uuid] = None
        if len(self._seen) > _REMEMBERED_CALLS:
            self._seen.popitem(last=False)
        return name


class AudioSocketCall:
    """A call of its own, named by its UUID, or else one side of a call that was announced."""

    def __init__(self, intake: Intake, names: CallNames, conversations: Conversations) -> None:
        self.seconds = 0.0  # of audio so far
        self._intake, self._names, self._conversations = intake, names, conversations
        self._counters, self._complaints = intake.counters, intake.complaints
        self._leg: Leg | None = None
        self._now = 0.0
        self._parser = FrameParser()
        self._decoder = WireDecoder("s16le", AUDIO_RATES[PLAIN_AUDIO])
        self._feed: Feed | None = None
        self._has_audio = False
        self._payloads: list[bytes] = []

    @property
    def identified(self) -> bool:
        return self._feed is not None

    @property
    def is_announced(self) -> bool:
        return self._leg is not None

    @property
    def bytes_wanted(self) -> int | None:
        """Fewer than these are of no use to the sink yet. None until it knows."""
        if self._feed is None or self._decoder.rate != SAMPLE_RATE:  # a resampler has bursts
            return 0
        samples = self._feed.samples_wanted()
        return None if samples is None else 2 * samples - self._parser.held_bytes

    def receive(self, data: bytes, now: float, is_latest: bool) -> bool:
        """Return whether the call goes on. `is_latest` if no more bytes had come by `now`."""
        if self._leg and self._leg.is_replaced:
            return False
        self._now = now
        goes_on = all(starmap(self._handle, self._parser.push(data)))
        self._deliver(is_latest)
        return goes_on

    def _handle(self, kind: int, payloads: bytes, count: int) -> bool:
        self._counters.packets += count
        payload = payloads[: len(payloads) // count]  # the first
        if kind == HANG_UP:
            return False
        if self._feed is None:
            return self._identify(kind, payload)
        if kind in AUDIO_RATES:
            self._take_audio(kind, payloads, len(payload), self._feed)
        elif kind == ERROR:
            code = payload[:4].hex() or "without a code"
            self._complaints.warn("%s: Asterisk reports error %s", self._feed.name, code)
        elif kind not in (DTMF, CALL_ID):
            self._counters.unsupported_packets += count
            self._complaints.warn("audiosocket: skipping frames of type 0x%02x", kind)
        return True

    def _identify(self, kind: int, payload: bytes) -> bool:
        if kind != CALL_ID or len(payload) != _UUID_BYTES:
            self._counters.malformed_packets += 1
            self._complaints.warn("audiosocket: closed a connection that began without a UUID")
            return False
        if is_announced(payload):  # if it was before a restart, the dialplan announces it again
            self._leg = self._conversations.join(payload, self._now)
            self._feed = self._leg.feed if self._leg else None
        else:
            (self._feed,) = self._intake.open_call(self._names.take(payload))
        return self._feed is not None

    def _take_audio(self, kind: int, payloads: bytes, size: int, feed: Feed) -> None:
        if not self._has_audio and kind == PLAIN_AUDIO and size in _SUSPECT_FRAME_BYTES:
            self._complaints.warn(
                "%s: a frame of %d bytes is not 20 ms of 8 kHz PCM; dial AudioSocket with c(slin)",
                feed.name,
                size,
            )
        self._has_audio = True
        if AUDIO_RATES[kind] != self._decoder.rate:
            self._deliver()
            feed.push(self._decoder.flush())
            self._decoder = WireDecoder("s16le", AUDIO_RATES[kind])
        self._payloads.append(payloads)

    def _deliver(self, is_latest: bool = False) -> None:
        """The frames of one read go on as one piece."""
        if self._payloads and self._feed:
            audio, self._payloads = b"".join(self._payloads), []
            samples = self._decoder.decode(audio)
            self.seconds += len(samples) / SAMPLE_RATE
            if self._leg and is_latest:
                self._leg.align(len(samples), self._now)
            self._feed.push(samples)

    def cut_off(self) -> None:
        """A sender that closes with frames unread discards whatever it had not yet sent."""
        assert self._feed
        self._complaints.warn(
            "%s: the end may be lost; the sender must read until we close", self._feed.name
        )
        self._feed.lose(1)

    def end(self, now: float) -> None:
        if self._parser.held_bytes:
            self._counters.malformed_packets += 1
        if self._feed is not None:
            self._feed.push(self._decoder.flush())
            if self._leg:
                self._leg.leave(now)
            else:
                self._feed.end()
