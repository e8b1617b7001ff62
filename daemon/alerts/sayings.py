"""The times that a watched phrase may have been said, from a search or from a live stream."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from phonespot.index.part import Extent, Part
from phonespot.index.segment import Segment
from phonespot.models.profile import Profile
from phonespot.recognition.lattice import Lattice
from phonespot.records.results import Hit
from phonespot.search.context import words_around
from phonespot.search.detections import Detections, Occurrences, occurrences
from phonespot.search.hits import Finding, Utterance, hit_at, hit_of, phones_heard
from phonespot.search.scope import Region
from phonespot.search.surroundings import Spot, spots_of


class Saying(NamedTuple):
    """One time that a phrase may have been said."""

    phrase: str
    is_eager: bool  # then it is not rescored
    score: float
    start: float
    end: float
    channel: int
    first_step: int
    end_step: int
    hit: Callable[[], Hit]
    source: Callable[[], tuple[Occurrences, list[Region]]]  # its one row, for the recheck
    is_rechecked: bool = False  # or at least meant for the rules that ask for that

    @property
    def place(self) -> tuple[float, float, int, int, int]:
        return self.start, self.end, self.channel, self.first_step, self.end_step

    def overlaps(self, other: "Saying") -> bool:
        is_meanwhile = self.first_step < other.end_step and other.first_step < self.end_step
        return is_meanwhile and self.channel == other.channel


def sayings_of(
    phrase: str, is_eager: bool, found: Occurrences, regions: list[Region]
) -> Iterator[Saying]:
    columns = ["region", "part", "score", "start", "end", "first_step", "end_step"]
    for row, (region, part, score, start, end, *steps) in enumerate(found[columns].tolist()):
        channel = regions[region].segment.extent(part).stream.channel
        source = partial(_row, found, row, regions)
        hit = partial(_hit, phrase, *source())
        yield Saying(phrase, is_eager, score, start, end, channel, steps[0], steps[1], hit, source)


def _row(found: Occurrences, row: int, regions: list[Region]) -> tuple[Occurrences, list[Region]]:
    return found[row : row + 1], regions


def hit_without_context(phrase: str, rows: Occurrences, regions: list[Region]) -> Hit:
    return hit_of(phrase, Finding(rows, float(rows["score"][0]), True), regions)


def _hit(phrase: str, rows: Occurrences, regions: list[Region]) -> Hit:
    hit = hit_without_context(phrase, rows, regions)
    return replace(hit, context=words_around(*spots_of(rows, regions)))


class LiveMatch(NamedTuple):
    first_step: int  # in the stream
    end_step: int
    phrase: str
    string: int
    score: float
    first_node: int  # in the stream
    end_node: int

    def beats(self, other: "LiveMatch") -> bool:
        """For two of one phrase. As in a search, of two with the same score the first wins."""
        overlaps = self.first_step < other.end_step and other.first_step < self.end_step
        return overlaps and (-self.score, self) < (-other.score, other)


class Latest(NamedTuple):
    """The last seconds, as a search would see them if the stream ended here.

    A search's tables take longer to make than a match takes to rescore, so they wait until needed.
    """

    profile: Profile
    extent: Extent
    lattice: Lattice
    first_node: int  # in the stream

    def spot(self, match: LiveMatch) -> Spot:
        first, end = match.first_node - self.first_node, match.end_node - self.first_node
        return Spot(self.profile, self.lattice, first, end)

    def saying(self, match: LiveMatch, is_eager: bool) -> Saying:
        steps = match.first_step, match.end_step
        place = *self._times(match), self.extent.stream.channel, *steps
        later = partial(self._hit, match), partial(self._occurrence, match)
        return Saying(match.phrase, is_eager, match.score, *place, *later)

    def regions(self) -> list[Region]:
        segment = Segment.of(self.profile, [Part(self.extent, self.lattice)], False)
        return [Region(segment, np.ones(1, np.bool_))]

    def _times(self, match: LiveMatch) -> tuple[float, float]:
        profile = self.profile
        start = max(0.0, match.first_step * profile.step_seconds + profile.start_shift)
        return start, match.end_step * profile.step_seconds + profile.end_shift

    def _hit(self, match: LiveMatch) -> Hit:
        spot, extent = self.spot(match), self.extent
        heard = phones_heard(self.lattice.part(spot.first_node, spot.end_node), self.profile)
        whose = extent.stream, extent.duration, self.profile.language
        hit = hit_at(Utterance(*whose, *self._times(match), heard), match.phrase, match.score, True)
        return replace(hit, context=words_around(spot))

    def _occurrence(self, match: LiveMatch) -> tuple[Occurrences, list[Region]]:
        nodes = np.array([[match.first_node], [match.end_node]]) - self.first_node
        steps = np.array([[match.first_step], [match.end_step]]) - self.extent.first_step
        detections = Detections(0, nodes[0], nodes[1], steps[0], steps[1], np.array([match.score]))
        return occurrences([detections], regions := self.regions()), regions
