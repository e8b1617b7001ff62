"""The audio of one stream that waits to be recognised."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Future
from dataclasses import dataclass, field
from itertools import chain, islice

import numpy as np

from phonespot.audio.samples import SAMPLE_RATE, Samples, silence
from phonespot.audio.wire import WireDecoder
from phonespot.engine.live.call import LiveCall
from phonespot.engine.live.packs import LivePack
from phonespot.engine.live.stream import LiveStream
from phonespot.errors import OverloadError
from phonespot.limits import MAX_BACKLOG_BYTES, MAX_BACKLOG_SECONDS

_BYTES_TO_TRACK_A_PIECE = 2048  # its future and return address; so empty pieces fill a backlog too
_PIECES_IN_A_TURN = 100


@dataclass(slots=True)
class Piece:
    audio: bytes | Samples | None  # from a request, from a source, or the end of the stream
    seconds: float = 0
    outcome: Future[None] | None = None
    arrived: float = field(default_factory=time.monotonic)
    taken: int = 0  # how much of `audio`
    error: Exception | None = None

    @classmethod
    def of_silence(cls, samples: int) -> "Piece":
        """It takes no memory and next to no time, so it fills no backlog."""
        return cls(np.broadcast_to(np.float32(0), samples))

    @property
    def is_long(self) -> bool:
        return isinstance(self.audio, np.ndarray) and len(self.audio) >= SAMPLE_RATE

    @property
    def size(self) -> int:
        audio = b"" if self.audio is None else self.audio
        held = len(audio) if isinstance(audio, bytes) else len(audio) * audio.strides[0]
        return _BYTES_TO_TRACK_A_PIECE + held


@dataclass(slots=True)
class Backlog:
    seconds: float = 0
    size: int = 0
    refused_seconds: float = 0

    def check_room(self, seconds: float) -> None:
        if self.seconds >= MAX_BACKLOG_SECONDS or self.size >= MAX_BACKLOG_BYTES:
            self.refused_seconds += seconds
            raise OverloadError(f"{self.seconds:.0f} s of audio are waiting; send it again later")

    def add(self, piece: Piece) -> None:
        self.seconds, self.size = self.seconds + piece.seconds, self.size + piece.size

    def remove(self, piece: Piece) -> None:
        self.size -= piece.size
        self.seconds = self.seconds - piece.seconds if self.size else 0  # no rounding error stays


@dataclass(slots=True, eq=False)
class Lane:
    stream: LiveStream
    live_pack: LivePack
    backlog: Backlog
    decoder: WireDecoder | None  # a source's stream comes decoded
    pieces: deque[Piece] = field(default_factory=deque)
    last_heard: float = field(default_factory=time.monotonic)
    # A source's audio that does not fill a chunk yet, and so is not worth waking a thread for.
    held: list[Samples] = field(default_factory=list)
    held_samples: int = 0
    has_bytes: bool = False  # from a request

    @property
    def samples_wanted(self) -> int | None:
        """Where the next chunk ends is unknown until the waiting audio is cut."""
        return None if self.pieces else self.stream.samples_wanted - self.held_samples

    def hold(self, samples: Samples) -> bool:
        """Return whether the samples can wait for more. If not, `release` them."""
        if len(samples):
            self.held.append(samples)
            self.held_samples += len(samples)
        return (self.samples_wanted or 0) > 0

    def release(self) -> Piece:
        samples = self.held[0] if len(self.held) == 1 else np.concatenate([silence(0), *self.held])
        self.held, self.held_samples = [], 0
        return Piece(samples, len(samples) / SAMPLE_RATE)

    def next_pieces(self) -> list[Piece]:
        """About a second of audio, or else the end."""
        pieces, seconds = list[Piece](), 0.0
        for piece in islice(self.pieces, _PIECES_IN_A_TURN):
            if pieces and (piece.audio is None or seconds >= 1):
                break
            pieces.append(piece)
            seconds += piece.seconds or piece.is_long
        return pieces

    def take(self, piece: Piece) -> None:
        """Give the stream up to a second of the piece."""
        audio, first = piece.audio, piece.taken
        if error := self.live_pack.loading.exception():
            self.stream.discard()
            raise error.with_traceback(None)
        if audio is None:
            if self.decoder:
                self.stream.take(self.decoder.flush())
            # A source waits for no answer, and the daemon syncs every second.
            self.stream.finish(must_sync=piece.outcome is not None)
        elif isinstance(audio, bytes):
            assert self.decoder
            piece.taken += self.decoder.bytes_per_second
            self.stream.take(self.decoder.decode(audio[first : piece.taken]))
        else:
            piece.taken += SAMPLE_RATE
            self.stream.take(np.ascontiguousarray(audio[first : piece.taken]))

    def is_done(self, piece: Piece) -> bool:
        return piece.audio is None or piece.taken >= len(piece.audio) or self.stream.is_discarded


@dataclass(eq=False)
class CallLanes:
    call: LiveCall
    live_pack: LivePack
    channels: int = 0  # that a source has announced
    lanes: dict[int, Lane] = field(default_factory=dict)  # none until it has audio
    ended: set[int] = field(default_factory=set)  # the channels that ended before then


def take_turn(work: Mapping[Lane, list[Piece]]) -> None:
    """Recognise these pieces in one batch. After an error the rest is fed, so that times hold."""
    for lane, pieces in work.items():
        for piece in pieces:
            _attempt([piece], lane.take, piece)
    going = {
        lane.stream: pieces
        for lane, pieces in work.items()
        if pieces[0].audio is not None and not lane.stream.is_discarded
    }
    _attempt(chain(*going.values()), LiveStream.recognise, list(going))
    for stream, pieces in going.items():
        _attempt(pieces, stream.pass_on)


def _attempt(pieces: Iterable[Piece], action: Callable[..., None], *arguments: object) -> None:
    try:
        action(*arguments)
    except Exception as error:
        for piece in pieces:
            piece.error = error
