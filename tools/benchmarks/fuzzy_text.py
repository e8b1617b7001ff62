"""Keyword search in a recogniser's text, forgiving its spelling and where it puts spaces."""

import random
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from rapidfuzz import process
from rapidfuzz.distance import Levenshtein

from phonespot.records.results import Hit

_WORD = re.compile(r"\w+(?:'\w+)*")
_LEAST_SIMILARITY = 0.3  # below this, two words share letters by chance
_TIE_BREAK = 1e-7  # far below the gap between any two similarities


def _words(text: str) -> list[str]:
    return _WORD.findall(text.casefold().replace("’", "'"))


def search_texts(texts: Mapping[str, str], keywords: Sequence[str]) -> Iterator[Hit]:
    """One hit for each stream and keyword, without times. Only an exact match is decided yes.

    A keyword is compared with every run of words, joined, up to one longer than its own.
    Equal matches get an arbitrary order: scoring ranks ties wrong answers first, which would count
    against a system whose exact matches all score the same.
    """
    longest = max(len(_words(keyword)) for keyword in keywords) + 1
    streams_with: list[dict[str, set[str]]] = [defaultdict(set) for _ in range(longest)]
    for stream, text in texts.items():
        words = _words(text)
        for length, streams in enumerate(streams_with, 1):
            for first in range(len(words) - length + 1):
                streams["".join(words[first : first + length])].add(stream)

    for keyword in keywords:
        words, best = _words(keyword), dict[str, float]()
        for streams in streams_with[: len(words) + 1]:
            for run, similarity, _ in process.extract_iter(
                "".join(words),
                list(streams),
                scorer=Levenshtein.normalized_similarity,
                score_cutoff=_LEAST_SIMILARITY,
            ):
                for stream in streams[run]:
                    best[stream] = max(similarity, best.get(stream, 0))
        rng = random.Random(keyword)
        for stream, similarity in sorted(best.items()):
            score = similarity - _TIE_BREAK * rng.random()
            yield Hit(keyword, stream, 0, 0, 0, score, similarity == 1, "", None)
