"""Lay out the costs of matching a pronunciation or a grammar, for the matching kernels."""

from collections.abc import Iterable

import numpy as np

from phonespot.kernels.jit import Longs
from phonespot.kernels.lattice.lattice_layout import (
    COSTS_PER_NAT,
    EDGE_LEVELS,
    EDGE_ZERO,
    MAX_STEPS,
    NATS_PER_EDGE_LEVEL,
)
from phonespot.kernels.match.grammar_match import Graph
from phonespot.kernels.match.lattice_match import COST_UNIT, EDGE_UNIT, Pattern
from phonespot.models.profile import Profile
from phonespot.models.pronunciation import Grammar, Pronunciation
from phonespot.search.term import Term

_BYTE_VALUES = 256
# Matches that cost more nats than this are too unlikely to rank.
_LIMIT = 6.0
_LIMIT_PER_PHONE = 2.4
# Slow speech stays within these lengths, in seconds; phones strung out any further are no word.
_FREE_PAUSE_IN_WORD = 0.3
_FREE_PAUSE_BETWEEN_WORDS = 1.0
_NATS_PER_SECOND_OF_PAUSE = 12
_LONGEST_PHONE = 0.3
# Someone who reads out a code waits for it to be written down. The longest pause is shorter than
# the silence between two streams.
_FREE_PAUSE_IN_CODE, _LONGEST_PAUSE_IN_CODE = 4.0, 5.0

Patterns = dict[str, list[tuple[Pronunciation, Pattern]]]  # by the name of a profile


def substitution_costs(profile: Profile) -> Longs:
    """By (heard, said) label, in lattice cost units."""
    flat = np.frombuffer(profile.edits.substitution, np.uint8)
    return flat.reshape(len(profile.phones) + 1, -1).astype(np.int64)


def match_limits(pronunciation: Pronunciation, profile: Profile) -> tuple[int, int]:
    """The most that a match may cost, and the most steps that it may last."""
    phones, pauses = len(pronunciation.phones), len(pronunciation.words) - 1
    longest = phones * _LONGEST_PHONE + pauses * _FREE_PAUSE_BETWEEN_WORDS
    nats = _LIMIT + _LIMIT_PER_PHONE * phones
    return round(nats * COSTS_PER_NAT), round(longest / profile.step_seconds)


def patterns_of(term: Term, profiles: Iterable[Profile]) -> Patterns:
    return {
        name: [(each, pattern_of(each, profile)) for each in term.pronunciations(profile.language)]
        for name, profile in {profile.name: profile for profile in profiles}.items()
    }


def pattern_of(
    pronunciation: Pronunciation, profile: Profile, free_pause: float = _FREE_PAUSE_BETWEEN_WORDS
) -> Pattern:
    labels, edits = profile.labels(pronunciation.phones), profile.edits
    word_ends = np.cumsum([len(word) for word in pronunciation.words])
    ends_word = np.isin(np.arange(len(labels)) + 1, word_ends)
    starts_word = np.roll(ends_word, 1)

    free = np.where(starts_word, free_pause, _FREE_PAUSE_IN_WORD)
    overrun = np.maximum(0, np.arange(_BYTE_VALUES)[:, None] * profile.step_seconds - free)
    max_cost, max_steps = match_limits(pronunciation, profile)
    edges = _edge_nats(starts_word)[:, None] + _edge_nats(ends_word)[None]
    edges = edges.reshape(_BYTE_VALUES, -1) * edits.word_edge_weight
    return Pattern(
        substitution=_for_any_byte(substitution_costs(profile)[:, labels]),
        edges=_costs(edges) * (COST_UNIT + EDGE_UNIT),
        pause=_costs(overrun * _NATS_PER_SECOND_OF_PAUSE) * COST_UNIT,
        insertion=_for_any_byte(np.array(list(edits.insertion))),
        deletion=np.array([edits.deletion[label] for label in labels]) * COST_UNIT,
        max_cost=max_cost,
        max_steps=max_steps,
    )


def graph_of(grammar: Grammar, usual: list[Pronunciation], profile: Profile) -> Graph:
    words = tuple(word for link in grammar for word in link.words)
    pattern = pattern_of(Pronunciation(words, 1, guessed=False), profile, _FREE_PAUSE_IN_CODE)
    firsts = np.cumsum([0, *(sum(map(len, link.words)) for link in grammar)])
    sources, targets = np.array([link[:2] for link in grammar], np.int64).T.copy()
    pause = np.roll(pattern.pause, -1, axis=1)
    # A match ends with its last phone.
    pause[:, firsts[1:][(targets == targets.max()) & (np.diff(firsts) > 0)] - 1] = (
        _BYTE_VALUES * COST_UNIT
    )
    max_cost, max_steps = max(match_limits(each, profile) for each in usual)
    longest_pause = min(round(_LONGEST_PAUSE_IN_CODE / profile.step_seconds), MAX_STEPS - 1)
    max_steps += longest_pause * len(usual[0].words) // 2
    pattern = pattern._replace(pause=pause, max_cost=max_cost, max_steps=max_steps)
    costs = _costs(np.array([link.surprise for link in grammar])) * COST_UNIT
    return Graph(pattern, sources, targets, costs, firsts, longest_pause)


def _edge_nats(is_edge: np.ndarray) -> np.ndarray:
    """The surprise of each query phone being an edge or not, by (edge level, phone)."""
    logits = (np.arange(EDGE_LEVELS)[:, None] - EDGE_ZERO) * NATS_PER_EDGE_LEVEL
    return np.asarray(np.logaddexp(0, np.where(is_edge, -logits, logits)))


def _costs(nats: np.ndarray) -> Longs:
    return np.ascontiguousarray(np.rint(nats * COSTS_PER_NAT), np.int64)


def _for_any_byte(costs: Longs) -> Longs:
    table = np.full((_BYTE_VALUES, *costs.shape[1:]), _BYTE_VALUES - 1, np.int64)
    table[: len(costs)] = costs
    return table * COST_UNIT
