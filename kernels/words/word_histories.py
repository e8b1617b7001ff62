"""Look words up in a backoff trigram model.

A history is a number: a word's own, or beyond the words that of a pair which has followers of its
own. Costs are in levels over the word's cost alone, which the lexicon carries.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phonespot.kernels.jit import Ints, inner_kernel

NATS_PER_LEVEL = 0.125
MOST_WORDS = 1 << 16

Words = NDArray[np.uint16]
Levels = NDArray[np.int8]


class Trigrams(NamedTuple):
    firsts: Ints  # history n's followers run from entry n to entry n + 1
    followers: Words  # sorted for each history
    costs: Levels
    backoffs: Levels  # (history): added to what any other follower costs after a shorter one
    first_pairs: Ints  # the pairs that end in word n run from entry n to entry n + 1
    earlier_words: Words  # (pair), sorted for each last word


@inner_kernel
def _place(words: Words, low: int, end: int, word: int) -> int:
    """Where the word is in a sorted stretch, or -1."""
    count = end - low
    while count > 1:
        half = count >> 1
        low += half * (words[low + half] <= word)
        count -= half
    return low if count == 1 and words[low] == word else -1


@inner_kernel
def history_of(model: Trigrams, earlier: int, word: int) -> int:
    first_pairs = model.first_pairs
    pair = _place(model.earlier_words, first_pairs[word], first_pairs[word + 1], earlier)
    return word if pair < 0 else len(first_pairs) - 1 + pair


@inner_kernel
def cost_after(model: Trigrams, history: int, word: int, follower: int) -> float:
    """In nats. `word` is the last of the history."""
    firsts, levels = model.firsts, 0
    place = _place(model.followers, firsts[history], firsts[history + 1], follower)
    if place < 0 and history != word:
        levels += model.backoffs[history]
        place = _place(model.followers, firsts[word], firsts[word + 1], follower)
    levels += model.backoffs[word] if place < 0 else model.costs[place]
    return float(levels) * NATS_PER_LEVEL
