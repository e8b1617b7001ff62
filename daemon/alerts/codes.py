"""Watching for a number or a code, which has far too many readings to follow them all.

Only the readings of its last symbols are followed. Where one is heard, its grammar is matched.
"""

import math
from collections import defaultdict
from functools import cache

import numpy as np

from phonespot.models.pronunciation import Grammar, Pronunciation
from phonespot.models.pronunciation.grammar import Link
from phonespot.models.pronunciation.phones import Phones
from phonespot.search.detections import Occurrences, occurrences
from phonespot.search.grammar_match import GrammarMatch
from phonespot.search.scope import Region
from phonespot.search.term import Term

_ENDING_PHONES = 4  # at least: a digit or two, which a long pause seldom parts
_MOST_ENDINGS = 16

_Words = tuple[Phones, ...]


def endings(grammar: Grammar) -> list[Pronunciation]:
    """The likeliest first. None is doubted for being rare: the grammar will see to that."""
    into = defaultdict[int, list[Link]](list)
    for link in grammar:
        if not link.is_rival and link.source < link.target:
            into[link.target].append(link)

    @cache
    def ending_at(junction: int, phones: int) -> list[tuple[_Words, float]]:
        if phones <= 0 or junction == 0:
            return [((), 0.0)]
        best = defaultdict[_Words, float](lambda: math.inf)
        for link in into[junction]:
            for before, surprise in ending_at(link.source, phones - sum(map(len, link.words))):
                words = before + link.words
                best[words] = min(best[words], surprise + link.surprise)
        return sorted(best.items(), key=lambda each: each[1])[:_MOST_ENDINGS]

    found = ending_at(max(into), _ENDING_PHONES)
    return [Pronunciation(words, 1, guessed=False) for words, _ in found if words]


def code_sayings(term: Term, regions: list[Region], after_step: int) -> Occurrences:
    """Those that end after this step of the stream, with the scores of a search."""
    match = GrammarMatch(term, regions[0].segment.profile)  # too large to keep for thousands
    found = occurrences(list(match(regions, [each.ranges() for each in regions])), regions)
    return np.compress(found["end_step"] > after_step, found)
