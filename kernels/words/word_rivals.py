"""Weigh a query against the other words that could have been said in its place."""

from typing import NamedTuple

import numpy as np

from phonespot.kernels.jit import Doubles, Longs, kernel
from phonespot.kernels.words.word_pass import Columns, WordAutomaton, find_words
from phonespot.kernels.words.word_posteriors import Bigrams, bigram_posteriors, unigram_posteriors

CERTAIN = 25.0  # nats: log odds go no further either way
SLACK = 2  # columns by which the query may start or end away from its match
_ANY_COST = 60.0


class Claim(NamedTuple):
    """A query, and what the language model knows it as."""

    spelling: WordAutomaton
    first_word: int
    last_word: int
    own_words: Longs  # which are no rivals where they overlap the match


class Pruning(NamedTuple):
    beam: float  # of `find_words`
    posterior: float  # that an arc needs without bigrams, given the query or given its absence
    link_beam: float  # of `bigram_posteriors`


@kernel
def _part(columns: Columns, first: int, end: int) -> Columns:
    heard, starts, ends, skips, gaps, deletions = columns
    own = slice(first, end)
    return Columns(heard[own], starts[own], ends[own], skips[own], gaps[own], deletions)


@kernel
def _rivals(
    context: Columns, first: int, end: int, claim: Claim, lexicon: WordAutomaton, beam: float
) -> Doubles:
    arcs, count = find_words(context, lexicon, beam), 0
    for arc in range(len(arcs)):
        if arcs[arc, 0] >= end or arcs[arc, 1] <= first or arcs[arc, 2] not in claim.own_words:
            for field in range(4):
                arcs[count, field] = arcs[arc, field]
            count += 1
    return arcs[:count]


@kernel
def _claimed(context: Columns, first: int, end: int, claim: Claim) -> Doubles:
    """Only arcs over the match's middle, so that no path holds the query twice."""
    near, count = max(0, first - SLACK), 0
    arcs = find_words(_part(context, near, end + SLACK), claim.spelling, _ANY_COST)
    for arc in range(len(arcs)):
        own_first, own_end = arcs[arc, 0] + near, arcs[arc, 1] + near
        if own_first <= (first + end) // 2 < own_end:
            arcs[count, 0], arcs[count, 1] = own_first, own_end
            arcs[count, 2], arcs[count, 3] = claim.first_word, arcs[arc, 3]
            count += 1
    return arcs[:count]


@kernel
def _log_odds(
    rivals: Doubles, own: Doubles, gaps: Doubles, bigrams: Bigrams, last_word: int, pruning: Pruning
) -> float:
    """Of the paths through one of the `own` arcs, against the paths through none."""
    size, taken = len(rivals) + len(own), 0
    arcs, is_own = np.empty((size, 4)), np.zeros(size, np.bool_)
    for arc in range(size):
        rival = arc - taken
        if taken < len(own):
            is_own[arc] = rival == len(rivals) or own[taken, 1] < rivals[rival, 1]
        for field in range(4):
            arcs[arc, field] = own[taken, field] if is_own[arc] else rivals[rival, field]
        taken += is_own[arc]

    # Bigrams cost the square of the number of arcs: keep those that matter to either side.
    costs, needed = arcs[:, 3].copy(), np.zeros(size)
    for bias in (-CERTAIN, _ANY_COST):
        for arc in range(size):
            arcs[arc, 3] = costs[arc] + bias * is_own[arc]
        for arc, posterior in enumerate(unigram_posteriors(arcs, gaps)):
            needed[arc] = max(needed[arc], posterior)
    count, histories = 0, np.empty(size, np.int64)
    for arc in range(size):
        if needed[arc] >= pruning.posterior:
            for field in range(3):
                arcs[count, field] = arcs[arc, field]
            arcs[count, 3], is_own[count] = costs[arc], is_own[arc]
            histories[count] = last_word if is_own[arc] else int(arcs[arc, 2])
            count += 1

    share, floor = 0.0, np.exp(-CERTAIN)
    posteriors = bigram_posteriors(arcs[:count], histories, gaps, bigrams, pruning.link_beam)
    for arc in range(count):
        share += posteriors[arc] * is_own[arc]
    return float(np.log(max(share, floor) / max(1 - share, floor)))


@kernel
def claim_log_odds(
    columns: Columns,
    places: Longs,
    claim: Claim,
    lexicon: WordAutomaton,
    bigrams: Bigrams,
    pruning: Pruning,
) -> Doubles:
    """A row of `places` is the first column of a context, a match's first and end, and its end."""
    odds = np.empty(len(places))
    for number in range(len(places)):
        offset = places[number, 0]
        first, end = places[number, 1] - offset, places[number, 2] - offset
        context = _part(columns, offset, places[number, 3])
        rivals = _rivals(context, first, end, claim, lexicon, pruning.beam)
        own = _claimed(context, first, end, claim)
        odds[number] = _log_odds(rivals, own, context.gaps, bigrams, claim.last_word, pruning)
    return odds
