"""Where the daemon's ZeroMQ sockets listen, and whom they admit."""

import ipaddress
import logging
import os
import socket
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import zmq

from phonespot.complaints import Complaints
from phonespot.errors import PhonespotError
from phonespot.rpc.keys import KeyPair

if TYPE_CHECKING:
    from zmq.auth.thread import ThreadAuthenticator

_IPC = "ipc://"
_LOOPBACK_NAMES = ("lo", "lo0", "localhost")


def is_local(endpoint: str) -> bool:
    """Whether only this machine can reach it."""
    scheme, _, address = endpoint.partition("://")
    if scheme != "tcp":
        return scheme == "ipc"
    host = address.rpartition(":")[0].strip("[]")
    try:
        return host in _LOOPBACK_NAMES or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def _claim_path(path: Path) -> None:
    """ZeroMQ would delete whatever lies at the path, even the socket of a running daemon."""
    path.parent.mkdir(0o700, parents=True, exist_ok=True)
    if path.exists() and not path.is_socket():
        raise OSError("a file that is not a socket is there")
    with socket.socket(socket.AF_UNIX) as probe:
        if probe.connect_ex(str(path)) == 0:
            raise OSError("another process is listening there")


def _bind(listener: zmq.Socket[bytes], endpoint: str) -> None:
    """An ipc socket is closed to other users."""
    earlier_mask = os.umask(0o077)
    try:
        if endpoint.startswith(_IPC) and not endpoint.startswith(f"{_IPC}@"):
            _claim_path(Path(endpoint.removeprefix(_IPC)))
        listener.setsockopt(zmq.IPV6, endpoint.startswith("tcp://["))
        listener.bind(endpoint.replace("tcp://localhost:", "tcp://127.0.0.1:"))
    except (OSError, zmq.ZMQError) as error:
        raise PhonespotError(f"cannot listen on {endpoint}: {error.strerror or error}") from error
    finally:
        os.umask(earlier_mask)


class Gate:
    """Makes listening sockets of any type. With a key, they all admit only `clients`."""

    def __init__(
        self,
        key: KeyPair | None = None,
        clients: frozenset[bytes] = frozenset(),
        is_insecure: bool = False,
    ) -> None:
        self.clients = clients  # may be replaced at any time; it holds for new connections
        self.refused_clients = 0
        self._key, self._is_insecure = key, is_insecure
        self._complaints = Complaints(logging.getLogger(__name__))
        self._context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
        self._authenticator = self._start_authenticator() if key else None

    def check(self, endpoint: str) -> None:
        if "://" not in endpoint:
            raise PhonespotError(f"{endpoint!r} is not an endpoint: ipc://PATH or tcp://HOST:PORT")
        if not (self._key or self._is_insecure or is_local(endpoint)):
            raise PhonespotError(
                f"other machines can reach {endpoint}; give --key and --clients "
                "(see `phonespot keygen`), or --insecure to let anyone in"
            )

    def listen(
        self, kind: int, endpoint: str, options: Mapping[zmq.SocketOption, int]
    ) -> zmq.Socket[bytes]:
        """The caller closes the socket, before the gate."""
        self.check(endpoint)
        listener = self._context.socket(kind)
        try:
            for option, value in options.items():
                listener.setsockopt(option, value)
            if self._key:
                listener.setsockopt(zmq.CURVE_SERVER, 1)
                listener.setsockopt(zmq.CURVE_SECRETKEY, self._key.secret)
            _bind(listener, endpoint)
        except BaseException:
            listener.close(linger=0)
            raise
        return listener

    def close(self) -> None:
        if self._authenticator:
            self._authenticator.stop()
        self._context.term()

    def callback(self, _domain: str, key: bytes) -> bool:
        """The authenticator asks by this name whether to admit a client."""
        if key in self.clients:
            return True
        self.refused_clients += 1
        self._complaints.warn("refused a client: its key %s is not in --clients", key.decode())
        return False

    def _start_authenticator(self) -> "ThreadAuthenticator":
        from zmq.auth.thread import ThreadAuthenticator

        authenticator = ThreadAuthenticator(self._context)
        authenticator.configure_curve_callback(credentials_provider=self)
        authenticator.start()
        return authenticator
