"""The ROUTER socket: every request gets one reply. Only the thread in `run` touches the socket."""

import logging
import os
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any
from weakref import WeakValueDictionary

import zmq
from zmq.utils.monitor import recv_monitor_message

from phonespot.complaints import Complaints
from phonespot.engine.dispatcher import Dispatcher
from phonespot.errors import PhonespotError
from phonespot.limits import CUT_OFF_FRAME_BYTES, MAX_FRAMES, MAX_UNREAD_REPLIES
from phonespot.records.replies import encode_reply
from phonespot.rpc.binding import Gate
from phonespot.rpc.messages import parse_request, request_id

_LINGER_MS = 1000
_IDLE_TURN_MS = 250
_MAX_ADDRESS_FRAMES = 8  # each proxy on the way adds one

# Is told each request's op, its error code or "ok", and the seconds that it took.
Observer = Callable[[str, str, float], object]


def _split(frames: list[bytes]) -> tuple[list[bytes], list[bytes]]:
    """The return address and the request. REQ puts an empty frame between; DEALER need not."""
    front = frames[:-1][: _MAX_ADDRESS_FRAMES + 1]
    end = front.index(b"") + 1 if b"" in front else 1
    return frames[:end], frames[end:]


class RpcServer:
    def __init__(self, gate: Gate, endpoint: str) -> None:
        options = {
            zmq.MAXMSGSIZE: CUT_OFF_FRAME_BYTES,
            zmq.SNDHWM: MAX_UNREAD_REPLIES,
            zmq.ROUTER_MANDATORY: 1,
            zmq.LINGER: _LINGER_MS,
        }
        self._socket = gate.listen(zmq.ROUTER, endpoint, options)
        self.endpoint = self._socket.getsockopt_string(zmq.LAST_ENDPOINT)
        self.events_endpoint = ""  # of the PUB socket
        self.turns = 0  # rises, with or without requests, as long as `run` is not stuck
        self.dropped_replies = 0
        self.observer: Observer = lambda *_: None
        self._replies: deque[list[bytes]] = deque()
        self._complaints = Complaints(logging.getLogger(__name__))
        self._woken, self._waker = os.pipe()
        os.set_blocking(self._waker, False)
        self._is_stopping = False
        self._departures = self._socket.get_monitor_socket(zmq.EVENT_DISCONNECTED)
        # By a connection's file descriptor: set when it closes. Only its requests keep one alive.
        self._has_left = WeakValueDictionary[int, threading.Event]()

    def run(self, dispatcher: Dispatcher) -> None:
        poller = zmq.Poller()
        poller.register(self._socket, zmq.POLLIN)
        poller.register(self._woken, zmq.POLLIN)
        poller.register(self._departures, zmq.POLLIN)
        while not self._is_stopping:
            ready = dict(poller.poll(_IDLE_TURN_MS))
            if self._woken in ready:
                os.read(self._woken, 1 << 16)
                self._send_replies()
            if self._socket in ready:
                frames, has_left = self._receive()
                self._dispatch(dispatcher, *_split(frames), has_left)
            elif self._departures in ready:
                self._note_departures()
            self.turns += 1

    def stop(self) -> None:
        """Safe in a signal handler. `run` returns within a turn."""
        self._is_stopping = True

    def close(self) -> None:
        """Call when the handlers have finished, so that their last replies go out."""
        self._send_replies()
        self._socket.disable_monitor()
        self._departures.close(linger=0)
        self._socket.close()
        os.close(self._woken)
        os.close(self._waker)

    def _receive(self) -> tuple[list[bytes], threading.Event]:
        """Of a message with too many frames, just enough to show that."""
        frames, connection = [self._socket.recv()], -1
        while self._socket.getsockopt(zmq.RCVMORE):
            frame = self._socket.recv(copy=False)
            if len(frames) <= _MAX_ADDRESS_FRAMES + 1 + MAX_FRAMES:
                frames.append(frame.bytes)
            with suppress(zmq.ZMQError):
                connection = int(frame.get(zmq.SRCFD))
        self._note_departures()  # first, since a new connection may have an old one's descriptor
        return frames, self._has_left.setdefault(connection, threading.Event())

    def _note_departures(self) -> None:
        while int(self._departures.getsockopt(zmq.EVENTS)) & zmq.POLLIN:
            connection = int(recv_monitor_message(self._departures)["value"])
            if has_left := self._has_left.pop(connection, None):
                has_left.set()

    def _dispatch(
        self,
        dispatcher: Dispatcher,
        address: list[bytes],
        frames: list[bytes],
        has_left: threading.Event,
    ) -> None:
        identifier, began, op = request_id(frames[0]), time.monotonic(), "unknown"
        try:
            request = parse_request(frames)
            op = request.op
            outcome = dispatcher.submit(request, frames[1:], sum(map(len, frames)), has_left)
        except Exception as error:
            outcome, is_refusal = Future(), isinstance(error, PhonespotError)
            # Its traceback would tie the frames into a cycle, which is freed late.
            outcome.set_exception(error.with_traceback(None) if is_refusal else error)

        def queue_reply(done: Future[Any]) -> None:
            code, reply = encode_reply(done, identifier, self.events_endpoint)
            self.observer(op, code, time.monotonic() - began)
            self._replies.append([*address, reply])
            with suppress(BlockingIOError):  # the pipe is full of wake-ups already
                os.write(self._waker, b"!")

        outcome.add_done_callback(queue_reply)

    def _send_replies(self) -> None:
        while self._replies:
            try:
                self._socket.send_multipart(self._replies.popleft(), zmq.NOBLOCK)
            except zmq.ZMQError as error:
                self.dropped_replies += 1
                if isinstance(error, zmq.Again):  # otherwise its client has left
                    self._complaints.warn("dropped a reply: its client has too many unread")
