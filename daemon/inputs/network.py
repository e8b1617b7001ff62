"""Where the network sources listen, and to whom."""

import socket
from collections.abc import Iterable
from functools import lru_cache
from ipaddress import IPv4Network, IPv6Address, IPv6Network, ip_address, ip_network
from typing import NamedTuple

from phonespot.audio.samples import AudioError

# Well above what a small box can recognise, and below the usual limit of 1024 open files.
MAX_STREAMS = 512
SIP_PORTS = range(21000, 23000)  # for SIPREC's audio; between Asterisk's range and rtpengine's

_LOOPBACK = ("127.0.0.0/8", "::1")
_MAX_PORT = 65535
_REMEMBERED_PEERS = 4096  # parsing an address costs more than decoding its packet


class Address(NamedTuple):
    host: str
    port: int

    @classmethod
    def parse(cls, text: str) -> "Address":
        """Read HOST:PORT, with an IPv6 host in brackets."""
        host, _, port = text.rpartition(":")
        bracketed = host.startswith("[") and host.endswith("]")
        host = host[1:-1] if bracketed else host
        is_port = port.isdecimal() and len(port) <= len(str(_MAX_PORT)) and int(port) <= _MAX_PORT
        if not host or not is_port or (":" in host and not bracketed):
            raise AudioError(f"{text!r} is not HOST:PORT, such as 127.0.0.1:9092 or [::1]:9092")
        return cls(host, int(port))

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def parse_ports(text: str) -> range:
    """Read FIRST-LAST."""
    first, _, last = text.partition("-")
    are_numbers = all(each.isdecimal() and len(each) <= 5 for each in (first, last))
    if not (are_numbers and 0 < int(first) < int(last) <= _MAX_PORT):
        raise AudioError(f"{text!r} is not a range of ports, such as 21000-22999")
    return range(int(first), int(last) + 1)


def check_host(text: str) -> None:
    try:
        ip_address(text)
    except ValueError as error:
        raise AudioError(f"{text!r} is not an IP address") from error


class AllowList:
    """The networks whose peers may send audio: those given, or else loopback alone."""

    def __init__(self, networks: Iterable[str] = ()) -> None:
        self._networks = [_parse_network(text) for text in tuple(networks) or _LOOPBACK]
        self.admits = lru_cache(_REMEMBERED_PEERS)(self._admits)

    def _admits(self, host: str) -> bool:
        address = ip_address(host)
        if isinstance(address, IPv6Address):  # as which a socket on [::] shows an IPv4 peer
            address = address.ipv4_mapped or address
        return any(address in network for network in self._networks)


def _parse_network(text: str) -> IPv4Network | IPv6Network:
    try:
        return ip_network(text, strict=False)
    except ValueError as error:
        raise AudioError(f"{text!r} is not an address or a network such as 10.0.0.0/24") from error


def listen(address: Address, kind: socket.SocketKind) -> socket.socket:
    """A bound socket that does not block."""
    listener = None
    try:
        family, _, _, _, local = socket.getaddrinfo(address.host, address.port, type=kind)[0]
        listener = socket.socket(family, kind)
        listener.setblocking(False)
        if kind == socket.SOCK_STREAM:  # on UDP this would let a second daemon steal the port
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(local)
        if kind == socket.SOCK_STREAM:
            listener.listen(socket.SOMAXCONN)
    except (OSError, UnicodeError) as error:
        if listener is not None:
            listener.close()
        cause = error.strerror if isinstance(error, OSError) else "not a host name"
        raise AudioError(f"cannot listen on {address}: {cause}") from error
    return listener
