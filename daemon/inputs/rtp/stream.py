"""One RTP stream, from its packets to its samples. No socket or clock is touched here."""

from phonespot.audio.resampler import Resampler
from phonespot.audio.samples import SAMPLE_RATE, AudioError, silence
from phonespot.inputs.feed import PAUSE_SECONDS, Feed
from phonespot.inputs.intake import Intake
from phonespot.inputs.rtp.codecs import COMFORT_NOISE_TYPES, is_signalling, open_codec
from phonespot.inputs.rtp.packet import Packet, is_rtcp, parse_packet
from phonespot.inputs.rtp.reorder import Arrival, ReorderBuffer
from phonespot.inputs.rtp.timeline import Timeline

_LULL_SECONDS = 0.1
_GAP_SECONDS = 0.25  # a shorter loss cannot hide a word, so the call does not count it as a gap


def read_datagram(datagram: bytes, sender: object, intake: Intake) -> Packet | None:
    if is_rtcp(datagram):
        return None
    if packet := parse_packet(datagram):
        intake.counters.packets += 1
    else:
        intake.counters.malformed_packets += 1
        intake.complaints.warn("%s: %s sends datagrams that are not RTP", intake.name, sender)
    return packet


def can_begin(packet: Packet, sender: object, intake: Intake) -> bool:
    """Whether it is audio of a supported type."""
    if is_signalling(packet):
        return False
    try:
        open_codec(packet)
    except AudioError as error:
        intake.counters.unsupported_packets += 1
        intake.complaints.warn("%s: from %s: %s", intake.name, sender, error)
        return False
    return True


class RtpStream:
    def __init__(self, first: Arrival, feed: Feed, intake: Intake) -> None:
        """`first` must be one that `can_begin`, and is still to be pushed."""
        self.last_arrival = first.time
        self._feed = feed
        self._counters = intake.counters
        self._complaints = intake.complaints
        self._reorder = ReorderBuffer(intake.counters)
        self._packet_seconds = 0.0
        self._filled_samples = 0  # of the present pause, ahead of its end
        self._payload_type = first.packet.payload_type
        self._codec = open_codec(first.packet)
        self._resampler = Resampler(self._codec.rate)
        self._timeline: Timeline | None = None
        self._last_audio: float | None = None  # None again once a pause has been filled

    def push(self, packet: Packet, now: float) -> None:
        self.last_arrival = now
        self._play(self._reorder.push(packet, now))

    def tick(self, now: float) -> None:
        self._play(self._reorder.release(now))
        if now - (self._last_audio or 0) > _LULL_SECONDS:
            self._feed.flush()
        if (
            self._timeline
            and self._last_audio is not None
            and now - self._last_audio > PAUSE_SECONDS
        ):
            self._last_audio = None
            self._timeline.advance(self._codec.clock_rate)
            self._write_silence(self._codec.clock_rate)
            self._filled_samples = SAMPLE_RATE

    def flush(self) -> None:
        self._play(self._reorder.flush())
        self._feed.push(self._resampler.flush())

    def end(self) -> None:
        self.flush()
        self._feed.end()

    def _play(self, arrivals: list[Arrival]) -> None:
        for packet, time, lost in arrivals:
            if not is_signalling(packet):
                self._play_audio(packet, time, lost)
            elif self._timeline and packet.payload_type in COMFORT_NOISE_TYPES:
                self._write_silence(self._timeline.gap_before(packet.timestamp, time))

    def _play_audio(self, packet: Packet, time: float, lost: int) -> None:
        if self._timeline is None:
            self._timeline = Timeline(
                packet.timestamp, self._codec.clock_rate, time, self._counters
            )
        codec = self._codec
        if packet.payload_type != self._payload_type:
            try:
                codec = open_codec(packet)
            except AudioError as error:
                self._counters.unsupported_packets += 1
                self._complaints.warn("%s: %s", self._feed.name, error)
                return
        # The gap before a change of codec is still timed by the old one's clock.
        ticks = self._timeline.gap_before(packet.timestamp, time)
        pause = ticks / self._codec.clock_rate + self._filled_samples / SAMPLE_RATE
        self._write_silence(ticks, is_lost=min(lost * self._packet_seconds, pause) >= _GAP_SECONDS)
        if codec.rate != self._codec.rate:
            self._feed.push(self._resampler.flush())
            self._resampler = Resampler(codec.rate)
        self._codec, self._payload_type = codec, packet.payload_type
        self._timeline.set_clock_rate(codec.clock_rate)

        samples = codec.decode(packet.payload)
        if not len(samples):
            self._counters.malformed_packets += 1
        self._timeline.advance(len(samples) * codec.clock_rate // codec.rate)
        self._feed.gather(self._resampler.push(samples))
        self._last_audio, self._packet_seconds = time, len(samples) / codec.rate

    def _write_silence(self, ticks: int, is_lost: bool = False) -> None:
        codec, filled, self._filled_samples = self._codec, self._filled_samples, 0
        if is_lost or ticks >= codec.clock_rate:
            self._feed.push(self._resampler.flush())
            samples = ticks * SAMPLE_RATE // codec.clock_rate
            if is_lost:
                self._feed.lose(samples, filled)
            else:
                self._feed.skip(samples)
        elif ticks:
            self._feed.push(self._resampler.push(silence(ticks * codec.rate // codec.clock_rate)))
