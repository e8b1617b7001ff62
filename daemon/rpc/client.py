"""A client for a running daemon. It loads neither numba nor a model."""

import itertools
import os
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import msgspec
import zmq

from phonespot.defaults import default_client_key, default_rpc, default_server_key
from phonespot.engine.archive import Archive
from phonespot.errors import PhonespotError
from phonespot.limits import MAX_SEARCH_SECONDS
from phonespot.records.requests import AnyRequest, Lengthy, Reply
from phonespot.rpc.keys import KeyPair, read_key_pair, read_public_key

_CONNECT_SECONDS = 3
_CHECK_LINK_MS = 50  # so that a daemon that dies is not awaited until the time-out


class DaemonError(PhonespotError):
    """The daemon refused a request, or did not answer: then `code` is "unreachable"."""

    def __init__(self, code: str, message: str, detail: str | None = None) -> None:
        super().__init__(message)
        self.code, self.detail = code, detail


def curve_keys(
    endpoint: str, key: Path | str | None = None, server_key: Path | str | None = None
) -> tuple[KeyPair, bytes] | None:
    key = key or os.environ.get("PHONESPOT_KEY")
    server_key = server_key or os.environ.get("PHONESPOT_SERVER_KEY")
    is_set_up = endpoint.startswith("tcp://") and os.access(default_server_key(), os.F_OK)
    if not (key or server_key or is_set_up):
        return None
    own, server = Path(key or default_client_key()), Path(server_key or default_server_key())
    return read_key_pair(own), read_public_key(server)


def connected_socket(
    kind: int, endpoint: str, keys: tuple[KeyPair, bytes] | None, options: Mapping[int, int | bytes]
) -> zmq.Socket[bytes]:
    socket: zmq.Socket[bytes] = zmq.Context.instance().socket(kind)
    settings = {**options, zmq.LINGER: 0, zmq.IPV6: endpoint.startswith("tcp://[")}
    if keys:
        own, settings[zmq.CURVE_SERVERKEY] = keys
        settings |= {zmq.CURVE_PUBLICKEY: own.public, zmq.CURVE_SECRETKEY: own.secret}
    try:
        for option, value in settings.items():
            socket.setsockopt(option, value)
        socket.connect(endpoint)
    except zmq.ZMQError as error:
        socket.close()
        cause = f"cannot connect to {endpoint}: {zmq.strerror(error.errno or 0)}"
        raise DaemonError("unreachable", cause) from error
    return socket


class Client(Archive):
    """One request at a time, from one thread. After a time-out it can be used again."""

    def __init__(
        self,
        endpoint: str | None = None,
        *,
        timeout: float = 120,
        key: Path | str | None = None,
        server_key: Path | str | None = None,
    ) -> None:
        """For CURVE, `key` is this client's .key_secret file and `server_key` the daemon's .key.

        They default to $PHONESPOT_KEY and $PHONESPOT_SERVER_KEY, and then, over TCP, to
        client.key_secret and server.key in the user's configuration folder, if the latter exists.
        """
        self.endpoint, self._timeout = endpoint or default_rpc(), timeout
        self._keys = curve_keys(self.endpoint, key, server_key)
        self._numbers = itertools.count()
        self._options: dict[int, int | bytes] = {
            zmq.IMMEDIATE: 1,  # never queue for a daemon that is not there
            zmq.SNDTIMEO: round(1000 * min(timeout, _CONNECT_SECONDS)),
        }
        self._socket = connected_socket(zmq.DEALER, self.endpoint, self._keys, self._options)

    def close(self) -> None:
        self._socket.close()

    def ask(self, request: AnyRequest, reply: type[Reply], frames: Sequence[bytes] = ()) -> Reply:
        fields = msgspec.to_builtins(request)
        if isinstance(request, Lengthy) and self._timeout > request.timeout:
            fields["timeout"] = min(self._timeout, MAX_SEARCH_SECONDS)
        return msgspec.convert(self.request(fields.pop("op"), *frames, **fields), reply)

    def request(self, op: str, /, *audio: bytes, **fields: Any) -> dict[str, Any]:
        """Send any request, leaving out the fields that are None, and return its reply."""
        number, deadline = next(self._numbers), time.monotonic() + self._timeout
        given = {name: value for name, value in fields.items() if value is not None}
        frames = [b"", msgspec.json.encode({**given, "op": op, "id": number})]
        try:
            self._socket.send_multipart([*frames, *audio])
        except zmq.Again:
            self._connect_again()  # after a refused handshake, ZeroMQ would never do so itself
            raise DaemonError("unreachable", self._why_unconnected()) from None
        while (left := deadline - time.monotonic()) > 0:
            if not self._socket.poll(min(_CHECK_LINK_MS, round(1000 * left))):
                if not self._socket.poll(0, zmq.POLLIN | zmq.POLLOUT):
                    cause = f"the daemon on {self.endpoint} went away before it answered"
                    raise DaemonError("unreachable", cause)
                continue
            reply: dict[str, Any] = msgspec.json.decode(self._socket.recv_multipart()[-1])
            if reply.get("id", number) != number:
                continue  # the late answer to a request that timed out
            if not reply["ok"]:
                error = reply["error"]
                raise DaemonError(error["code"], error["message"], error.get("detail"))
            return reply
        self._connect_again()  # which tells the daemon to give a search up
        raise DaemonError("unreachable", f"{self.endpoint} did not answer in {self._timeout:g} s")

    def _connect_again(self) -> None:
        self._socket.close()
        self._socket = connected_socket(zmq.DEALER, self.endpoint, self._keys, self._options)

    def _refusal(self, error: PhonespotError) -> DaemonError:
        return DaemonError(error.code, str(error))

    def _why_unconnected(self) -> str:
        absent = f"no daemon is listening on {self.endpoint}"
        if self._keys:
            return f"{absent}, or it does not take this client's CURVE keys"
        if self.endpoint.startswith("tcp://"):
            return f"{absent}, or it needs CURVE keys; see `phonespot serve` and `phonespot keygen`"
        path = self.endpoint.removeprefix("ipc://")
        try:
            is_closed = Path(path).is_socket() and not os.access(path, os.W_OK)
        except OSError as error:
            is_closed = isinstance(error, PermissionError)
        if is_closed:
            return f"{self.endpoint} is closed to this user; run this as the daemon's user"
        return f"{absent}; start one with `phonespot serve`"
