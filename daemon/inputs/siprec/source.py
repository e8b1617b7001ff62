"""The sockets of the recording server: SIP over UDP and TCP, and RTP, all in one thread."""

import selectors
import socket
import time
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field
from functools import lru_cache, partial

from phonespot.audio.samples import AudioError
from phonespot.inputs.feed import Sink
from phonespot.inputs.intake import PARTIES
from phonespot.inputs.network import MAX_STREAMS, SIP_PORTS, Address, AllowList, listen
from phonespot.inputs.network_source import NetworkSource
from phonespot.inputs.siprec.dialogs import HELD_SECONDS, Dialogs
from phonespot.inputs.siprec.messages import MAX_MESSAGE_BYTES, Flow, StreamSplitter
from phonespot.inputs.siprec.tracks import Ports

_MESSAGE_SECONDS = 10.0  # for the rest of a message that has begun
_TICK_SECONDS = 0.1
_ROUND_SECONDS = 0.04  # a socket costs less to read when two packets wait in it
_DATAGRAMS_IN_A_TURN = 100
_RECEIVE_BUFFER_BYTES = 4 << 20
_TRIES_FOR_A_PAIR = 10  # with port 0: the system's choice for TCP may be taken for UDP
_PING, _PONG = b"\r\n\r\n", b"\r\n"  # RFC 5626


@dataclass(slots=True)
class _Connection:
    flow: Flow
    deadline: float
    splitter: StreamSplitter = field(default_factory=StreamSplitter)


def _plain(address: tuple[str, int]) -> Address:
    """A socket on [::] shows an IPv4 address in a form that SIP and SDP do not take."""
    host, port, *_ = address
    return Address(host.removeprefix("::ffff:") if "." in host else host, port)


@lru_cache(256)
def _host_facing(family: socket.AddressFamily, peer: str) -> str:
    """Our address on the route to a peer. Connecting a UDP socket sends nothing."""
    with closing(socket.socket(family, socket.SOCK_DGRAM)) as probe:
        probe.connect((peer, 9))
        return _plain(probe.getsockname()).host


def _send_stream(peer: socket.socket, data: bytes, _port: int) -> None:
    """A peer that has let a whole buffer of responses pile up is dropped at the next read."""
    with suppress(OSError):
        try:
            peer.sendall(data)
        except BlockingIOError:
            peer.shutdown(socket.SHUT_RDWR)


class SiprecSource(NetworkSource):
    def __init__(
        self,
        sink: Sink,
        address: str,
        allow: AllowList | None = None,
        *,
        ports: range = SIP_PORTS,
        public_host: str | None = None,
        parties: Sequence[str] = (),
        max_streams: int = MAX_STREAMS,
    ) -> None:
        """`public_host` is our address as senders see it, behind NAT."""
        super().__init__("sip", sink, address, allow, max_streams)
        self._port_range, self._public_host, self._parties = ports, public_host, parties or PARTIES
        self._connections: dict[socket.socket, _Connection] = {}
        self._next_tick = 0.0

    def _open(self) -> None:
        self._listen_to_both()
        self._datagrams.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER_BYTES)
        self._selector = selector = selectors.DefaultSelector()
        selector.register(self._socket, selectors.EVENT_READ, self._accept)
        selector.register(self._datagrams, selectors.EVENT_READ, self._read_datagrams)
        ports = Ports(self.address.host, self._port_range, selector, self.intake, self._admits)
        self._dialogs = Dialogs(ports, self._parties, self._max_streams // 2, time.monotonic())

    def _listen_to_both(self) -> None:
        wanted = self.address
        for tries_left in reversed(range(1 if wanted.port else _TRIES_FOR_A_PAIR)):
            self._listen(socket.SOCK_STREAM)
            try:
                self._datagrams = listen(self.address, socket.SOCK_DGRAM)
                return
            except AudioError:
                self._socket.close()
                self.address = wanted
                if not tries_left:
                    raise

    def _step(self) -> None:
        began = time.monotonic()
        if any([key.data() for key, _ in self._selector.select(_TICK_SECONDS)]):  # noqa: C419
            if began < self._next_tick + 1:  # timers wait for what has come, but not for a flood
                return
        else:
            time.sleep(max(0, began + _ROUND_SECONDS - time.monotonic()))
        if began >= self._next_tick:
            self._next_tick = began + _TICK_SECONDS
            self._dialogs.tick(began)
            for peer in [p for p, each in self._connections.items() if each.deadline < began]:
                self._counters.timeouts += 1
                self._drop(peer)

    def _local(self, own_host: str) -> Address:
        return Address(self._public_host or own_host, self.address.port)

    def _read_datagrams(self) -> bool:
        """Like each reader, it returns whether more may be waiting."""
        for _ in range(_DATAGRAMS_IN_A_TURN):
            try:
                data, sender = self._datagrams.recvfrom(MAX_MESSAGE_BYTES)
            except OSError:
                return False
            if self._admits(sender[0]):
                host = self.address.host
                if host in ("0.0.0.0", "::"):
                    host = _host_facing(self._datagrams.family, sender[0])
                send = partial(self._send_datagram, sender[0])
                flow = Flow(_plain(sender), self._local(host), "UDP", send)
                self._dialogs.receive(data, flow, time.monotonic())
        return True

    def _send_datagram(self, host: str, data: bytes, port: int) -> None:
        with suppress(OSError):  # as if it were lost on the way
            self._datagrams.sendto(data, (host, port))

    def _accept(self) -> bool:
        try:
            peer, address = self._socket.accept()
        except (BlockingIOError, ConnectionError):
            return False
        except OSError as error:
            self._complaints.warn("sip: cannot accept a connection: %s", error.strerror)
            return False
        if not (self._admits(address[0]) and self._has_room(len(self._connections))):
            peer.close()
            return True
        peer.setblocking(False)
        local = self._local(_plain(peer.getsockname()).host)
        flow = Flow(_plain(address), local, "TCP", partial(_send_stream, peer))
        self._connections[peer] = _Connection(flow, time.monotonic() + HELD_SECONDS)
        self._selector.register(peer, selectors.EVENT_READ, partial(self._read_stream, peer))
        return True

    def _read_stream(self, peer: socket.socket) -> bool:
        """A call outlives its connection: its next request may come over another."""
        connection, now = self._connections[peer], time.monotonic()
        was_between_messages = not connection.splitter.held_bytes
        try:
            data = peer.recv(MAX_MESSAGE_BYTES)
            found = connection.splitter.push(data)
        except BlockingIOError:
            return False
        except OSError:
            data = b""
        except ValueError as error:
            self._counters.malformed_packets += 1
            self._complaints.warn("sip: closed a connection of %s: %s", connection.flow.peer, error)
            data = b""
        if not data:
            self._drop(peer)
            return False
        if data == _PING and was_between_messages:
            _send_stream(peer, _PONG, 0)
        for message in found:
            self._dialogs.receive(message, connection.flow, now)
        if not connection.splitter.held_bytes:
            connection.deadline = now + HELD_SECONDS
        elif found or was_between_messages:
            connection.deadline = now + _MESSAGE_SECONDS
        return len(data) == MAX_MESSAGE_BYTES

    def _drop(self, peer: socket.socket) -> None:
        del self._connections[peer]
        self._selector.unregister(peer)
        peer.close()

    def _close(self) -> None:
        self._dialogs.close()
        for peer in list(self._connections):
            self._drop(peer)
        for each in (self._selector, self._socket, self._datagrams):
            each.close()
