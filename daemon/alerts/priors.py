"""How often the archive says each watched phrase, which is part of a search's scores.

The archive is searched once, in the background. What is watched from then on is added to that.
"""

import threading
import time
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

import numpy as np
from msgspec.structs import replace

from phonespot.index.snapshot import Snapshot, past_damage
from phonespot.search.decision import LOWEST_CANDIDATE
from phonespot.search.detections import Occurrences
from phonespot.search.languages import language_of
from phonespot.search.methods.match import MatchMethod
from phonespot.search.priors import Evidence
from phonespot.search.rescoring import presumed_rate
from phonespot.search.scope import Region, Scope
from phonespot.search.searcher import FEWEST_RESCORED, candidates_of
from phonespot.search.term import Term

# Files that were added and calls that expired were not watched. Beyond this share of the archive,
# and the few minutes that open calls may be ahead, it is searched again.
_MOST_DRIFT, _SLACK_SECONDS = 0.25, 600
_LOOK_SECONDS = 60
_TURN_SECONDS = 0.1
_REST = 2  # for each second of searching, so that live calls keep most of a single core


_Place = tuple[int, int]  # a stream's serial, and the step at which a saying ends


@dataclass(slots=True)
class _Count:
    """Of one term."""

    seconds: float  # to add to those that were watched
    rate: float = 0  # the sayings a second that its scores presume
    evidence: Evidence = field(default_factory=Evidence)
    is_searched: bool = False
    # Speech is stored before it is watched, and no saying may count twice.
    in_the_tail: Collection[_Place] = ()  # when it was searched
    meanwhile: dict[_Place, float] | None = None  # what is watched during the search

    def add(self, place: _Place, score: float) -> None:
        if place not in self.in_the_tail:
            self.evidence = self.evidence.with_score(score)
        if self.meanwhile is not None:
            self.meanwhile[place] = score


class Priors:
    """Of the speech in one language. Safe to share between threads."""

    def __init__(self, language: str) -> None:
        self._language, self._lock = language, threading.RLock()
        self._seconds = 0.0  # watched so far
        self._counts = WeakKeyDictionary[Term, _Count]()
        self._next_look = self._next_turn = 0.0

    def count(self, seconds: float) -> None:
        with self._lock:
            self._seconds += seconds

    def shift(self, term: Term) -> float:
        with self._lock:
            count = self._count_of(term)
            presumed = count.rate * (count.seconds + self._seconds)
            return replace(count.evidence, presumed=presumed).shift

    def note(self, term: Term, place: _Place, score: float) -> float:
        """Takes note of a new saying, and gives the `shift` after it."""
        with self._lock:
            count = self._count_of(term)
            count.rate = count.rate or presumed_rate(term, self._language)
            count.add(place, score)
            return self.shift(term)

    def catch_up(
        self, terms: Iterable[Term], take_snapshot: Callable[[], Snapshot]
    ) -> Iterator[Term]:
        """Searches the archive for some of the terms that need it, and gives each of those."""
        if time.monotonic() < self._next_turn:
            return
        with self._lock:
            counts, now = {term: self._count_of(term) for term in terms}, time.monotonic()
        if counts and now >= self._next_look:
            self._next_look = now + _LOOK_SECONDS
            seconds = _seconds(self._regions(take_snapshot()))
            for count in counts.values():
                drift = abs(count.seconds + self._seconds - seconds)
                count.is_searched &= drift <= _MOST_DRIFT * seconds + _SLACK_SECONDS
        for term, count in counts.items():
            if not count.is_searched and time.monotonic() < now + _TURN_SECONDS:
                with self._lock:
                    count.meanwhile, watched = {}, self._seconds
                found, presumed, regions = past_damage(self._search)(take_snapshot(), term)
                is_tail = np.array([each.segment.postings is None for each in regions], bool)
                recent = found[is_tail[found["region"]] & (found["score"] >= LOWEST_CANDIDATE)]
                seconds = _seconds(regions)
                with self._lock:
                    count.seconds, count.is_searched = seconds - watched, True
                    count.rate = presumed / seconds if seconds else count.rate
                    count.evidence = Evidence.of(found["score"], 0)
                    count.in_the_tail = set(recent[["serial", "end_step"]].tolist())
                    meanwhile, count.meanwhile = count.meanwhile, None
                    for place, score in meanwhile.items():
                        count.add(place, score)
                yield term
        self._next_turn = time.monotonic() + _REST * (time.monotonic() - now)

    def _search(self, snapshot: Snapshot, term: Term) -> tuple[Occurrences, float, list[Region]]:
        regions = self._regions(snapshot)
        return *candidates_of(term, regions, MatchMethod(rescored=FEWEST_RESCORED)), regions

    def _regions(self, snapshot: Snapshot) -> list[Region]:
        return [each for each in Scope().regions(snapshot) if language_of(each) == self._language]

    def _count_of(self, term: Term) -> _Count:
        return self._counts.get(term) or self._counts.setdefault(term, _Count(-self._seconds))


def _seconds(regions: list[Region]) -> float:
    return sum(region.seconds for region in regions)
