"""Live audio waits here for a thread. Lanes take turns, several to a batch."""

import logging
import math
import os
import threading
import time
from collections import deque

from phonespot.complaints import Complaints
from phonespot.engine.live.lane import Lane, Piece, take_turn
from phonespot.errors import PhonespotError

# What is not in a kernel holds the GIL, so more threads than these would only wait for it.
_MOST_THREADS = 8
_STREAMS_IN_A_TURN = 16
_IDLE_TURN_SECONDS = 0.25
_SAVE_AGAIN_SECONDS = 1
_CATCH_UP_POLL_SECONDS = 0.005

logger = logging.getLogger(__name__)


def _usual_threads() -> int:
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(allowed or 1, _MOST_THREADS)


class Turns:
    """Whoever queues a piece, or reads the sets of lanes, holds `changed`."""

    def __init__(self, threads: int | None) -> None:
        self.changed = threading.Condition()
        self.counts = [0] * (threads or _usual_threads())  # each thread's turns so far
        self.recognised_seconds = 0.0
        self.closing: set[Lane] = set()  # ended, and not yet written
        self._busy: set[Lane] = set()  # those with pieces
        self._ready: deque[Lane] = deque()  # those of them that wait only for a thread
        self._next_save, self._is_stopping = 0.0, False
        self._complaints = Complaints(logger)
        self._threads = [
            threading.Thread(target=self._run, args=(n,), name="ingest", daemon=True)
            for n in range(len(self.counts))
        ]
        for thread in self._threads:
            thread.start()

    def queue(self, lane: Lane, piece: Piece) -> None:
        lane.pieces.append(piece)
        lane.backlog.add(piece)
        lane.last_heard = piece.arrived
        if lane not in self._busy:
            self._busy.add(lane)
            if lane.live_pack.loading.done():
                self._make_ready(lane)
            else:
                lane.live_pack.loading.add_done_callback(lambda _: self._make_ready(lane))

    def catch_up(self, timeout: float) -> bool:
        """Block until the audio that has come so far is searchable; False after `timeout`."""
        began = time.monotonic()
        while self.oldest_arrival() <= began:
            if time.monotonic() - began > timeout:
                return False
            time.sleep(_CATCH_UP_POLL_SECONDS)
        return True

    def oldest_arrival(self) -> float:
        with self.changed:
            arrivals = (lane.pieces[0].arrived for lane in self._busy if lane.pieces)
            return min(arrivals, default=math.inf)

    def close(self) -> None:
        """Wait until the backlog is done."""
        with self.changed:
            self._is_stopping = True
            self.changed.notify_all()
        for thread in self._threads:
            thread.join()
        if unsaved := self._save_ended_streams():
            logger.error("the disk did not take the ends of %d streams, which are lost", unsaved)

    def _make_ready(self, lane: Lane) -> None:
        with self.changed:
            self._ready.append(lane)
            self.changed.notify()

    def _run(self, number: int) -> None:
        while (work := self._next_work()) is not None:
            if work:
                take_turn(work)
                self._end_turn(work)
            if number == 0 and time.monotonic() >= self._next_save:
                self._save_ended_streams()
                self._next_save = time.monotonic() + _SAVE_AGAIN_SECONDS
            self.counts[number] += 1

    def _next_work(self) -> dict[Lane, list[Piece]] | None:
        """This thread's share of the ready streams; None once all is done."""
        with self.changed:
            if self._is_stopping and not self._busy:
                self.changed.notify_all()
                return None
            if not self._ready:
                self.changed.wait(_IDLE_TURN_SECONDS)
            count = min(_STREAMS_IN_A_TURN, math.ceil(len(self._ready) / len(self.counts)))
            lanes = [self._ready.popleft() for _ in range(count)]
            return {lane: lane.next_pieces() for lane in lanes}

    def _end_turn(self, work: dict[Lane, list[Piece]]) -> None:
        done = [(lane, piece) for lane in work for piece in work[lane] if lane.is_done(piece)]
        with self.changed:
            for lane, piece in done:
                lane.backlog.remove(lane.pieces.popleft())
                self.recognised_seconds += piece.seconds
                if lane.stream.is_settled:
                    self.closing.discard(lane)
        for lane, piece in done:  # before the stream's next turn, so that replies keep their order
            self._report(lane, piece)
        with self.changed:
            for lane in work:
                if lane.pieces:
                    self._make_ready(lane)
                else:
                    self._busy.remove(lane)

    def _report(self, lane: Lane, piece: Piece) -> None:
        error = piece.error
        if piece.outcome and error:
            piece.outcome.set_exception(error)
        elif piece.outcome:
            piece.outcome.set_result(None)
        if isinstance(error, PhonespotError) and not lane.stream.is_discarded:
            self._complaints.warn("stream %r: %s", lane.stream.name, error)
        elif error and not piece.outcome and not lane.stream.is_discarded:
            self._complaints.warn("stream %r failed: %r", lane.stream.name, error)

    def _save_ended_streams(self) -> int:
        """Try again those that the disk refused, and return how many are left."""
        with self.changed:
            lanes = [lane for lane in self.closing if not lane.pieces]
        for done, lane in enumerate(lanes):
            try:
                lane.stream.save_rest()
            except PhonespotError:
                return len(lanes) - done
            if lane.stream.is_settled:
                with self.changed:
                    self.closing.discard(lane)
        return 0
