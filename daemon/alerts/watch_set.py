"""Watched phrases, laid out so that every live stream can follow them all at once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from phonespot.kernels.lattice.lattice_layout import LONGEST_PAUSE
from phonespot.kernels.match.lattice_match import (
    COST_UNIT,
    EDGE_COST,
    END_STEP,
    MATCH_COLUMNS,
    TOTAL_COST,
    Pattern,
)
from phonespot.kernels.match.watch_costs import ALONE, FIRST, INNER, LAST, Shorts, Strings, advance
from phonespot.kernels.match.watch_matches import STRING, Recipes, match_strings
from phonespot.models.profile import Profile
from phonespot.models.pronunciation import Pronunciation
from phonespot.recognition.lattice import Lattice
from phonespot.search.calibration import features_of, match_features, probabilities
from phonespot.search.errors import QueryError
from phonespot.search.languages import refusal
from phonespot.search.pattern import match_limits, pattern_of, substitution_costs
from phonespot.search.query.parser import parse_query
from phonespot.search.query.syntax import Phrase
from phonespot.search.term import Term

# An event cannot wait for the next words, which rescoring needs. On held-out speech, 97% of the
# right hits that a search accepts had this score before they were rescored.
THRESHOLD = 0.12
_LENGTHS_TRIED = 12


class _String(NamedTuple):
    pronunciation: Pronunciation
    labels: list[int]
    places: list[int]  # of the phones in their words
    trigger: int  # a match that costs more cannot reach the threshold
    limits: tuple[int, int]  # as `match_limits` gives them


def watched_term(query: str) -> Term:
    parsed = parse_query(query)
    if not isinstance(parsed, Phrase):
        raise QueryError(f"{query!r} has an operator; watch each of its phrases by itself")
    if parsed.speaker:
        raise QueryError(f"{query!r} names a speaker; watch its phrase alone")
    return Term(parsed.text)


class Watched:
    def __init__(self, query: str, profile: Profile) -> None:
        self.query, term = query, watched_term(query)
        if cause := refusal(term, profile):
            raise QueryError(cause)
        self.strings = [_string(p, profile) for p in term.pronunciations(profile.language)]
        self.phones = sum(len(string.labels) for string in self.strings)


def _string(pronunciation: Pronunciation, profile: Profile) -> _String:
    max_cost, max_steps = match_limits(pronunciation, profile)
    # The score is linear in the share of the cost that is from word edges, so both ends will do.
    grid = np.arange(max_cost + 1), np.geomspace(1, max_steps, _LENGTHS_TRIED), (0, 1)
    costs, lengths, shares = (each.ravel() for each in np.meshgrid(*grid))
    unrivalled = np.zeros((costs.size, MATCH_COLUMNS), np.int64)
    unrivalled[:, [TOTAL_COST, EDGE_COST, END_STEP]] = np.c_[costs, costs * shares, lengths]
    scores = probabilities(match_features(unrivalled, pronunciation), profile.calibration)
    trigger = costs[scores >= THRESHOLD].max(initial=-1) + 1  # for lengths not tried
    places = [
        place
        for word in pronunciation.words
        for place in ([FIRST, *[INNER] * (len(word) - 2), LAST] if word[1:] else [ALONE])
    ]
    labels = profile.labels(pronunciation.phones)
    return _String(pronunciation, labels, places, int(trigger), (max_cost, max_steps))


def _palette(profile: Profile) -> Pattern:
    """Only the rows that this profile's own lattices can reach."""
    # A word of one phone, and then a word of them all: a phone's column is its label.
    whole = pattern_of(Pronunciation((profile.phones[:1], profile.phones), 1, False), profile)
    places = [ALONE, FIRST, INNER, -1]
    return whole._replace(
        substitution=whole.substitution[: len(profile.phones) + 1],
        edges=whole.edges.take(places, axis=1),
        pause=whole.pause[: LONGEST_PAUSE + 1].take(places, axis=1),
    )


def _recipes(strings: list[_String], palette: Pattern) -> Recipes:
    return Recipes(
        palette,
        np.array([label for string in strings for label in string.labels], np.int64),
        np.array([place for string in strings for place in string.places], np.int64),
        np.cumsum([0, *(len(string.labels) for string in strings)], dtype=np.int64),
        np.array([string.limits for string in strings], np.int64).reshape(-1, 2),
        np.array([string.trigger for string in strings], np.int64),
    )


class WatchSet:
    """Immutable: a change of the list makes a new one."""

    def __init__(self, watched: Sequence[Watched], profile: Profile) -> None:
        self.profile = profile
        self.queries = [each.query for each in watched for _ in each.strings]  # by string
        strings, palette = (
            [string for each in watched for string in each.strings],
            _palette(profile),
        )
        self.last_labels = [string.labels[-1] for string in strings]
        self.max_steps = max((string.limits[1] for string in strings), default=0)
        self.strings = Strings.of(
            [string.labels for string in strings],
            [string.places for string in strings],
            substitution_costs(profile),
            palette.edges // COST_UNIT,
            palette.insertion // COST_UNIT,
            palette.deletion // COST_UNIT,
        )
        self._recipes = _recipes(strings, palette)
        self._lengths = np.diff(self._recipes.firsts)
        self._probabilities = np.array([string.pronunciation.probability for string in strings])

    def suspects(self, piece: Lattice, states: Shorts) -> list[int]:
        """Move a stream's states on. Returns the strings that may end in the piece."""
        lowest = advance(piece.nodes, piece.arcs, self.strings, states)
        found: list[int] = (lowest <= self._recipes.triggers).nonzero()[0].tolist()
        return found

    def likely_matches(
        self, lattice: Lattice, strings: Sequence[int], since: int = 0
    ) -> list[tuple[list[int], float]]:
        """Those of `match_strings` that reach the threshold, with their scores."""
        chosen = np.array(strings, np.int64)
        matches = match_strings(lattice.nodes, lattice.arcs, self._recipes, chosen, since)
        if not len(matches):
            return []
        owners = matches[:, STRING]
        features = features_of(matches, self._lengths[owners], self._probabilities[owners])
        scores = probabilities(features, self.profile.calibration).tolist()
        return [each for each in zip(matches.tolist(), scores, strict=True) if each[1] >= THRESHOLD]
