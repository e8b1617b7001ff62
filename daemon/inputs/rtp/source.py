"""The RTP receiver: one UDP port for all streams."""

import selectors
import socket
import time

from phonespot.audio.samples import AudioError
from phonespot.inputs.feed import Feed, Sink
from phonespot.inputs.network import MAX_STREAMS, Address, AllowList
from phonespot.inputs.network_source import NetworkSource
from phonespot.inputs.rtp.codecs import is_signalling, open_codec
from phonespot.inputs.rtp.packet import Packet, is_rtcp, parse_packet
from phonespot.inputs.rtp.reorder import Arrival
from phonespot.inputs.rtp.stream import RtpStream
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
            if self._admits(sender[0]) and not is_rtcp(datagram):
                self._receive(datagram, Address(*sender[:2]), now)
        return now

    def _receive(self, datagram: bytes, sender: Address, now: float) -> None:
        packet = parse_packet(datagram)
        if packet is None:
            self._counters.malformed_packets += 1
            self._complaints.warn("rtp: %s sends datagrams that are not RTP", sender)
            return
        self._counters.packets += 1
        stream = self._streams.get((sender, packet.ssrc)) or self._begin(packet, sender, now)
        if stream is not None:
            stream.push(packet, now)

    def _begin(self, packet: Packet, sender: Address, now: float) -> RtpStream | None:
        if is_signalling(packet) or not self._has_room(len(self._streams)):
            return None
        try:
            open_codec(packet)
        except AudioError as error:
            self._counters.unsupported_packets += 1
            self._complaints.warn("rtp: from %s: %s", sender, error)
            return None
        name = f"rtp-{self._start_times.take()}-{sender}-{packet.ssrc:08x}"
        feed = Feed.of_new_call(self._sink, name, self._counters)
        stream = RtpStream(Arrival(packet, now), feed, self._counters, self._complaints)
        self._streams[sender, packet.ssrc] = stream
        return stream

    def _close(self) -> None:
        self._drain()
        self._selector.close()
        self._socket.close()
        while self._streams:
            self._streams.popitem()[1].end()
