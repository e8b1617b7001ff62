"""Weigh a query against the other words that could have been said in its place.

Each word of the query gets an anchor: a column in its middle. A path says the word if it reads the
anchor with it. So one lattice gives the odds of the whole query against none of its words, and the
odds of each word against any other when the rest are taken as said.
"""

from typing import NamedTuple

import numpy as np

from phonespot.kernels.jit import Doubles, Longs, kernel
from phonespot.kernels.words.word_pass import (
    NO_WORD,
    UNKNOWN_WORD,
    Columns,
    WordAutomaton,
    find_words,
)
from phonespot.kernels.words.word_paths import NEVER, LookUps, best_path

CERTAIN = 30.0  # nats: the odds against a query that cannot be laid over the columns at all
SLACK = 2  # columns by which the query may start or end away from its match
_OWN_BEAM = 30.0
# Besides the place of one word, what may be left open: nothing, all, or the room between the words.
_NONE, _ALL, _BETWEEN = -1, -2, -3
_OPENINGS = 3
# The odds of the query against none of its words, against another word standing between them, and
# by sound alone against its opposites.
WHOLE, UNBROKEN, UNOPPOSED, FIRST_SLOT = range(4)


class Claim(NamedTuple):
    """A query. A slot is one of its words, with all its pronunciations and spellings."""

    spelling: WordAutomaton  # whose words are the slots
    readings: Longs  # (reading, place): slots, and then NO_WORD
    # The same two, but a negation may also be gained or lost.
    opposite_spelling: WordAutomaton
    opposite_readings: Longs
    words: Longs  # (slot, spelling): as the language model knows them, and then NO_WORD
    rarities: Doubles  # (slot, spelling)


class Rivals(NamedTuple):
    lexicon: WordAutomaton
    look_ups: LookUps
    word_beam: float  # of `find_words`
    path_beam: float  # of `best_path`
    # Far from the match, a word that is lost is lost to both sides. So the beams narrow there:
    taper: float  # by so many nats a column,
    most_taper: float  # and so many in all


@kernel
def _part_of(columns: Columns, first: int, end: int) -> Columns:
    heard, starts, ends, skips, gaps, deletions = columns
    own = slice(first, end)
    return Columns(heard[own], starts[own], ends[own], skips[own], gaps[own], deletions)


@kernel
def _aligned(arcs: Doubles, reading: Longs, gaps: Doubles) -> tuple[float, Longs]:
    """The cost of the best path that says these slots, and its arc for each."""
    costs = np.full((len(gaps) + 1, len(reading) + 1), np.inf)
    lasts, arc = np.zeros(costs.shape, np.int64), 0
    costs[0, 0] = 0
    for end in range(1, len(gaps) + 1):
        for done in range(len(reading) + 1):
            costs[end, done] = costs[end - 1, done] + gaps[end - 1]
            lasts[end, done] = lasts[end - 1, done]
        while arc < len(arcs) and arcs[arc, 1] == end:
            for place, slot in enumerate(reading):
                cost = costs[int(arcs[arc, 0]), place] + arcs[arc, 3]
                if slot == arcs[arc, 2] and cost < costs[end, place + 1]:
                    costs[end, place + 1], lasts[end, place + 1] = cost, arc
            arc += 1
    path, end = np.zeros(len(reading), np.int64), len(gaps)
    for place in range(len(reading) * (costs[-1, -1] < np.inf), 0, -1):
        path[place - 1] = lasts[end, place]
        end = int(arcs[path[place - 1], 0])
    return costs[-1, -1], path


@kernel
def _claimed(
    context: Columns, first: int, end: int, spelling: WordAutomaton, readings: Longs
) -> tuple[Doubles, Longs, float]:
    """The arcs of all slots near the match; those of the reading that fits best, and its cost."""
    near = max(0, first - SLACK)
    part = _part_of(context, near, end + SLACK)
    beams = np.full(len(part.gaps), _OWN_BEAM)
    arcs, gaps = find_words(part, spelling, beams), part.gaps.copy()
    for column in range(len(gaps)):
        gaps[column] *= first <= near + column < end
    cheapest, best = np.inf, np.zeros(0, np.int64)
    for reading in readings:
        length = 0
        while length < len(reading) and reading[length] != NO_WORD:
            length += 1
        cost, path = _aligned(arcs, reading[:length], gaps)
        if cost < cheapest:
            cheapest, best = cost, path
    for arc in range(len(arcs)):
        arcs[arc, 0], arcs[arc, 1] = arcs[arc, 0] + near, arcs[arc, 1] + near
    return arcs, best, cheapest


@kernel
def _lattice(
    rivals: Doubles, own: Doubles, said: Longs, gaps: Doubles, claim: Claim, opened: int
) -> tuple[Doubles, Doubles]:
    """The arcs and gaps of the paths that say the query, but anything else at the opened place.

    `said` has the number of the best own arc at each place.
    """
    gaps, ahead = gaps.copy(), np.zeros(len(gaps) + 1, np.int64)  # the anchors before each column
    for place, arc in enumerate(said):
        anchor = int(own[arc, 0] + own[arc, 1]) // 2
        for column in range(anchor + 1, len(ahead)):
            ahead[column] += 1
        if opened != place and opened != _ALL:
            gaps[anchor] = NEVER
    words, rarities, spellings = claim.words, claim.rarities, claim.words.shape[1]
    arcs, count, rival, mine = np.empty((len(rivals) + len(own) * spellings, 4)), 0, 0, 0
    while rival < len(rivals) or mine < len(own):
        is_mine = rival == len(rivals) or (mine < len(own) and own[mine, 1] < rivals[rival, 1])
        for field in range(4):
            arcs[count, field] = own[mine, field] if is_mine else rivals[rival, field]
        rival, mine = rival + (not is_mine), mine + is_mine
        first, end, word, cost = arcs[count, 0], arcs[count, 1], int(arcs[count, 2]), arcs[count, 3]
        place, after = ahead[int(first)], ahead[int(end)]
        if is_mine:
            if (
                after == place + 1
                and word == own[said[place], 2]
                and opened != place
                and opened != _ALL
            ):
                for spelling in range(spellings):
                    arcs[count, 0], arcs[count, 1] = first, end
                    arcs[count, 2], arcs[count, 3] = (
                        words[word, spelling],
                        cost + rarities[word, spelling],
                    )
                    count += words[word, spelling] != NO_WORD
            continue
        is_allowed = after == 0 or place == len(said) or (opened == _BETWEEN and place == after)
        is_allowed |= opened == _ALL or 0 <= opened <= place <= after <= opened + 1
        for other in range(max(0, place - 1), min(after + 1, len(said)) * is_allowed):
            arc = said[other]  # the query's word is no rival of its own
            if opened in (other, _ALL) and first < own[arc, 1] and end > own[arc, 0]:
                for spelling in range(spellings * (word != UNKNOWN_WORD)):
                    is_allowed &= words[int(own[arc, 2]), spelling] != word
        count += is_allowed
    return arcs[:count], gaps


@kernel
def weigh_claim(context: Columns, first: int, end: int, claim: Claim, rivals: Rivals) -> Doubles:
    """Log odds at these columns: WHOLE, UNBROKEN, UNOPPOSED, and each slot's, given the others.

    Odds are infinite for a slot that the reading lacks, and for all but WHOLE of a single word.
    """
    own, said, cost = _claimed(context, first, end, claim.spelling, claim.readings)
    odds = np.full(FIRST_SLOT + len(claim.words), np.inf if len(said) else -CERTAIN)
    if not len(said):
        return odds
    word_beams, path_beams = np.empty(len(context.gaps)), np.empty(len(context.gaps))
    for column in range(len(word_beams)):
        away = max(0, first - SLACK - column, column + 1 - SLACK - end)
        narrowing = min(away * rivals.taper, rivals.most_taper)
        word_beams[column] = rivals.word_beam - narrowing
        path_beams[column] = rivals.path_beam - narrowing
    others = find_words(context, rivals.lexicon, word_beams)
    weights = np.zeros(len(said) + _OPENINGS)  # by `opened`, which may count from the end
    for opened in range(-_OPENINGS, len(said)):
        if len(said) > 1 or opened in (_NONE, _ALL):
            arcs, gaps = _lattice(others, own, said, context.gaps, claim, opened)
            weights[opened] = best_path(arcs, gaps, rivals.look_ups, path_beams)[0]
    odds[WHOLE] = weights[_NONE] - weights[_ALL]
    if len(said) > 1:
        odds[UNBROKEN] = weights[_NONE] - weights[_BETWEEN]
        opposed = _claimed(context, first, end, claim.opposite_spelling, claim.opposite_readings)
        odds[UNOPPOSED] = min(0, opposed[2] - cost)
        for place, arc in enumerate(said):
            row = FIRST_SLOT + int(own[arc, 2])
            odds[row] = min(odds[row], weights[_NONE] - weights[place])
    return odds
