"""Watching one stream for phrases, in three stages.

A cheap lower bound follows every watched pronunciation through each new piece of lattice. Where it
says that one could be there, that one gets the default method's full match on the last few seconds.
An eager rule is told then. For the others, the match waits for the words that follow, and is
rescored as a search rescores it.
"""

import math
from collections.abc import Iterator

import numpy as np

from phonespot.alerts.codes import code_sayings
from phonespot.alerts.priors import Priors
from phonespot.alerts.sayings import Latest, LiveMatch, Saying, sayings_of
from phonespot.alerts.watch_set import EAGER_THRESHOLD, WatchSet
from phonespot.index.part import Extent, Stream
from phonespot.kernels.lattice.lattice_layout import STEPS
from phonespot.kernels.match.lattice_match import END_NODE, END_STEP, FIRST_NODE, FIRST_STEP
from phonespot.kernels.match.watch_costs import Shorts
from phonespot.kernels.match.watch_matches import STRING
from phonespot.models.profile import Profile
from phonespot.recognition.lattice import Lattice
from phonespot.search.detections import CONTEXT_NODES
from phonespot.search.priors import shifted
from phonespot.search.rescoring import second_score
from phonespot.search.surroundings import MOST_AROUND

# A match that lacks its last phone may yet gain it. After this much more, it is at its peak.
_HOLD_SECONDS = 0.2
# The longest that a live match waits for the words after it.
PATIENCE_SECONDS = 0.6
_NODES_BEFORE = MOST_AROUND + 10  # of a match, that rescoring and its context may read


class StreamWatch:
    def __init__(
        self, stream: Stream, patience: float = PATIENCE_SECONDS, priors: Priors | None = None
    ) -> None:
        self.heard_until = 0.0  # seconds; whatever ends before has been told
        self._stream, self._patience, self._priors = stream, patience, priors
        self._final_steps = 0
        self._set: WatchSet | None = None
        self._states: Shorts = np.zeros(0, np.int16)
        self._recent, self._first_step, self._first_node = Lattice.silence(0), 0, 0
        self._ripe_step = 0  # matches that end by here are at their peak, and have been found
        self._unripe: list[int] = []  # strings to match again after the next piece
        self._ripe: list[LiveMatch] = []  # of the last seconds: they may beat a later one
        self._waiting: list[LiveMatch] = []  # for the words that follow
        self._told_until: dict[str, int] = {}  # to eager rules

    def feed(
        self, watch_set: WatchSet, piece: Lattice, final_steps: int, duration: float | None = None
    ) -> list[Saying]:
        """`final_steps` counts silence that has no node yet. The last piece has the `duration`."""
        step, done_step = watch_set.profile.step_seconds, self._ripe_step
        self._ripe_step = final_steps - (round(_HOLD_SECONDS / step) if duration is None else 0)
        if self._priors:
            self._priors.count((final_steps - self._final_steps) * step)
        self._final_steps = final_steps
        self._remember(piece, watch_set.max_steps + CONTEXT_NODES + _NODES_BEFORE)
        matches = self._matches(watch_set, self._suspects(watch_set, piece), done_step)
        self._unripe = [each.string for each in matches if each.end_step > self._ripe_step]
        eager = self._eager(matches, watch_set) if watch_set.eager else []
        late_step = final_steps - self._patience / step if duration is None else math.inf
        due = self._due(matches, watch_set, late_step)
        heard_step = min([self._ripe_step, *(each.end_step - 1 for each in self._waiting)])
        shift = watch_set.profile.end_shift
        self.heard_until = heard_step * step + shift if duration is None else math.inf
        if not (eager or due):
            return []
        latest = self._latest(watch_set.profile, duration)
        sayings = [latest.saying(match, True) for match in eager]
        for match in due:
            sayings += self._weighed(match, watch_set, latest)
        return sorted(sayings, key=lambda each: (each.end_step, -each.score))

    def _remember(self, piece: Lattice, nodes: int) -> None:
        if not len(piece.nodes):
            return
        if len(self._recent.nodes) > 2 * nodes:
            held = self._recent
            self._recent = held.ending(int(held.nodes[-nodes:, STEPS].sum()))
            self._first_step += held.steps - self._recent.steps
            self._first_node += len(held.nodes) - len(self._recent.nodes)
            self._ripe = [each for each in self._ripe if each.end_step > self._first_step]
            told = self._told_until.items()
            self._told_until = {phrase: end for phrase, end in told if end > self._first_step}
        self._recent = Lattice.joined([self._recent, piece])

    def _suspects(self, watch_set: WatchSet, piece: Lattice) -> list[int]:
        if watch_set is not self._set:  # catch up, so that a word being said is not lost
            self._set, self._states = watch_set, watch_set.strings.first_states()
            self._unripe, piece = [], self._recent
            self._waiting = [each for each in self._waiting if each.phrase in watch_set.awaited]
        if not (len(piece.nodes) and watch_set.phrases):
            return sorted(set(self._unripe))
        return sorted({*self._unripe, *watch_set.suspects(piece, self._states)})

    def _matches(self, watch_set: WatchSet, suspects: list[int], done_step: int) -> list[LiveMatch]:
        if not suspects:
            return []
        step, node = self._first_step, self._first_node
        return [
            LiveMatch(
                step + row[FIRST_STEP],
                step + row[END_STEP],
                watch_set.phrases[row[STRING]],
                row[STRING],
                score,
                node + row[FIRST_NODE],
                node + row[END_NODE],
            )
            for row, score in watch_set.likely_matches(self._recent, suspects, done_step - step)
        ]

    def _eager(self, matches: list[LiveMatch], watch_set: WatchSet) -> list[LiveMatch]:
        likely = [m for m in matches if m.score >= EAGER_THRESHOLD and m.phrase in watch_set.eager]
        likely = [each for each in likely if each.phrase not in watch_set.codes]
        told = []
        for match in sorted(_unbeaten(likely, likely), key=lambda each: each.end_step):
            if match.first_step >= self._told_until.get(match.phrase, 0) and (
                match.end_step <= self._ripe_step or self._is_whole(match, watch_set)
            ):
                self._told_until[match.phrase] = match.end_step
                told.append(match)
        return told

    def _is_whole(self, match: LiveMatch, watch_set: WatchSet) -> bool:
        first, end = match.first_node - self._first_node, match.end_node - self._first_node
        return self._recent.part(first, end).best_labels()[-1:] == [
            watch_set.last_labels[match.string]
        ]

    def _due(
        self, matches: list[LiveMatch], watch_set: WatchSet, late_step: float
    ) -> list[LiveMatch]:
        """Those that have all the context that a search reads, or have waited long enough."""
        matches = [each for each in matches if each.phrase in watch_set.awaited]
        ripe = [each for each in matches if each.end_step <= self._ripe_step]
        self._ripe += ripe
        last_node = self._first_node + len(self._recent.nodes) - CONTEXT_NODES
        waited, self._waiting, due = self._waiting + ripe, [], list[LiveMatch]()
        for match in waited:
            is_due = match.end_step <= late_step or match.end_node <= last_node
            (due if is_due else self._waiting).append(match)
        return _unbeaten(due, self._ripe + matches) if due else []

    def _weighed(self, match: LiveMatch, watch_set: WatchSet, latest: Latest) -> Iterator[Saying]:
        phrase, term = match.phrase, watch_set.terms[match.phrase]
        if phrase not in watch_set.codes:
            score = second_score(term, match.score, latest.spot(match), watch_set.doubts[phrase])
            if self._priors:
                shift = self._priors.note(term, (self._stream.serial, match.end_step), score)
                watch_set.follow_prior(phrase, shift)
                score = shifted(score, shift)
            yield latest.saying(match._replace(score=score), False)
            return
        found = code_sayings(term, regions := latest.regions(), match.first_step)
        for is_eager, phrases in ((False, watch_set.patient), (True, watch_set.eager)):
            if phrase in phrases:
                yield from sayings_of(phrase, is_eager, found, regions)

    def _latest(self, profile: Profile, duration: float | None) -> Latest:
        lattice = self._recent
        if pause := self._final_steps - self._first_step - lattice.steps:
            lattice = Lattice.joined([lattice, Lattice.silence(pause)])
        extent = Extent(self._stream, self._first_step, 0, duration)
        return Latest(profile, extent, lattice, self._first_node)


def _unbeaten(matches: list[LiveMatch], rivals: list[LiveMatch]) -> list[LiveMatch]:
    by_phrase: dict[str, list[LiveMatch]] = {match.phrase: [] for match in matches}
    for rival in rivals:
        if rival.phrase in by_phrase:
            by_phrase[rival.phrase].append(rival)
    return [m for m in matches if not any(rival.beats(m) for rival in by_phrase[m.phrase])]
