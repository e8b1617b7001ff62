"""How a source hands audio to the engine: it opens a call, and feeds each channel."""

import logging
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from phonespot.audio.samples import SAMPLE_RATE, Samples, silence
from phonespot.errors import PhonespotError
from phonespot.inputs.counters import Counters
from phonespot.inputs.sound_check import Specimen
from phonespot.records.calls import Details

# Recognition settles a word only once it hears what follows. So when a sender falls silent, some
# of the pause is delivered without waiting for the audio that ends it.
PAUSE_SECONDS = 2.0
_GUESS = SAMPLE_RATE // 5  # of the samples wanted: after a pause, the next chunk can end soon

log = logging.getLogger(__name__)


class ChannelSink(Protocol):
    def feed(self, samples: Samples) -> None:
        """Append mono samples.

        Raises PhonespotError when overloaded. Silence takes their place, so no time shifts.
        """

    def samples_wanted(self) -> int | None:
        """How many a source may gather before the next feed. None while it works on the last."""

    def skip(self, samples: int) -> None:
        """So many are silent. It costs no memory, and takes effect at the next feed."""

    def lose(self, samples: int, earlier: int = 0) -> None:
        """As `skip`, but they never came, so the call gets a gap. It began `earlier` before."""

    def describe(self, details: Details) -> None: ...

    def end(self) -> None: ...


class Sink(Protocol):
    """Called from the sources' threads. Neither it nor its channels ever block."""

    def open_call(
        self, name: str, channels: int = 1, details: Details | None = None
    ) -> Sequence[ChannelSink]: ...


class Feed:
    """One channel, with what it takes and refuses counted."""

    def __init__(
        self, channel: ChannelSink, name: str, counters: Counters, specimen: Specimen | None = None
    ) -> None:
        self.name = name
        self.position = 0  # samples into the call
        self.describe, self.samples_wanted = channel.describe, channel.samples_wanted
        self._channel, self._counters, self._has_warned = channel, counters, False
        self._specimen = specimen
        self._gathered: list[Samples] = []
        self._gathered_samples = 0
        self._wanted = 0  # as the sink last said
        counters.streams += 1
        counters.open_streams += 1

    def push(self, samples: Samples) -> None:
        self.gather(samples)
        self.flush()

    def gather(self, samples: Samples) -> None:
        """As `push`, but they wait until the sink has a use for them, or for `flush`."""
        if len(samples):
            self.position += len(samples)
            self._gathered.append(samples)
            self._gathered_samples += len(samples)
            if self._gathered_samples >= self._wanted:
                wanted = self.samples_wanted()
                self._wanted = _GUESS if wanted is None else wanted
            if self._gathered_samples >= self._wanted:
                self.flush()

    def flush(self) -> None:
        if pieces := self._gathered:
            self._gathered, self._gathered_samples, self._wanted = [], 0, 0
            samples = pieces[0] if len(pieces) == 1 else np.concatenate(pieces)
            if self._specimen and not self._specimen.add(samples):
                self._specimen = None
            self._deliver(samples)

    def skip(self, samples: int) -> None:
        """Nothing was sent for so long, because nothing was said."""
        if samples > 0:
            self.flush()
            self._channel.skip(samples)
            self._pass(samples)

    def lose(self, samples: int, earlier: int = 0) -> None:
        """So many never came, and nor did the `earlier` that were taken for a pause."""
        if samples > 0 or earlier > 0:
            self.flush()
            self._channel.lose(max(samples, 0), earlier)
            self._pass(max(samples, 0))

    def keep_up(self, position: int) -> None:
        """The call has come so far. A margin stays for audio that is only late."""
        if position - self.position > PAUSE_SECONDS * SAMPLE_RATE:
            self.skip(position - self.position - SAMPLE_RATE)

    def end(self) -> None:
        self.flush()
        self._counters.open_streams -= 1
        if self._specimen:
            self._specimen.close()
        self._channel.end()

    def _pass(self, samples: int) -> None:
        self.position += samples
        self._counters.samples += samples
        self._deliver(silence(0))

    def _deliver(self, samples: Samples) -> None:
        try:
            self._channel.feed(samples)
            self._counters.samples += len(samples)
        except PhonespotError as error:
            self._counters.dropped_samples += len(samples)
            if not self._has_warned:
                self._has_warned = True
                log.warning("%s: dropping audio: %s", self.name, error)
