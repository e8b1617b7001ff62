"""Puts the packets of one RTP stream back in the order of their sequence numbers."""

from typing import NamedTuple

from phonespot.inputs.counters import Counters
from phonespot.inputs.rtp.packet import Packet, wrapped_difference

WAIT_SECONDS = 0.2  # for a missing packet; a stream in order is delayed only at its start
_MAX_HELD = 64
# Further from the expected number than this, the sender has restarted (RFC 3550, appendix A.1).
_MAX_AHEAD = 3000
_MAX_BEHIND = 100
_SEQUENCE_BITS, _TIMESTAMP_BITS = 16, 32
# Packets from the stream's own past are copies that came late, unless they are all that comes for
# this long, or this many: then the sender has begun again with its old numbers.
_PAST_TICKS = 1 << 26  # two hours at 8 kHz
_RESTART_SECONDS = 1.0
_RESTART_PACKETS = 500
_LEAST_PACKET_RATE = 10  # a second


class Arrival(NamedTuple):
    packet: Packet
    time: float
    lost: int = 0  # packets just before it


class ReorderBuffer:
    """Inside, sequence numbers are unwrapped: they count on past 65535."""

    def __init__(self, counters: Counters) -> None:
        self._counters = counters
        self._held: dict[int, Arrival] = {}
        self._expected = 0
        self._released: set[int] = set()  # the latest ones, to tell a duplicate from a late packet
        self._strays: list[Arrival] = []  # a run that is far out of sequence
        self._timestamp = 0  # of the last one released

    def push(self, packet: Packet, now: float) -> list[Arrival]:
        """Take a packet; return those whose turn has come."""
        if not self._held and not self._released:
            self._expected = packet.sequence
        ahead = wrapped_difference(packet.sequence, self._expected, _SEQUENCE_BITS)
        if not -_MAX_BEHIND <= ahead <= _MAX_AHEAD:
            return self._restart_if_confirmed(Arrival(packet, now))
        self._drop_strays()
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
            lost = 0
            if not (self._released and self._expected in self._held):
                waited = now - next(iter(self._held.values())).time
                if waited < WAIT_SECONDS and len(self._held) <= _MAX_HELD:
                    break
                first = min(self._held)
                lost = first - self._expected if self._released else 0
                self._counters.lost_packets += lost
                self._expected = first
            arrival = self._held.pop(self._expected)
            ready.append(arrival._replace(lost=lost) if lost else arrival)
            self._timestamp = arrival.packet.timestamp
            self._released.add(self._expected)
            self._expected += 1
        if len(self._released) > 2 * _MAX_BEHIND:
            self._released = {n for n in self._released if n >= self._expected - _MAX_BEHIND}
        return ready

    def flush(self) -> list[Arrival]:
        self._drop_strays()
        return self.release(float("inf"))

    def _restart_if_confirmed(self, arrival: Arrival) -> list[Arrival]:
        """One packet far out of sequence is a stray; a run of them may be a new numbering."""
        if self._strays:
            last = self._strays[-1].packet.sequence
            step = wrapped_difference(arrival.packet.sequence, last, _SEQUENCE_BITS)
            if -_MAX_HELD <= step <= 0:
                self._counters.late_packets += 1
                return []
            if not 0 < step <= _MAX_HELD:
                self._drop_strays()
        self._strays.append(arrival)
        if not self._is_new_numbering(self._strays):
            return []
        run, self._strays = self._strays, []
        ready = self.flush()
        self._expected, self._timestamp = arrival.packet.sequence + 1, arrival.packet.timestamp
        self._released = {self._expected - 1}
        return [*ready, *run]

    def _is_new_numbering(self, run: list[Arrival]) -> bool:
        ago = wrapped_difference(self._timestamp, run[0].packet.timestamp, _TIMESTAMP_BITS)
        if not (self._released and 0 < ago < _PAST_TICKS):
            return len(run) > 1
        seconds = run[-1].time - run[0].time
        is_steady = seconds >= _RESTART_SECONDS and len(run) >= _LEAST_PACKET_RATE * seconds
        return is_steady or len(run) >= _RESTART_PACKETS

    def _drop_strays(self) -> None:
        if self._strays:
            self._counters.late_packets += len(self._strays)
            self._strays = []
