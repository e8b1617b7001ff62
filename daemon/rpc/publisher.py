"""The PUB socket, which sends each alert as it is logged."""

import msgspec
import zmq

from phonespot.limits import MAX_EVENTS
from phonespot.records.results import Event
from phonespot.rpc.binding import Gate
from phonespot.rpc.subscriber import TOPIC

_SOCKET_OPTIONS = {zmq.SNDHWM: MAX_EVENTS, zmq.LINGER: 1000, zmq.MAXMSGSIZE: 1024}


class Publisher:
    def __init__(self, gate: Gate, endpoint: str) -> None:
        self._socket = gate.listen(zmq.PUB, endpoint, _SOCKET_OPTIONS)
        self.endpoint = self._socket.getsockopt_string(zmq.LAST_ENDPOINT)

    def publish(self, event: Event) -> None:
        """From one thread at a time."""
        self._socket.send_multipart([TOPIC, msgspec.json.encode(event)])

    def close(self) -> None:
        self._socket.close()
