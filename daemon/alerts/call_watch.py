"""Watching a call: each of its channels for phrases, and all of them together for the rules."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from phonespot.alerts.judge import Facts, Judge
from phonespot.alerts.rechecks import LOWEST_RECHECKED, as_rechecked, rechecked
from phonespot.alerts.sayings import Saying
from phonespot.alerts.stream_watch import PATIENCE_SECONDS, StreamWatch
from phonespot.alerts.watch_list import WatchList
from phonespot.catalogue.catalogue import Catalogue
from phonespot.index.part import Part, Stream
from phonespot.models.profile import Profile
from phonespot.recognition.lattice import Lattice
from phonespot.records.results import Event
from phonespot.search.term import Term

_RECORDED_PIECE_NODES = 50


class Heard(NamedTuple):
    """The next piece of one channel, as `StreamWatch.feed` takes it."""

    stream: Stream
    piece: Lattice
    final_steps: int
    duration: float | None = None


class _Pending(NamedTuple):
    """A saying that is yet to be rechecked."""

    saying: Saying
    term: Term
    audio_needed: float  # seconds


class CallWatch:
    """Its channels' threads may feed it at once."""

    def __init__(
        self,
        watch_list: WatchList,
        profile: Profile,
        facts: Callable[[], Facts],
        raise_alert: Callable[[Event], object],
        recording: Callable[[], Catalogue] | None = None,
    ) -> None:
        """A call that is not live has a catalogue, where the recheck finds its `recording`."""
        self._watch_list, self._profile, self._recording = watch_list, profile, recording
        self._is_live = recording is None
        self._facts, self._raise_alert = facts, raise_alert
        self._lock = threading.Lock()
        self._unwatched = deque[Heard]()  # while the rules are being pronounced in its language
        self._streams: dict[int, StreamWatch] = {}  # by channel
        self._lengths: dict[int, float] = {}  # of those that have ended
        self._judge: Judge | None = None
        self._lacking_audio = list[_Pending]()
        self._unrechecked = list[Saying]()  # those too, and the ones that wait for their turn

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
        book, watch_set, priors = self._watch_list.current(self._profile)
        judge = self._judge = self._judge or Judge(book, watch_set.terms.__contains__)
        judge.follow(book)
        channel = heard.stream.channel
        if channel not in self._streams:
            patience = PATIENCE_SECONDS if self._is_live else math.inf
            self._streams[channel] = StreamWatch(heard.stream, patience, priors)
        watch = self._streams[channel]
        sayings = watch.feed(watch_set, heard.piece, heard.final_steps, heard.duration)
        for saying in [each._replace(is_rechecked=True) for each in sayings if not each.is_eager]:
            if judge.listens_for(saying):
                sayings += self._ask_for_recheck(judge, saying, watch_set.terms[saying.phrase])
        if heard.duration is not None:
            self._lengths[channel] = heard.duration
        if self._lacking_audio:
            self._start_rechecks(judge, channel, heard.final_steps * self._profile.step_seconds)
        if sayings or heard.duration is not None or watch.heard_until >= judge.next_deadline:
            self._pass_on(judge, sayings)

    def _ask_for_recheck(self, judge: Judge, saying: Saying, term: Term) -> list[Saying]:
        """Gives it back if there is nothing to wait for."""
        rechecking = self._watch_list.rechecking
        if saying.score < LOWEST_RECHECKED:
            return [as_rechecked(saying, rechecking.start(None))]
        if not judge.could_use(saying, self._facts()):  # its tags or its speaker may yet change
            (recheck := rechecking.start(None)).refuse("the rule did not apply to the call then")
            return [rechecked(saying, term, recheck)]
        if self._recording:
            return [rechecked(saying, term, rechecking.start(self._recording()))]
        self._lacking_audio.append(_Pending(saying, term, rechecking.audio_needed(saying)))
        self._unrechecked.append(saying)
        return []

    def _start_rechecks(self, judge: Judge, channel: int, seconds: float) -> None:
        waited, self._lacking_audio = self._lacking_audio, []
        for each in waited:
            has_audio = each.audio_needed <= seconds or channel in self._lengths
            if each.saying.channel == channel and has_audio:
                self._watch_list.recheck_later(
                    partial(self._recheck, judge, each, time.monotonic())
                )
            else:
                self._lacking_audio.append(each)

    def _recheck(self, judge: Judge, pending: _Pending, asked: float) -> None:
        saying, recheck = pending.saying, self._watch_list.rechecking.start(None)
        try:
            saying = rechecked(saying, pending.term, recheck, asked)
        except Exception:  # a fault of the model's must not cost the alert
            recheck.refuse("it failed; the daemon's log says why")
            saying = rechecked(saying, pending.term, recheck)
            raise
        finally:
            with self._lock:
                self._unrechecked = [s for s in self._unrechecked if s is not pending.saying]
                self._pass_on(judge, [saying])

    def _pass_on(self, judge: Judge, sayings: list[Saying]) -> None:
        facts = self._facts()
        firings = [firing for saying in sayings for firing in judge.hear(saying, facts)]
        if self._lengths.keys() >= set(facts.channels) and not self._unrechecked:
            firings += judge.end(max(self._lengths.values()), facts)
        elif judge.next_deadline < math.inf:
            firings += judge.advance(self._heard_until(), facts)
        for firing in firings:
            self._raise_alert(firing.alert(facts, self._profile.language, self._is_live))

    def _heard_until(self) -> dict[int, float]:
        """A channel that has ended says no more, for as long as the others go on."""
        reached = {n: self._lengths.get(n, each.heard_until) for n, each in self._streams.items()}
        reached |= dict.fromkeys(self._lengths, max(reached.values()))
        for saying in self._unrechecked:
            reached[saying.channel] = min(reached[saying.channel], saying.start)
        return reached


def recorded_alerts(
    watch_list: WatchList,
    profile: Profile,
    parts: Sequence[Part],
    facts: Facts,
    recording: Callable[[], Catalogue],
) -> list[Event]:
    """Of a whole recording, which has a part for each channel."""
    alerts: list[Event] = []
    watch_list.prepare(profile, must_wait=True)
    if not watch_list.current(profile).book.plans:
        return alerts
    watch, pieces = CallWatch(watch_list, profile, lambda: facts, alerts.append, recording), []
    for extent, lattice in parts:
        steps = 0
        for piece in lattice.pieces(_RECORDED_PIECE_NODES):
            steps += piece.steps
            pieces.append(Heard(extent.stream, piece, steps))
        pieces.append(Heard(extent.stream, Lattice.silence(0), steps, extent.duration))
    for heard in sorted(pieces, key=lambda each: each.final_steps):
        watch.feed(heard)
    return alerts
