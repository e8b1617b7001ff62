"""Watching a call: each of its channels for phrases, and all of them together for the rules."""

import math
import threading
from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

from phonespot.alerts.judge import Facts, Judge
from phonespot.alerts.stream_watch import PATIENCE_SECONDS, StreamWatch
from phonespot.alerts.watch_list import WatchList
from phonespot.index.part import Part, Stream
from phonespot.models.profile import Profile
from phonespot.recognition.lattice import Lattice
from phonespot.records.results import Event

_RECORDED_PIECE_NODES = 50


class Heard(NamedTuple):
    """The next piece of one channel, as `StreamWatch.feed` takes it."""

    stream: Stream
    piece: Lattice
    final_steps: int
    duration: float | None = None


class CallWatch:
    """Its channels' threads may feed it at once."""

    def __init__(
        self,
        watch_list: WatchList,
        profile: Profile,
        facts: Callable[[], Facts],
        raise_alert: Callable[[Event], object],
        is_live: bool = True,
    ) -> None:
        self._watch_list, self._profile, self._is_live = watch_list, profile, is_live
        self._facts, self._raise_alert = facts, raise_alert
        self._lock = threading.Lock()
        self._unwatched = deque[Heard]()  # while the rules are being pronounced in its language
        self._streams: dict[int, StreamWatch] = {}  # by channel
        self._lengths: dict[int, float] = {}  # of those that have ended
        self._judge: Judge | None = None

    def feed(self, heard: Heard) -> None:
        with self._lock:
            is_behind = bool(self._unwatched)
            self._unwatched.append(heard)
        if not is_behind:
            self._watch_list.when_ready(self._profile, self._catch_up)

    def _catch_up(self) -> None:
        with self._lock:
            pieces, self._unwatched = self._unwatched, deque()
            for heard in pieces:
                self._watch(heard)

    def _watch(self, heard: Heard) -> None:
        book, watch_set = self._watch_list.current(self._profile)
        judge = self._judge = self._judge or Judge(book, watch_set.terms.__contains__)
        judge.follow(book)
        channel = heard.stream.channel
        if channel not in self._streams:
            patience = PATIENCE_SECONDS if self._is_live else math.inf
            self._streams[channel] = StreamWatch(heard.stream, patience)
        watch = self._streams[channel]
        sayings = watch.feed(watch_set, heard.piece, heard.final_steps, heard.duration)
        is_late = watch.heard_until >= judge.next_deadline
        if heard.duration is not None:
            self._lengths[channel] = heard.duration
        elif not (sayings or is_late):
            return
        facts = self._facts()
        firings = [firing for saying in sayings for firing in judge.hear(saying, facts)]
        if self._lengths.keys() >= set(facts.channels):
            firings += judge.end(max(self._lengths.values()), facts)
        elif is_late:
            firings += judge.advance(self._heard_until(), facts)
        for firing in firings:
            self._raise_alert(firing.alert(facts, self._profile.language, self._is_live))

    def _heard_until(self) -> dict[int, float]:
        """A channel that has ended says no more, for as long as the others go on."""
        reached = {n: self._lengths.get(n, each.heard_until) for n, each in self._streams.items()}
        return reached | dict.fromkeys(self._lengths, max(reached.values()))


def recorded_alerts(
    watch_list: WatchList, profile: Profile, parts: Sequence[Part], facts: Facts
) -> list[Event]:
    """Of a whole recording, which has a part for each channel."""
    alerts: list[Event] = []
    watch_list.prepare(profile, must_wait=True)
    if not watch_list.current(profile).book.plans:
        return alerts
    watch, pieces = CallWatch(watch_list, profile, lambda: facts, alerts.append, False), []
    for extent, lattice in parts:
        steps = 0
        for piece in lattice.pieces(_RECORDED_PIECE_NODES):
            steps += piece.steps
            pieces.append(Heard(extent.stream, piece, steps))
        pieces.append(Heard(extent.stream, Lattice.silence(0), steps, extent.duration))
    for heard in sorted(pieces, key=lambda each: each.final_steps):
        watch.feed(heard)
    return alerts
