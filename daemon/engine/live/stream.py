"""One open stream, from its samples to the index."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from phonespot.alerts.call_watch import CallWatch, Heard
from phonespot.alerts.log import AlertLog
from phonespot.alerts.watch_list import WatchList
from phonespot.audio.samples import Samples
from phonespot.engine.live.call import LiveCall
from phonespot.engine.stores import Stores
from phonespot.errors import StorageError, StreamError
from phonespot.index.part import Extent, Part, Stream
from phonespot.limits import MAX_UNSAVED_BYTES
from phonespot.models.pack import Pack
from phonespot.recognition.lattice import Lattice
from phonespot.recognition.recogniser import Recogniser, joined, run_waiting

_NOTHING = Lattice.silence(0)


class Outlets(NamedTuple):
    """Where what is heard goes."""

    stores: Stores
    watch_list: WatchList
    alerts: AlertLog
    on_loss: Callable[[float], object]  # told the seconds that the disk refused for too long


class LiveStream:
    """One thread at a time feeds it. Any other may call `discard`."""

    def __init__(self, call: LiveCall, channel: int, pack: Pack, outlets: Outlets) -> None:
        serial = outlets.stores.writer.new_serial()
        stream = Stream(serial, call.name, channel, call.started, call=call.id)
        call.add_channel(stream.as_channel(pack.profile))
        self.call, self.name, self.is_discarded = call, call.name, call.is_forgotten
        self._stream, self._profile = stream, pack.profile
        self._stores, watch_list, self._alerts, self._on_loss = outlets
        call.watch = call.watch or CallWatch(watch_list, pack.profile, call.facts, self._alerts.add)
        self._recogniser = Recogniser(pack)
        self._recorder = None if self.is_discarded else self._stores.recorder(call.id, channel)
        self._saving = threading.Lock()
        # Lattice that could not be saved waits here, and goes in with the next piece.
        self._unsaved, self._first_unsaved_step = _NOTHING, 0
        self._duration: float | None = None
        self._is_listed = self._is_indexed = self._is_complete = self._is_awaited = False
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
        if self._recorder:
            self._recorder.write(samples)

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
            is_due = not self._is_listed or self.call.has_news or duration is not None
            if len(piece.nodes) or is_due:
                self._save(piece)
        finally:  # a full disk does not silence the alerts
            with self._saving:
                # Chunk by chunk, so that a backlog changes no event.
                for each in [] if self.is_discarded else progress:
                    ending = duration if each is progress[-1] else None
                    self.call.hear(Heard(self._stream, *each, ending))

    def finish(self, must_sync: bool = True) -> None:
        """Returns only if all of the stream is written. If the disk refuses, call `save_rest`."""
        self._check_wanted()
        self._duration, self._is_awaited = self._recogniser.seconds, must_sync
        if self._recorder:
            self._recorder.finish(must_sync)
        with _flawed_by_failure([self]):
            self._recogniser.end()
        self.pass_on()
        if must_sync:
            self._alerts.flush()
            self._stores.sync()
        if self._flaw:
            raise StorageError(f"stream {self.name!r} is closed, but not whole: {self._flaw}")

    def save_rest(self) -> None:
        if not self.is_settled:
            if self._is_indexed:
                self._close()
            else:
                self._save(_NOTHING)

    def discard(self) -> None:
        """Once this returns, nothing more of the stream is written or published."""
        with self._saving:
            self.is_discarded = True
        if self._recorder:
            self._recorder.close()

    def _check_wanted(self) -> None:
        if self.is_discarded:
            raise StreamError(f"stream {self.name!r} was forgotten; none of it is kept")

    def _save(self, piece: Lattice) -> None:
        lattice = Lattice.joined([self._unsaved, piece]) if len(self._unsaved.nodes) else piece
        self._unsaved = lattice
        needs_catalogue = self.call.has_news or self._duration is not None
        if needs_catalogue and self._stores.is_scrubbing and not self._is_awaited:
            return  # it goes in later, and the other calls of this thread go on
        part = Part(Extent(self._stream, self._first_unsaved_step, 0, self._duration), lattice)
        with self._saving:
            self._check_wanted()
            try:
                self.call.write_news(self._stores)
                self._stores.writer.add(self._profile, [part])
            except StorageError as error:
                if lattice.nodes.nbytes + lattice.arcs.nbytes > MAX_UNSAVED_BYTES:
                    self._flaw = f"some was dropped while the disk refused it ({error})"
                    step = self._profile.step_seconds
                    self._on_loss(lattice.steps * step)
                    self.call.lose(part.extent.first_step * step, part.end_step * step)
                    self._move_past(part)  # the index fills the gap with silence
                raise
        self._move_past(part)
        self._is_listed, self._is_indexed = True, self._duration is not None
        if self._is_indexed:
            self._close()

    def _close(self) -> None:
        self.call.finish_channel(self._stores, self._stream.serial, self._recogniser.seconds)
        self._is_complete = True
        if self._recorder:
            self._recorder.close()

    def _move_past(self, part: Part) -> None:
        self._unsaved, self._first_unsaved_step = _NOTHING, part.end_step


@contextmanager
def _flawed_by_failure(streams: Sequence[LiveStream]) -> Iterator[None]:
    try:
        yield
    except Exception:
        for stream in streams:
            stream._flaw = "recognition failed on some of it"
            lost = stream._recogniser.final_steps * stream._profile.step_seconds
            stream.call.lose(min(lost, stream._recogniser.seconds), stream._recogniser.seconds)
        raise
