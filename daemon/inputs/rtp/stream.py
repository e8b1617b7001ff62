"""One RTP stream, from its packets to its samples. No socket or clock is touched here."""

from phonespot.audio.resampler import Resampler
from phonespot.audio.samples import AudioError, silence
from phonespot.complaints import Complaints
from phonespot.inputs.counters import Counters
from phonespot.inputs.feed import Feed
from phonespot.inputs.rtp.codecs import COMFORT_NOISE_TYPES, is_signalling, open_codec
from phonespot.inputs.rtp.packet import Packet
from phonespot.inputs.rtp.reorder import Arrival, ReorderBuffer
from phonespot.inputs.rtp.timeline import Timeline

# Recognition settles a word only once it hears what follows. So when a sender falls silent, the
# first second of the gap is delivered without waiting for the packet that ends it.
PAUSE_SECONDS = 2.0


class RtpStream:
    def __init__(
        self, first: Arrival, feed: Feed, counters: Counters, complaints: Complaints
    ) -> None:
        """`first` must be audio of a supported type, and is still to be pushed."""
        self.last_arrival = first.time
        self._feed = feed
        self._counters = counters
        self._complaints = complaints
        self._reorder = ReorderBuffer(counters)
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
        if (
            self._timeline
            and self._last_audio is not None
            and now - self._last_audio > PAUSE_SECONDS
        ):
            self._last_audio = None
            self._timeline.advance(self._codec.clock_rate)
            self._write_silence(self._codec.clock_rate)

    def end(self) -> None:
        self._play(self._reorder.flush())
        self._feed.push(self._resampler.flush())
        self._feed.end()

    def _play(self, arrivals: list[Arrival]) -> None:
        for packet, time in arrivals:
            if not is_signalling(packet):
                self._play_audio(packet, time)
            elif self._timeline and packet.payload_type in COMFORT_NOISE_TYPES:
                self._write_silence(self._timeline.gap_before(packet.timestamp, time))

    def _play_audio(self, packet: Packet, time: float) -> None:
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
        self._write_silence(self._timeline.gap_before(packet.timestamp, time))
        if codec.rate != self._codec.rate:
            self._feed.push(self._resampler.flush())
            self._resampler = Resampler(codec.rate)
        self._codec, self._payload_type = codec, packet.payload_type
        self._timeline.set_clock_rate(codec.clock_rate)

        samples = codec.decode(packet.payload)
        if not len(samples):
            self._counters.malformed_packets += 1
        self._timeline.advance(len(samples) * codec.clock_rate // codec.rate)
        self._feed.push(self._resampler.push(samples))
        self._last_audio = time

    def _write_silence(self, ticks: int) -> None:
        rate = self._codec.rate
        count = ticks * rate // self._codec.clock_rate
        for start in range(0, count, rate):
            self._feed.push(self._resampler.push(silence(min(rate, count - start))))
