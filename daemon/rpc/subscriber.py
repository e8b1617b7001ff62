"""The receiving end of a daemon's PUB socket."""

import logging
from collections.abc import Iterator
from contextlib import closing, suppress

import msgspec
import zmq

from phonespot.records.requests import Acknowledge, GetEvents
from phonespot.records.results import Done, Event, Events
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


def every_event(
    client: Client, endpoint: str | None, after: int | None, name: str | None = None
) -> Iterator[Event]:
    """With a name, an event counts as dealt with once the next is asked for."""
    for event in _followed(client, endpoint, client.ask(GetEvents(after, listener=name), Events)):
        yield event
        if name:
            with suppress(DaemonError):  # the next will do as well
                client.ask(Acknowledge(name, event.seq), Done)


def _followed(client: Client, endpoint: str | None, missed: Events) -> Iterator[Event]:
    """Follows the PUB socket, and asks the daemon for whatever that missed."""
    is_lost = False
    with closing(Subscriber(endpoint or missed.endpoint)) as subscriber:
        while True:
            if not missed.complete:
                logger.warning("the daemon no longer has some events; a search finds them")
            yield from missed.events
            seq = missed.seq
            while not missed.more and (event := subscriber.receive(_CHECK_SECONDS)):
                if event.seq > seq + 1:
                    break
                if event.seq > seq:
                    yield event
                    seq = event.seq
            try:
                missed, is_lost = client.events(seq), False
            except DaemonError as error:
                if not is_lost:
                    logger.warning("%s; waiting for it", error)
                missed = Events([], seq, True, missed.endpoint)
                is_lost = True
                continue
            if endpoint is None:
                subscriber.move_to(missed.endpoint)  # a restarted daemon may have another port


def published_events(endpoint: str) -> Iterator[Event]:
    with closing(Subscriber(endpoint)) as subscriber:
        while True:
            if event := subscriber.receive(_CHECK_SECONDS):
                yield event
