"""The AudioSocket server: one thread and one selector for all calls.

Reading a call costs far more than the bytes do. So each socket has a low-water mark, and the system
keeps its frames until there are as many as the sink has a use for.
"""

import math
import selectors
import socket
import time
from contextlib import suppress
from dataclasses import dataclass

from phonespot.audio.samples import SAMPLE_RATE
from phonespot.inputs.audiosocket import announcement
from phonespot.inputs.audiosocket.call import AudioSocketCall, CallNames
from phonespot.inputs.audiosocket.conversations import Conversations
from phonespot.inputs.audiosocket.frames import PLAIN_AUDIO, frame_bytes
from phonespot.inputs.feed import Sink
from phonespot.inputs.network import MAX_STREAMS, AllowList
from phonespot.inputs.network_source import NetworkSource

IDLE_SECONDS = 600.0  # a call on hold may send nothing, and closing it hangs up its channel
_IDENTIFY_SECONDS = 10.0  # Asterisk sends the UUID at once
_TICK_SECONDS = 0.1
_ROUND_SECONDS = 0.04  # the calls that fill a chunk within this time can share a batch
_BYTES_PER_SECOND = 2 * SAMPLE_RATE
_READ_BYTES = 16384  # a second of audio from each call in turn
_DRAIN_SECONDS = 1.0  # stopping does not wait for a peer that keeps sending
# Asterisk's AudioSocket() hangs up after 2 s with no frame in either direction.
_KEEP_ALIVE = frame_bytes(PLAIN_AUDIO, bytes(_BYTES_PER_SECOND // 50))
_KEEP_ALIVE_SECONDS = 1.0
_AHEAD_SECONDS = 0.5  # of real time, from where a peer is taken to send a file


@dataclass(slots=True)
class _Connection:
    call: AudioSocketCall
    began: float
    deadline: float
    next_keep_alive: float
    is_drained: bool = True  # by the last read
    request: bytes | None = None  # an announcement so far; empty if it began with a frame
    mark: int = 1
    mark_expires: float = math.inf  # a caller may fall silent, or hang up and not close
    has_lulled: bool = False  # its mark expired, so what is read next may be old
    was_kept_alive: bool = False

    def is_ahead(self, now: float) -> bool:
        return not self.is_drained or self.call.seconds > now - self.began + _AHEAD_SECONDS


def _set_mark(peer: socket.socket, connection: _Connection, wanted_bytes: int) -> None:
    mark = min(max(1, wanted_bytes), _READ_BYTES)
    due = time.monotonic() + mark / _BYTES_PER_SECOND + _TICK_SECONDS
    connection.mark_expires = due if mark > 1 else math.inf
    if mark != connection.mark:
        connection.mark = mark
        with suppress(OSError):  # after a reset, on some systems
            peer.setsockopt(socket.SOL_SOCKET, socket.SO_RCVLOWAT, mark)


def _keep_alive(peer: socket.socket, connection: _Connection, now: float) -> None:
    """Not to a program that sends a file at speed: closing with it unread would cut that short."""
    if not connection.is_ahead(now):
        connection.next_keep_alive, connection.was_kept_alive = now + _KEEP_ALIVE_SECONDS, True
        with suppress(OSError):  # it does not read them, or it has gone
            peer.send(_KEEP_ALIVE)


class AudioSocketSource(NetworkSource):
    def __init__(
        self,
        sink: Sink,
        address: str,
        allow: AllowList | None = None,
        *,
        max_streams: int = MAX_STREAMS,
        idle_seconds: float = IDLE_SECONDS,
    ) -> None:
        super().__init__("audiosocket", sink, address, allow, max_streams)
        self._idle_seconds = idle_seconds
        self._names = CallNames()
        self._conversations = Conversations(self.intake, max_streams // 2)
        self._connections: dict[socket.socket, _Connection] = {}
        self._unmarked = set[socket.socket]()
        self._next_tick = 0.0
        self._is_behind = False  # whether the last round may have left bytes or callers waiting

    def _open(self) -> None:
        self._listen(socket.SOCK_STREAM)
        self._selector = selectors.DefaultSelector()
        self._selector.register(self._socket, selectors.EVENT_READ, self._socket)

    def _step(self) -> None:
        began, self._is_behind = time.monotonic(), False
        self._serve(_TICK_SECONDS)
        if not self._is_behind:
            time.sleep(max(0, began + _ROUND_SECONDS - time.monotonic()))
        self._mark()
        now = time.monotonic()
        if now < self._next_tick:
            return
        self._next_tick = now + _TICK_SECONDS
        if not self._is_behind:
            self._conversations.tick(began)
        for peer, connection in list(self._connections.items()):
            if connection.call.identified and connection.next_keep_alive <= began:
                _keep_alive(peer, connection, began)
            if connection.mark_expires < now:
                connection.has_lulled = True
                _set_mark(peer, connection, 0)
            elif connection.deadline < now and connection.mark == 1:
                self._counters.timeouts += 1
                self._complaints.warn("audiosocket: closed a connection that had gone idle")
                self._hang_up(peer)
        if self._socket not in self._selector.get_map():
            self._selector.register(self._socket, selectors.EVENT_READ, self._socket)

    def _mark(self) -> None:
        """Those that were read. Until the sink knows what it wants, it has enough to do."""
        for peer in list(self._unmarked):
            wanted = (connection := self._connections[peer]).call.bytes_wanted
            _set_mark(peer, connection, _READ_BYTES if wanted is None else wanted)
            if wanted is not None:
                self._unmarked.remove(peer)

    def _serve(self, timeout: float) -> bool:
        """Return whether any socket was ready."""
        ready = self._selector.select(timeout)
        for key, _ in ready:
            if key.data is self._socket:
                self._accept()
            else:
                self._read(key.data)
        return bool(ready)

    def _accept(self) -> None:
        try:
            peer, address = self._socket.accept()
        except (BlockingIOError, ConnectionError):
            return
        except OSError as error:  # out of files: the listener stays ready, so rest it for a tick
            self._complaints.warn("audiosocket: cannot accept a call: %s", error.strerror)
            self._selector.unregister(self._socket)
            return
        self._is_behind = True
        if not (self._admits(address[0]) and self._has_room(len(self._connections))):
            peer.close()
            return
        peer.setblocking(False)
        self._selector.register(peer, selectors.EVENT_READ, peer)
        call, now = AudioSocketCall(self.intake, self._names, self._conversations), time.monotonic()
        deadline = now + min(_IDENTIFY_SECONDS, self._idle_seconds)
        self._connections[peer] = _Connection(call, now, deadline, now + _KEEP_ALIVE_SECONDS)

    def _read(self, peer: socket.socket) -> None:
        connection, now = self._connections[peer], time.monotonic()
        try:
            data = peer.recv(_READ_BYTES)
        except BlockingIOError:
            return
        except OSError:  # a reset ends a call as an end of file does
            data = b""
            if connection.was_kept_alive and connection.is_ahead(now):
                connection.call.cut_off()
        if not (
            connection.has_lulled or connection.call.is_announced
        ):  # it needs none while it talks
            connection.next_keep_alive = now + _KEEP_ALIVE_SECONDS
        connection.has_lulled = False
        connection.is_drained = len(data) < _READ_BYTES
        self._is_behind |= not connection.is_drained
        is_request = connection.request is None and data.startswith(announcement.FIRST_BYTE)
        connection.request = connection.request or b""
        if data and (is_request or connection.request):
            connection.request += data
            self._answer(peer, connection.request, now)
        elif not data or not connection.call.receive(data, now, connection.is_drained):
            self._hang_up(peer)
        elif connection.call.identified:
            connection.deadline = time.monotonic() + self._idle_seconds
            self._unmarked.add(peer)

    def _answer(self, peer: socket.socket, request: bytes, now: float) -> None:
        if response := announcement.answer(request, self._conversations, self.intake, now):
            with suppress(OSError):
                peer.send(response)
            self._hang_up(peer)

    def _hang_up(self, peer: socket.socket) -> None:
        self._selector.unregister(peer)
        self._unmarked.discard(peer)
        peer.close()
        self._connections.pop(peer).call.end(time.monotonic())

    def _close(self) -> None:
        for peer, connection in self._connections.items():
            _set_mark(peer, connection, 0)
        deadline = time.monotonic() + _DRAIN_SECONDS
        while self._serve(0) and time.monotonic() < deadline:
            pass
        self._socket.close()
        for peer in list(self._connections):
            self._hang_up(peer)
        self._conversations.close()
        self._selector.close()
