"""One open stream, from its samples to the index."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from phonespot.alerts.log import AlertLog
from phonespot.alerts.stream_watch import StreamWatch
from phonespot.alerts.watch_list import WatchList
from phonespot.audio.samples import Samples
from phonespot.errors import StreamError
from phonespot.index.errors import StorageError
from phonespot.index.part import Extent, Part, Stream
from phonespot.index.writer import IndexWriter
from phonespot.limits import MAX_UNSAVED_BYTES
from phonespot.models.pack import Pack
from phonespot.recognition.lattice import Lattice
from phonespot.recognition.recogniser import Recogniser, joined, run_waiting

_NOTHING = Lattice.silence(0)


class Outlets(NamedTuple):
    """Where what is heard goes."""

    writer: IndexWriter
    watch_list: WatchList
    alerts: AlertLog
    on_loss: Callable[[float], object]  # told the seconds that the disk refused for too long


class LiveStream:
    """One thread at a time feeds it. Any other may call `discard`."""

    def __init__(self, stream: Stream, pack: Pack, outlets: Outlets) -> None:
        self.name, self.is_discarded = stream.name, False
        self._stream, self._profile = stream, pack.profile
        self._writer, self._watch_list, self._alerts, self._on_loss = outlets
        self._recogniser, self._watch = Recogniser(pack), StreamWatch(stream)
        self._saving = threading.Lock()
        # Lattice that the disk refused waits here, and goes in with the next piece.
        self._unsaved, self._first_unsaved_step = _NOTHING, 0
        self._duration: float | None = None
        self._is_listed = self._is_complete = False
        self._flaw: str | None = None  # why it will never be whole

    @property
    def is_settled(self) -> bool:
        """Whether nothing of it is left to write."""
        return self._is_complete or self.is_discarded

    @property
    def samples_wanted(self) -> int:
        """Fewer than these change nothing that anyone can see."""
        return self._recogniser.samples_wanted if self._is_listed else 0

    def take(self, samples: Samples) -> None:
        self._check_wanted()
        self._recogniser.take(samples)

    @staticmethod
    def recognise(streams: Sequence["LiveStream"]) -> None:
        """What they have taken, in one batch."""
        with _flawed_by_failure(streams):
            run_waiting([stream._recogniser for stream in streams])

    def pass_on(self) -> None:
        """To the index and the watch list. After a StorageError it goes in with the next piece."""
        self._check_wanted()
        progress = self._recogniser.collect()
        piece, duration = joined(progress), self._duration
        try:
            if len(piece.nodes) or not self._is_listed or duration is not None:
                self._save(piece)
        finally:  # a full disk does not silence the alerts
            with self._saving:
                # Chunk by chunk, so that a backlog changes no event.
                for each in [] if self.is_discarded else progress:
                    ending = duration if each is progress[-1] else None
                    watched = self._watch_list.current(self._profile)
                    for hit in self._watch.feed(watched, *each, ending):
                        self._alerts.add(hit)

    def finish(self, must_sync: bool = True) -> None:
        """Returns only if all of the stream is written. If the disk refuses, call `save_rest`."""
        self._check_wanted()
        self._duration = self._recogniser.seconds
        with _flawed_by_failure([self]):
            self._recogniser.end()
        self.pass_on()
        if must_sync:
            self._writer.sync()
        if self._flaw:
            raise StorageError(f"stream {self.name!r} is closed, but not whole: {self._flaw}")

    def save_rest(self) -> None:
        if not self.is_settled:
            self._save(_NOTHING)

    def discard(self) -> None:
        """Once this returns, nothing more of the stream is written or published."""
        with self._saving:
            self.is_discarded = True

    def _check_wanted(self) -> None:
        if self.is_discarded:
            raise StreamError(f"stream {self.name!r} was forgotten; none of it is kept")

    def _save(self, piece: Lattice) -> None:
        lattice = Lattice.joined([self._unsaved, piece]) if len(self._unsaved.nodes) else piece
        self._unsaved = lattice
        part = Part(Extent(self._stream, self._first_unsaved_step, 0, self._duration), lattice)
        with self._saving:
            self._check_wanted()
            try:
                self._writer.add(self._profile, [part])
            except StorageError as error:
                if lattice.nodes.nbytes + lattice.arcs.nbytes > MAX_UNSAVED_BYTES:
                    self._flaw = f"some was dropped while the disk refused it ({error})"
                    self._on_loss(lattice.steps * self._profile.step_seconds)
                    self._move_past(part)  # the index fills the gap with silence
                raise
        self._move_past(part)
        self._is_listed, self._is_complete = True, self._duration is not None

    def _move_past(self, part: Part) -> None:
        self._unsaved, self._first_unsaved_step = _NOTHING, part.end_step


@contextmanager
def _flawed_by_failure(streams: Sequence[LiveStream]) -> Iterator[None]:
    try:
        yield
    except Exception:
        for stream in streams:
            stream._flaw = "recognition failed on some of it"
        raise
