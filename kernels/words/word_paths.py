"""The weight of all paths through a word lattice under a trigram model, and the best of them.

The lattice is as in `word_posteriors`. A token is a history at a column. It takes an arc only if
the two together hold enough of the weight, as far as that can be told without histories.
"""

from typing import NamedTuple

import numpy as np

from phonespot.kernels.jit import Doubles, Longs, inner_kernel, kernel
from phonespot.kernels.words.word_histories import MOST_WORDS, Trigrams, cost_after, history_of
from phonespot.kernels.words.word_pass import NO_WORD, Columns, WordAutomaton, find_words
from phonespot.kernels.words.word_posteriors import unigram_posteriors

NEVER = 1e4  # nats: the gap of a column that a path must read
_MOST_TOKENS = 32  # at a column
_REMEMBERED = 32768  # a power of two
_HISTORY, _WORD, _ARC, _SOURCE = range(4)  # of a token; the last two are of its best way in


class LookUps(NamedTuple):
    """A model's latest answers. They recur: a word has many arcs, and lattices share words."""

    model: Trigrams
    # Rows of a history and a word, as one number; the history that they make; and how many times
    # likelier the word is there than alone.
    answers: Doubles

    @classmethod
    def of(cls, model: Trigrams) -> "LookUps":
        return cls(model, np.full((_REMEMBERED, 3), -1.0))


@inner_kernel
def _look_up(look_ups: LookUps, before: int, earlier: int, word: int) -> tuple[int, float]:
    """`earlier` is the last word of the history `before`."""
    model, key = look_ups.model, (before + 1) * MOST_WORDS + word
    answer = look_ups.answers[(before * 613 + word) & (_REMEMBERED - 1)]
    if answer[0] != key:
        answer[0], answer[1], answer[2] = key, word, 1
        if earlier != NO_WORD:
            answer[1] = history_of(model, earlier, word)
            answer[2] = np.exp(-cost_after(model, before, earlier, word))
    return int(answer[1]), answer[2]


@kernel
def best_path(
    arcs: Doubles, gaps: Doubles, look_ups: LookUps, beams: Doubles
) -> tuple[float, Longs]:
    """The log weight of the lattice, and the numbers of the arcs on its best path."""
    posteriors = unigram_posteriors(arcs, gaps)
    columns, room = len(gaps), 4 * _MOST_TOKENS
    tokens = np.empty(((columns + 1) * _MOST_TOKENS, 4), np.int64)
    shares, totals = np.empty(len(tokens)), np.zeros(columns + 1)  # of its column's log weight
    firsts = np.zeros(columns + 2, np.int64)
    offers, weights, bests = np.empty((room, 4), np.int64), np.empty(room), np.empty(room)
    likely = np.empty(len(arcs), np.int64)  # of the arcs that end at a column
    tokens[0], shares[0], firsts[1], arc = NO_WORD, 1, 1, 0
    for end in range(1, columns + 1):
        scale, least = totals[end - 1] - gaps[end - 1], np.exp(-beams[end - 1])
        count, kept, faintest = 0, 0, 0.0
        while arc < len(arcs) and arcs[arc, 1] == end:
            likely[kept], kept, arc = arc, kept + (posteriors[arc] >= least), arc + 1
        for taken in likely[:kept]:
            scale = max(scale, totals[int(arcs[taken, 0])] - arcs[taken, 3])
        skipping = np.exp(totals[end - 1] - gaps[end - 1] - scale)
        for token in range(firsts[end - 1], firsts[end]):
            for field in range(4):
                offers[count, field] = tokens[token, field]
            weights[count] = bests[count] = shares[token] * skipping
            count += 1

        for taken in likely[:kept]:
            first, word = int(arcs[taken, 0]), int(arcs[taken, 2])
            reading = np.exp(totals[first] - arcs[taken, 3] - scale)
            for token in range(firsts[first], firsts[first + 1]):
                if shares[token] * posteriors[taken] < least and token > firsts[first]:
                    break
                before, earlier = tokens[token, _HISTORY], tokens[token, _WORD]
                history, lift = _look_up(look_ups, before, earlier, word)
                weight, place = shares[token] * reading * lift, 0
                if weight < faintest:
                    continue
                while place < count and offers[place, _HISTORY] != history:
                    place += 1
                if place == count == room:
                    place = int(weights.argmin())
                    if weights[place] >= weight:
                        continue
                    weights[place] = bests[place] = 0
                elif place == count:
                    weights[place], bests[place], count = 0, 0, count + 1
                weights[place] += weight
                faintest = max(faintest, least * weights[place])
                if weight >= bests[place]:
                    offers[place, _HISTORY], offers[place, _WORD] = history, word
                    offers[place, _ARC], offers[place, _SOURCE], bests[place] = taken, token, weight

        total, token = weights[:count].sum(), firsts[end]
        while token - firsts[end] < min(count, _MOST_TOKENS):
            place = 0
            for other in range(1, count):
                place = other if weights[other] > weights[place] else place
            if weights[place] < least * total:
                break
            for field in range(4):
                tokens[token, field] = offers[place, field]
            shares[token], weights[place], token = weights[place] / total, -1, token + 1
        firsts[end + 1], totals[end] = token, scale + np.log(total)

    path, count, token = np.empty(columns, np.int64), columns, firsts[columns]
    while tokens[token, _WORD] != NO_WORD:
        count -= 1
        path[count], token = tokens[token, _ARC], tokens[token, _SOURCE]
    return totals[columns], path[count:]


@kernel
def best_reading(
    columns: Columns, lexicon: WordAutomaton, look_ups: LookUps, word_beam: float, path_beam: float
) -> tuple[float, Longs]:
    """The log weight of all the ways to read the columns as words, and the words of the best."""
    arcs = find_words(columns, lexicon, np.full(len(columns.gaps), word_beam))
    weight, path = best_path(arcs, columns.gaps, look_ups, np.full(len(columns.gaps), path_beam))
    for place, arc in enumerate(path):
        path[place] = arcs[arc, 2]
    return weight, path
