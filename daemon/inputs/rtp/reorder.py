"""Puts the packets of one RTP stream back in the order of their sequence numbers."""

from typing import NamedTuple

from phonespot.inputs.counters import Counters
from phonespot.inputs.rtp.packet import Packet, wrapped_difference

WAIT_SECONDS = 0.2  # for a missing packet; a stream in order is delayed only at its start
_MAX_HELD = 64
# Further from the expected number than this, the sender has restarted (RFC 3550, appendix A.1).
_MAX_AHEAD = 3000
_MAX_BEHIND = 100
_SEQUENCE_BITS = 16


class Arrival(NamedTuple):
    packet: Packet
    time: float


class ReorderBuffer:
    """Inside, sequence numbers are unwrapped: they count on past 65535."""

    def __init__(self, counters: Counters) -> None:
        self._counters = counters
        self._held: dict[int, Arrival] = {}
        self._expected = 0
        self._released: set[int] = set()  # the latest ones, to tell a duplicate from a late packet
        self._stray: Arrival | None = None

    def push(self, packet: Packet, now: float) -> list[Arrival]:
        """Take a packet; return those whose turn has come."""
        if not self._held and not self._released:
            self._expected = packet.sequence
        ahead = wrapped_difference(packet.sequence, self._expected, _SEQUENCE_BITS)
        if not -_MAX_BEHIND <= ahead <= _MAX_AHEAD:
            return self._restart_if_confirmed(Arrival(packet, now))
        self._drop_stray()
        number = self._expected + ahead
        if number in self._held or number in self._released:
            self._counters.duplicate_packets += 1
        elif ahead < 0 and self._released:
            self._counters.late_packets += 1
        else:
            self._held[number] = Arrival(packet, now)
        return self.release(now)

    def release(self, now: float) -> list[Arrival]:
        """Return the packets that are next in order, or have waited long enough."""
        ready = []
        while self._held:
            if not (self._released and self._expected in self._held):
                waited = now - next(iter(self._held.values())).time
                if waited < WAIT_SECONDS and len(self._held) <= _MAX_HELD:
                    break
                first = min(self._held)
                if self._released:
                    self._counters.lost_packets += first - self._expected
                self._expected = first
            ready.append(self._held.pop(self._expected))
            self._released.add(self._expected)
            self._expected += 1
        if len(self._released) > 2 * _MAX_BEHIND:
            self._released = {n for n in self._released if n >= self._expected - _MAX_BEHIND}
        return ready

    def flush(self) -> list[Arrival]:
        self._drop_stray()
        return self.release(float("inf"))

    def _restart_if_confirmed(self, arrival: Arrival) -> list[Arrival]:
        """One packet far out of sequence is a stray; two in a row are a new numbering."""
        first = self._stray
        step = first and wrapped_difference(
            arrival.packet.sequence, first.packet.sequence, _SEQUENCE_BITS
        )
        if first is None or step != 1:
            self._drop_stray()
            self._stray = arrival
            return []
        self._stray = None
        ready = self.flush()
        self._expected = first.packet.sequence + 2
        self._released = {self._expected - 2, self._expected - 1}
        return [*ready, first, arrival]

    def _drop_stray(self) -> None:
        if self._stray is not None:
            self._counters.late_packets += 1
            self._stray = None
