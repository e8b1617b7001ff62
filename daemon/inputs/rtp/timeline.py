"""How much silence goes before each RTP packet, so that it lands at its timestamp."""

from phonespot.inputs.counters import Counters
from phonespot.inputs.rtp.packet import wrapped_difference

# Silence may exceed the time that has really passed by this much, in one gap and in all. That
# serves a sender faster than real time, and keeps a wild timestamp from making days of audio.
MAX_EXCESS_SECONDS = 60.0
# Audio is never cut to fit. If it overlaps by less than this, the next gap is that much shorter.
_MAX_OVERLAP_SECONDS = 2.0
_TIMESTAMP_BITS = 32


class Timeline:
    """Counts in ticks of the RTP clock; `now` is when a packet arrived."""

    def __init__(self, timestamp: int, clock_rate: int, now: float, counters: Counters) -> None:
        self._clock_rate = clock_rate
        self._counters = counters
        self._end = timestamp  # of what has been written
        self._end_time = now  # when that end is due, going by the last arrival
        self._last_arrival = now
        self._allowance = MAX_EXCESS_SECONDS

    def set_clock_rate(self, clock_rate: int) -> None:
        self._clock_rate = clock_rate

    def advance(self, ticks: int) -> None:
        self._end += ticks
        self._end_time += ticks / self._clock_rate

    def gap_before(self, timestamp: int, now: float) -> int:
        """Move on to a packet, and return the ticks of silence that lie before it."""
        passed = max(now - self._last_arrival, 0.0)
        self._last_arrival += passed
        self._allowance = min(self._allowance, MAX_EXCESS_SECONDS) + passed
        gap = wrapped_difference(timestamp, self._end, _TIMESTAMP_BITS)
        if -_MAX_OVERLAP_SECONDS <= gap / self._clock_rate <= self._allowance:
            gap = max(gap, 0)
            self._end += gap
        else:  # the sender has a new time base, and only the arrival tells how long it paused
            self._counters.timestamp_jumps += 1
            gap = round(min(max(now - self._end_time, 0.0), passed) * self._clock_rate)
            self._end = timestamp
        self._allowance = max(self._allowance - gap / self._clock_rate, 0.0)
        self._end_time = now
        return gap
