"""The RTP receiver: one UDP port for all streams."""

import selectors
import socket
import time

from phonespot.inputs.feed import Sink
from phonespot.inputs.network import MAX_STREAMS, Address, AllowList
from phonespot.inputs.network_source import NetworkSource
from phonespot.inputs.rtp.packet import Packet
from phonespot.inputs.rtp.reorder import Arrival
from phonespot.inputs.rtp.stream import RtpStream, can_begin, read_datagram
from phonespot.inputs.start_times import StartTimes

IDLE_SECONDS = 30.0  # RTP has no end but silence
_TICK_SECONDS = 0.05
_MAX_DATAGRAM_BYTES = 65535
_RECEIVE_BUFFER_BYTES = 4 << 20  # rides out a busy moment; the kernel caps it at net.core.rmem_max
_DRAIN_SECONDS = 1.0  # a peer that keeps sending holds up neither time-outs nor stopping


class RtpSource(NetworkSource):
    def __init__(
        self,
        sink: Sink,
        address: str,
        allow: AllowList | None = None,
        *,
        max_streams: int = MAX_STREAMS,
        idle_seconds: float = IDLE_SECONDS,
    ) -> None:
        super().__init__("rtp", sink, address, allow, max_streams)
        self._idle_seconds = idle_seconds
        # By sender as well as SSRC, since some senders give every call the same SSRC.
        self._streams: dict[tuple[Address, int], RtpStream] = {}
        self._start_times = StartTimes()
        self._next_tick = 0.0

    def _open(self) -> None:
        self._listen(socket.SOCK_DGRAM)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER_BYTES)
        self._selector = selectors.DefaultSelector()
        self._selector.register(self._socket, selectors.EVENT_READ)

    def _step(self) -> None:
        self._selector.select(_TICK_SECONDS)
        now = self._drain()
        if now < self._next_tick:
            return
        self._next_tick = now + _TICK_SECONDS
        for key, stream in list(self._streams.items()):
            if now - stream.last_arrival > self._idle_seconds:
                self._counters.timeouts += 1
                self._streams.pop(key).end()
            else:
                stream.tick(now)

    def _drain(self) -> float:
        """Handle the datagrams that are waiting; return the time at which none was left."""
        deadline = time.monotonic() + _DRAIN_SECONDS
        while (now := time.monotonic()) < deadline:
            try:
                datagram, sender = self._socket.recvfrom(_MAX_DATAGRAM_BYTES)
            except BlockingIOError:
                break
            if self._admits(sender[0]):
                self._receive(datagram, Address(*sender[:2]), now)
        return now

    def _receive(self, datagram: bytes, sender: Address, now: float) -> None:
        if packet := read_datagram(datagram, sender, self.intake):
            stream = self._streams.get((sender, packet.ssrc)) or self._begin(packet, sender, now)
            if stream is not None:
                stream.push(packet, now)

    def _begin(self, packet: Packet, sender: Address, now: float) -> RtpStream | None:
        if not (can_begin(packet, sender, self.intake) and self._has_room(len(self._streams))):
            return None
        name = f"rtp-{self._start_times.take()}-{sender}-{packet.ssrc:08x}"
        stream = RtpStream(Arrival(packet, now), self.intake.open_call(name)[0], self.intake)
        self._streams[sender, packet.ssrc] = stream
        return stream

    def _close(self) -> None:
        self._drain()
        self._selector.close()
        self._socket.close()
        while self._streams:
            self._streams.popitem()[1].end()
