"""Watched phrases, laid out so that every live stream can follow them all at once."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from phonespot.alerts.codes import endings
from phonespot.kernels.jit import Doubles
from phonespot.kernels.lattice.lattice_layout import LONGEST_PAUSE
from phonespot.kernels.match.lattice_match import (
    COST_UNIT,
    EDGE_COST,
    END_STEP,
    MATCH_COLUMNS,
    TOTAL_COST,
    Pattern,
)
from phonespot.kernels.match.match_features import FEATURES, feature_rows
from phonespot.kernels.match.watch_costs import ALONE, FIRST, INNER, LAST, Shorts, Strings, advance
from phonespot.kernels.match.watch_matches import Recipes, match_strings
from phonespot.models.profile import Profile
from phonespot.models.pronunciation import Pronunciation
from phonespot.recognition.lattice import Lattice
from phonespot.search.errors import QueryError
from phonespot.search.languages import refusal
from phonespot.search.pattern import match_limits, pattern_of, substitution_costs
from phonespot.search.priors import shifted
from phonespot.search.term import Term

# An eager rule cannot wait for the next words, which rescoring needs. On held-out speech, 97% of
# the right hits that a search accepts had this score before they were rescored.
EAGER_THRESHOLD = 0.12
# A match is rescored from the first of these scores: the many fainter ones seldom become a yes.
# Where the archive's prior or the rule favours them, it goes down as far as the second.
_USUAL_FLOOR, LOWEST_FLOOR = 0.04, 5e-4
_LENGTHS_TRIED = 12


def floor_for(favour: float) -> float:
    """`favour` is in nats."""
    return min(max(_USUAL_FLOOR * math.exp(-favour), LOWEST_FLOOR), _USUAL_FLOOR)


class _String(NamedTuple):
    pronunciation: Pronunciation
    labels: list[int]
    places: list[int]  # of the phones in their words
    limits: tuple[int, int]  # as `match_limits` gives them


class Watched:
    def __init__(self, phrase: str, profile: Profile) -> None:
        self.term = Term(phrase)
        if cause := refusal(self.term, profile):
            raise QueryError(cause)
        usual, grammar = (
            self.term.pronunciations(profile.language),
            self.term.grammar(profile.language),
        )
        self.is_code = grammar is not None
        self.max_steps = max(match_limits(each, profile)[1] for each in usual)
        self.strings = [_string(each, profile) for each in (endings(grammar) if grammar else usual)]
        self.phones = sum(len(string.labels) for string in self.strings)


def _string(pronunciation: Pronunciation, profile: Profile) -> _String:
    places = [
        place
        for word in pronunciation.words
        for place in ([FIRST, *[INNER] * (len(word) - 2), LAST] if word[1:] else [ALONE])
    ]
    labels = profile.labels(pronunciation.phones)
    return _String(pronunciation, labels, places, match_limits(pronunciation, profile))


def _best_odds(strings: list[_String], weights: Doubles) -> list[Doubles]:
    """For each string, from its highest cost down: the best log odds of a match that costs that."""
    tables = {}
    kinds = [(len(string.labels), *string.limits) for string in strings]
    for phones, max_cost, max_steps in set(kinds):
        # The score is linear in the share of the cost that is from word edges: both ends will do.
        grid = np.arange(max_cost + 1), np.geomspace(1, max_steps, _LENGTHS_TRIED), (0, 1)
        costs, lengths, shares = (each.ravel() for each in np.meshgrid(*grid, indexing="ij"))
        unrivalled = np.zeros((costs.size, MATCH_COLUMNS), np.int64)
        unrivalled[:, [TOTAL_COST, EDGE_COST, END_STEP]] = np.c_[costs, costs * shares, lengths]
        odds = weights @ feature_rows(unrivalled, phones, 1.0)
        best = np.maximum.accumulate(odds.reshape(max_cost + 1, -1).max(axis=1)[::-1])
        tables[phones, max_cost, max_steps] = best
    return [tables[kind] for kind in kinds]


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


def _recipes(strings: list[_String], palette: Pattern, profile: Profile) -> Recipes:
    return Recipes(
        palette,
        np.array([label for string in strings for label in string.labels], np.int64),
        np.array([place for string in strings for place in string.places], np.int64),
        np.cumsum([0, *(len(string.labels) for string in strings)], dtype=np.int64),
        np.array([string.limits for string in strings], np.int64).reshape(-1, 2),
        np.array([string.pronunciation.probability for string in strings], float),
        np.ones(len(strings)),
        np.array([profile.calibration.get(name, 0) for name in FEATURES], float),
    )


class WatchSet:
    """Only its floors and doubts change: a change of the list makes a new one."""

    def __init__(
        self,
        patient: Sequence[Watched],
        profile: Profile,
        eager: Sequence[Watched] = (),
        leniency: Callable[[str], float] = lambda _: 0,
        doubt: Callable[[str], tuple[float, float]] = lambda _: (0, 1),
    ) -> None:
        """The matches of the `patient` are rescored. A phrase may be of both kinds."""
        watched = {each.term.text: each for each in (*patient, *eager)}
        self.profile, self.terms = profile, {text: each.term for text, each in watched.items()}
        self.patient, self.eager = ({each.term.text for each in some} for some in (patient, eager))
        self.codes = {text for text, each in watched.items() if each.is_code}
        self.rescored = self.patient - self.codes
        self.awaited = self.patient | self.codes  # the phrases whose matches wait for what follows
        self.phrases = [text for text, each in watched.items() for _ in each.strings]  # by string
        strings = [string for each in watched.values() for string in each.strings]
        palette = _palette(profile)
        self.last_labels = [string.labels[-1] for string in strings]
        self.max_steps = max((each.max_steps for each in watched.values()), default=0)
        self.strings = Strings.of(
            [string.labels for string in strings],
            [string.places for string in strings],
            substitution_costs(profile),
            palette.edges // COST_UNIT,
            palette.insertion // COST_UNIT,
            palette.deletion // COST_UNIT,
        )
        self._recipes = _recipes(strings, palette, profile)
        self._triggers = np.zeros(len(strings), np.int16)
        self._best_odds = _best_odds(strings, self._recipes.weights)
        self._leniencies = {phrase: leniency(phrase) for phrase in self.rescored}
        self._doubts = {phrase: doubt(phrase) for phrase in self.rescored}
        self.doubts: dict[str, Sequence[float]] = dict(self._doubts)  # before the prior's shift
        self._floors, self._numbers = dict[str, float](), defaultdict[str, list[int]](list)
        for number, phrase in enumerate(self.phrases):
            self._numbers[phrase].append(number)
        for phrase in watched:
            self._set_floor(phrase, _USUAL_FLOOR if phrase in self.awaited else EAGER_THRESHOLD)

    def follow_prior(self, phrase: str, shift: float) -> None:
        """Of a phrase that is rescored."""
        self._set_floor(phrase, floor_for(shift + self._leniencies[phrase]))
        self.doubts[phrase] = [shifted(score, -shift) for score in self._doubts[phrase]]

    def _set_floor(self, phrase: str, floor: float) -> None:
        """A match that costs more than its string's trigger cannot reach the floor."""
        if floor == self._floors.get(phrase):
            return
        self._floors[phrase], weight = floor, self.profile.calibration.get("log_pronunciation", 0)
        for number in self._numbers[phrase]:
            needed = math.log(floor / (1 - floor) / self._recipes.probabilities[number] ** weight)
            best, self._recipes.floors[number] = self._best_odds[number], floor
            # That is 1 too many, for the lengths that were not tried.
            self._triggers[number] = len(best) - best.searchsorted(needed)

    def suspects(self, piece: Lattice, states: Shorts) -> list[int]:
        """Move a stream's states on. Returns the strings that may end in the piece."""
        lowest = advance(piece.nodes, piece.arcs, self.strings, states)
        found: list[int] = (lowest <= self._triggers).nonzero()[0].tolist()
        return found

    def likely_matches(
        self, lattice: Lattice, strings: Sequence[int], since: int = 0
    ) -> list[tuple[list[int], float]]:
        """Those of `match_strings` that reach their floor, with their scores."""
        chosen = np.array(strings, np.int64)
        matches, scores = match_strings(lattice.nodes, lattice.arcs, self._recipes, chosen, since)
        return list(zip(matches.tolist(), scores.tolist(), strict=True))
