"""The receiving end of a daemon's PUB socket."""

import logging
from collections.abc import Iterator
from contextlib import closing

import msgspec
import zmq

from phonespot.records.results import Event
from phonespot.rpc.client import Client, DaemonError, connected_socket, curve_keys

TOPIC = b"hit"
# PUB tells nobody what it dropped, so a quiet listener asks this often.
_CHECK_SECONDS = 2

logger = logging.getLogger(__name__)


class Subscriber:
    def __init__(self, endpoint: str) -> None:
        self._endpoint = endpoint
        options: dict[int, int | bytes] = {zmq.SUBSCRIBE: TOPIC}
        self._socket = connected_socket(zmq.SUB, endpoint, curve_keys(endpoint), options)

    def move_to(self, endpoint: str) -> None:
        if endpoint != self._endpoint:
            self._socket.disconnect(self._endpoint)
            self._socket.connect(endpoint)
            self._endpoint = endpoint

    def receive(self, timeout: float) -> Event | None:
        if not self._socket.poll(round(1000 * timeout)):
            return None
        return msgspec.json.decode(self._socket.recv_multipart()[-1], type=Event)

    def close(self) -> None:
        self._socket.close()


def every_event(client: Client, endpoint: str | None, after: int | None) -> Iterator[Event]:
    """Follows the PUB socket, and asks the daemon for whatever that missed."""
    missed, is_lost = client.events(after), False
    with closing(Subscriber(endpoint or missed.endpoint)) as subscriber:
        while True:
            if not missed.complete:
                logger.warning("the daemon no longer has some events; a search finds them")
            yield from missed.events
            seq = missed.seq
            while (event := subscriber.receive(_CHECK_SECONDS)) and event.seq <= seq + 1:
                if event.seq > seq:
                    yield event
                    seq = event.seq
            try:
                missed, is_lost = client.events(seq), False
            except DaemonError as error:
                if not is_lost:
                    logger.warning("%s; waiting for it", error)
                missed = msgspec.structs.replace(missed, events=[], seq=seq, complete=True)
                is_lost = True
                continue
            if endpoint is None:
                subscriber.move_to(missed.endpoint)  # a restarted daemon may have another port


def published_events(endpoint: str) -> Iterator[Event]:
    with closing(Subscriber(endpoint)) as subscriber:
        while True:
            if event := subscriber.receive(_CHECK_SECONDS):
                yield event
