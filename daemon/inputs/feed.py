"""How a source hands audio to the engine: it opens a call, and feeds each channel."""

import logging
from collections.abc import Sequence
from typing import Protocol

from phonespot.audio.samples import Samples
from phonespot.errors import PhonespotError
from phonespot.inputs.counters import Counters
from phonespot.records.calls import Details

log = logging.getLogger(__name__)


class ChannelSink(Protocol):
    def feed(self, samples: Samples) -> int:
        """Append mono samples. Returns how many more a source may gather before the next feed.

        Raises PhonespotError when overloaded. Silence takes their place, so no time shifts.
        """

    def lose(self, samples: int) -> None:
        """So many never came. Silence takes their place, and the call gets a gap."""

    def end(self) -> None: ...


class Sink(Protocol):
    """Called from the sources' threads. Neither it nor its channels ever block."""

    def open_call(
        self, name: str, channels: int = 1, details: Details | None = None
    ) -> Sequence[ChannelSink]: ...


class Feed:
    """One channel, with what it takes and refuses counted."""

    def __init__(self, channel: ChannelSink, name: str, counters: Counters) -> None:
        self.name = name
        self.samples_wanted = 0  # as the sink last said
        self._channel, self._counters, self._has_warned = channel, counters, False
        counters.streams += 1
        counters.open_streams += 1

    @classmethod
    def of_new_call(cls, sink: Sink, name: str, counters: Counters) -> "Feed":
        """For a call with one channel."""
        return cls(sink.open_call(name)[0], name, counters)

    def push(self, samples: Samples) -> None:
        if not len(samples):
            return
        try:
            self.samples_wanted = self._channel.feed(samples)
            self._counters.samples += len(samples)
        except PhonespotError as error:
            self.samples_wanted = 0
            self._counters.dropped_samples += len(samples)
            if not self._has_warned:
                self._has_warned = True
                log.warning("%s: dropping audio: %s", self.name, error)

    def end(self) -> None:
        self._counters.open_streams -= 1
        self._channel.end()
