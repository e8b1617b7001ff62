"""What the sources with a port share: an address, an allow-list and a bound on streams."""

import socket

from phonespot.inputs.feed import Sink
from phonespot.inputs.network import Address, AllowList, listen
from phonespot.inputs.source import Source


class NetworkSource(Source):
    _socket: socket.socket

    def __init__(
        self, name: str, sink: Sink, address: str, allow: AllowList | None, max_streams: int
    ) -> None:
        super().__init__(name, sink)
        self.address = Address.parse(address)  # after `start`, with the port really bound
        self.allow = allow or AllowList()  # may be replaced while it runs
        self._max_streams = max_streams

    def _listen(self, kind: socket.SocketKind) -> None:
        self._socket = listen(self.address, kind)
        self.address = Address(*self._socket.getsockname()[:2])
        self.intake.address = str(self.address)

    def _admits(self, host: str) -> bool:
        if self.allow.admits(host):
            return True
        self._counters.refused_peers += 1
        self._complaints.warn("%s: refused %s; admit it with --allow", self.name, host)
        return False

    def _has_room(self, open_streams: int) -> bool:
        if open_streams < self._max_streams:
            return True
        self._counters.refused_streams += 1
        self._complaints.warn("%s: refused a stream: %d are open", self.name, open_streams)
        return False
