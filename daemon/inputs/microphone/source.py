"""The microphone source, which outlives its device being unplugged."""

import logging

import numpy as np

from phonespot.audio.resampler import Resampler
from phonespot.audio.samples import SAMPLE_RATE, AudioError
from phonespot.inputs.feed import Feed, Sink
from phonespot.inputs.microphone.capture import Block, Capture
from phonespot.inputs.source import Source
from phonespot.inputs.start_times import StartTimes

log = logging.getLogger(__name__)

# A sound card's clock drifts by seconds a day; each new stream takes the wall clock afresh.
STREAM_SECONDS = 3600.0
RETRY_SECONDS = 2.0
_PAUSE_WAIT_SECONDS = 60.0  # how long the change of stream waits for a pause between words
_PAUSE_LEVEL = 0.1  # of the recent peak
_PEAK_DECAY = 0.98  # a block; the peak halves in under 2 s
_READ_SECONDS = 0.1
_READS_UNTIL_GONE = 20  # an unplugged device just stops calling back


class MicrophoneSource(Source):
    def __init__(
        self,
        sink: Sink,
        device: str | None = None,
        *,
        stream_seconds: float = STREAM_SECONDS,
        retry_seconds: float = RETRY_SECONDS,
    ) -> None:
        """`device` is a number or (part of) a name from `list_devices`; None is the default."""
        super().__init__("mic", sink)
        self._wanted = device
        self._start_times = StartTimes()
        self._stream_seconds = stream_seconds
        self._retry_seconds = retry_seconds
        self._capture: Capture | None = None
        self._stream: _MicrophoneStream | None = None
        self._empty_reads = 0

    def _open(self) -> None:
        self._capture = capture = Capture(self._wanted)
        self._empty_reads = 0
        if self._wanted and self._wanted.isdecimal():  # after an unplug it may mean another
            self._wanted = capture.device.name
        log.info("mic: listening to %r at %d Hz", capture.device.name, capture.rate)

    def _step(self) -> None:
        if self._capture is None:
            self._reopen()
        elif (block := self._capture.read(_READ_SECONDS)) is not None:
            self._empty_reads = 0
            self._deliver(block, self._capture.rate)
        else:
            self._empty_reads += 1
            if self._empty_reads >= _READS_UNTIL_GONE:
                self._complaints.warn("mic: %r has stopped; reopening", self._capture.device.name)
                self._close()

    def _reopen(self) -> None:
        try:
            self._open()
            self._counters.reopens += 1
        except AudioError as error:
            self._complaints.warn("mic: still trying: %s", error)
            self._stopping.wait(self._retry_seconds)

    def _deliver(self, block: Block, rate: int) -> None:
        if block.overflowed:
            self._counters.overflows += 1
            self._complaints.warn("mic: overflow; %.2f s are lost", block.missing / rate)
        if self._stream is None:
            (feed,) = self.intake.open_call(f"mic-{self._start_times.take()}")
            self._stream = _MicrophoneStream(feed, rate)
        self._stream.write(block)
        overdue = self._stream.seconds - self._stream_seconds
        if overdue >= (0 if self._stream.in_pause else _PAUSE_WAIT_SECONDS):
            self._end_stream()

    def _end_stream(self) -> None:
        stream, self._stream = self._stream, None
        if stream is not None:
            stream.end()

    def _close(self) -> None:
        capture, self._capture = self._capture, None
        if capture is not None:
            capture.close()
            while (block := capture.read(0)) is not None:
                self._deliver(block, capture.rate)
        self._end_stream()


class _MicrophoneStream:
    def __init__(self, feed: Feed, rate: int) -> None:
        self._feed = feed
        self._rate = rate
        self._resampler = Resampler(rate)
        self._count = 0
        self._peak = 0.0
        self.in_pause = False

    @property
    def seconds(self) -> float:
        return self._count / self._rate

    def write(self, block: Block) -> None:
        if block.missing:
            self._feed.push(self._resampler.flush())
            end = (self._count + block.missing) * SAMPLE_RATE // self._rate
            self._feed.lose(end - self._feed.position)
        self._feed.push(self._resampler.push(block.samples))
        self._count += block.missing + len(block.samples)
        level = float(np.abs(block.samples).max(initial=0))
        self._peak = max(level, self._peak * _PEAK_DECAY)
        self.in_pause = level <= _PAUSE_LEVEL * self._peak

    def end(self) -> None:
        self._feed.push(self._resampler.flush())
        self._feed.end()
