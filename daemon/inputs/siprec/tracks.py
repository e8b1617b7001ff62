"""The RTP of a recording session. Each labelled stream has a UDP port of its own."""

import random
import selectors
import socket
import time
from collections.abc import Callable
from contextlib import suppress

from phonespot.audio.samples import SAMPLE_RATE, AudioError
from phonespot.inputs.feed import Feed
from phonespot.inputs.intake import Intake
from phonespot.inputs.network import Address, listen
from phonespot.inputs.rtp.packet import Packet
from phonespot.inputs.rtp.reorder import Arrival
from phonespot.inputs.rtp.stream import RtpStream, can_begin, read_datagram
from phonespot.inputs.siprec.messages import RefusalError

_MAX_DATAGRAM_BYTES = 4096
_DATAGRAMS_IN_A_TURN = 10  # so that when we are behind, SIP is still answered in time
_ALL_DATAGRAMS = 5000  # more than the buffer holds; a flood must still come to an end
_RECEIVE_BUFFER_BYTES = 1 << 20
_QUIET_SECONDS = 0.5  # after this a sender may be replaced by another
_SLIP = SAMPLE_RATE // 5  # arrival tells no finer; streams that begin together are not moved apart

_Sender = tuple[str, int, int]  # host, port and SSRC


class Track:
    """One port, and the channel that it feeds. Its sender and SSRC may change on the way."""

    def __init__(self, receiver: socket.socket, ports: "Ports") -> None:
        self.port: int = receiver.getsockname()[1]
        self.offered_port = 0  # the sender's own, from which most send
        self.last_arrival = 0.0
        self._socket, self._ports, self._intake = receiver, ports, ports.intake
        self._feed: Feed | None = None
        self._began = 0.0
        self._stream: RtpStream | None = None
        self._sender: _Sender | None = None
        self._former_sender: _Sender | None = None

    def attach(self, feed: Feed, began: float) -> None:
        """`began` is the start of the call, on the monotonic clock."""
        self._feed, self._began = feed, began

    def read(self, most: int = _DATAGRAMS_IN_A_TURN) -> bool:
        """Return whether more may be waiting."""
        most = most if self._stream else _ALL_DATAGRAMS  # which tell how long the first has waited
        now, count, batch = time.monotonic(), 0, list[tuple[Packet, _Sender]]()
        with suppress(OSError):
            while count < most:
                datagram, (host, port, *_) = self._socket.recvfrom(_MAX_DATAGRAM_BYTES)
                count += 1
                if self._ports.admits(host) and (
                    packet := read_datagram(datagram, host, self._intake)
                ):
                    batch.append((packet, (host, port, packet.ssrc)))
        # G.711 and G.722 take a byte for each sample at 8 kHz.
        waiting = sum(len(packet.payload) for packet, _ in batch)
        for packet, sender in batch:
            if sender != self._sender and self._gives_way_to(sender, now):
                self._begin(Arrival(packet, now), sender, waiting)
            if sender == self._sender and self._stream:
                self._stream.push(packet, now)
                self.last_arrival = now
            waiting -= len(packet.payload)
        return count == most

    def tick(self, now: float) -> None:
        if self._stream:
            self._stream.tick(now)

    def settle(self) -> None:
        """Deliver all that has come. What comes next is placed by the time of its arrival."""
        self.read(_ALL_DATAGRAMS)
        if self._stream:
            self._stream.flush()
        self._stream = self._sender = None

    def close(self) -> None:
        self.settle()
        self._ports.release(self._socket)

    def _gives_way_to(self, sender: _Sender, now: float) -> bool:
        """A call that we lost in a restart may still be sending to this port."""
        if self._sender is None:
            return True
        is_offered, was_offered = (each[1] == self.offered_port for each in (sender, self._sender))
        if is_offered != was_offered:
            return is_offered
        is_new_source = sender[:2] == self._sender[:2] and sender != self._former_sender
        return is_new_source or now - self.last_arrival > _QUIET_SECONDS

    def _begin(self, first: Arrival, sender: _Sender, waiting_samples: int) -> None:
        if self._feed is None or not can_begin(first.packet, sender[0], self._intake):
            return
        if self._stream:
            self._stream.flush()
        position = round((first.time - self._began) * SAMPLE_RATE) - waiting_samples
        if position - self._feed.position > _SLIP:
            self._feed.skip(position - self._feed.position)
        self._stream = RtpStream(first, self._feed, self._intake)
        self._former_sender, self._sender = self._sender, sender


class Ports:
    """Hands out the even ports of a range."""

    def __init__(
        self,
        host: str,
        ports: range,
        selector: selectors.BaseSelector,
        intake: Intake,
        admits: Callable[[str], bool],
    ) -> None:
        self.intake, self.admits = intake, admits
        self._host, self._selector = host, selector
        # Shuffled and taken in turn, so that a stream that lingers seldom meets a new call.
        self._free = [port for port in ports if port % 2 == 0]
        random.shuffle(self._free)

    def open_track(self) -> Track:
        for _ in range(len(self._free)):
            port = self._free.pop(0)
            try:
                receiver = listen(Address(self._host, port), socket.SOCK_DGRAM)
            except AudioError:
                self._free.append(port)
                continue
            receiver.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER_BYTES)
            track = Track(receiver, self)
            self._selector.register(receiver, selectors.EVENT_READ, track.read)
            return track
        raise RefusalError(503, "no UDP port is free for its audio; widen --sip-ports")

    def release(self, receiver: socket.socket) -> None:
        self._free.append(receiver.getsockname()[1])
        self._selector.unregister(receiver)
        receiver.close()
