"""Watching one live stream, in two stages.

A cheap lower bound follows every watched pronunciation through each new piece of lattice. Where it
says that one could be there, that one gets the default method's full match on the last few seconds.
So an event is what a later search finds, before it rescores.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from phonespot.alerts.watch_set import WatchSet
from phonespot.index.part import Stream
from phonespot.kernels.lattice.lattice_layout import DEGREE
from phonespot.kernels.match.lattice_match import END_NODE, END_STEP, FIRST_NODE, FIRST_STEP
from phonespot.kernels.match.watch_costs import Shorts
from phonespot.kernels.match.watch_matches import STRING
from phonespot.models.profile import Profile
from phonespot.recognition.lattice import Lattice
from phonespot.records.results import Hit
from phonespot.search.hits import Utterance, hit_at, phones_heard

# A match that lacks its last phone may yet gain it. After this much more, it is at its peak.
_HOLD_SECONDS = 0.2
_FEWEST_REMEMBERED_STEPS = 50


class _Match(NamedTuple):
    first_step: int  # in the stream
    end_step: int
    query: str
    string: int
    score: float
    first_node: int  # in what is remembered
    end_node: int

    def beats(self, other: "_Match") -> bool:
        """For two of one query. As in a search, of two with the same score the first wins."""
        overlaps = self.first_step < other.end_step and other.first_step < self.end_step
        return overlaps and (-self.score, self) < (-other.score, other)


class StreamWatch:
    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self._set: WatchSet | None = None
        self._states: Shorts = np.zeros(0, np.int16)
        self._recent, self._first_step = Lattice.silence(0), 0
        self._ripe_step = 0  # matches that end by here have been dealt with
        self._unripe: list[int] = []  # strings to match again after the next piece
        self._reported_until: dict[str, int] = {}

    def feed(
        self, watch_set: WatchSet, piece: Lattice, final_steps: int, duration: float | None = None
    ) -> list[Hit]:
        """`final_steps` counts silence that has no node yet. The last piece has the `duration`."""
        profile, done_step = watch_set.profile, self._ripe_step
        hold = round(_HOLD_SECONDS / profile.step_seconds) if duration is None else 0
        self._ripe_step = final_steps - hold
        self._remember(piece, max(watch_set.max_steps, _FEWEST_REMEMBERED_STEPS), done_step)
        matches = self._matches(watch_set, self._suspects(watch_set, piece), done_step)
        self._unripe, hits = (
            [each.string for each in matches if each.end_step > self._ripe_step],
            [],
        )
        by_query = defaultdict[str, list[_Match]](list)
        for match in matches:
            by_query[match.query].append(match)
        for match in sorted(matches, key=lambda each: each.end_step):
            if (
                match.first_step >= self._reported_until.get(match.query, 0)
                and not any(other.beats(match) for other in by_query[match.query])
                and (match.end_step <= self._ripe_step or self._is_whole(match, watch_set))
            ):
                self._reported_until[match.query] = match.end_step
                hits.append(self._hit(match, profile, duration))
        return hits

    def _remember(self, piece: Lattice, steps: int, done_step: int) -> None:
        if not len(piece.nodes):
            return
        if done_step - self._first_step > 2 * steps:
            held, self._recent = self._recent.steps, self._recent.ending(steps)
            self._first_step += held - self._recent.steps
            reported = self._reported_until.items()
            self._reported_until = {query: end for query, end in reported if end > self._first_step}
        self._recent = Lattice.joined([self._recent, piece])

    def _suspects(self, watch_set: WatchSet, piece: Lattice) -> list[int]:
        if watch_set is not self._set:  # catch up, so that a word being said is not lost
            self._set, self._states = watch_set, watch_set.strings.first_states()
            self._unripe, piece = [], self._recent
        if not (len(piece.nodes) and watch_set.queries):
            return sorted(set(self._unripe))
        return sorted({*self._unripe, *watch_set.suspects(piece, self._states)})

    def _matches(self, watch_set: WatchSet, suspects: list[int], done_step: int) -> list[_Match]:
        if not suspects:
            return []
        offset = self._first_step
        return [
            _Match(
                offset + row[FIRST_STEP],
                offset + row[END_STEP],
                watch_set.queries[row[STRING]],
                row[STRING],
                score,
                row[FIRST_NODE],
                row[END_NODE],
            )
            for row, score in watch_set.likely_matches(self._recent, suspects, done_step - offset)
        ]

    def _span(self, match: _Match) -> Lattice:
        nodes, arcs = self._recent.nodes, self._recent.arcs
        first_arc = nodes[: match.first_node, DEGREE].sum()
        return Lattice(nodes[match.first_node : match.end_node], arcs[first_arc:])

    def _is_whole(self, match: _Match, watch_set: WatchSet) -> bool:
        return self._span(match).best_labels()[-1:] == [watch_set.last_labels[match.string]]

    def _hit(self, match: _Match, profile: Profile, duration: float | None) -> Hit:
        heard = phones_heard(self._span(match), profile)
        start = max(0, match.first_step * profile.step_seconds + profile.start_shift)
        end = match.end_step * profile.step_seconds + profile.end_shift
        said = Utterance(self._stream, duration, profile.language, start, end, heard)
        return hit_at(said, match.query, match.score, True)
