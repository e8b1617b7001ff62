"""Queries to fit the final scores on: what was said, and what only sounds like it."""

import zlib
from collections.abc import Iterable, Iterator, Sequence

from rapidfuzz import distance, process

from phonespot.models.word_model import WordModel

_FEWEST_LETTERS = 3
_COMMONEST = 20_000  # a near miss is a word that someone might search for
_NEAREST = 4
_PHRASE_WORDS = (2, 2, 2, 3, 3, 4, 6, 9)


def _hash(text: str) -> int:
    return zlib.crc32(text.encode())


def first(queries: Iterable[str], count: float) -> list[str]:
    return sorted(set(queries), key=_hash)[: round(count)]


def _phrases(sentences: Sequence[Sequence[str]]) -> Iterator[str]:
    for words in sentences:
        for place in range(len(words)):
            length = _PHRASE_WORDS[_hash(" ".join(words[place:])) % len(_PHRASE_WORDS)]
            phrase = words[place : place + length]
            if len(phrase) == length and len("".join(phrase)) > _FEWEST_LETTERS * length:
                yield " ".join(phrase)


def scorer_queries(sentences: Sequence[Sequence[str]], model: WordModel, count: int) -> list[str]:
    """`count` words that are said, and beside them phrases, near misses and unrelated words."""
    listed = map(model.spelling, range(1, min(_COMMONEST, len(model.rarities))))
    vocabulary = [word for word in listed if len(word) >= _FEWEST_LETTERS and word.isalpha()]

    def missed(query: str) -> str:
        """Its longest word gets another ending, a prefix or another sound."""
        words = query.split()
        word = max(words, key=lambda word: (len(word) >= _FEWEST_LETTERS, _hash(query + word)))
        scorer = distance.Indel.normalized_similarity
        near = [
            each
            for each, *_ in process.extract(word, vocabulary, scorer=scorer, limit=_NEAREST + 1)
        ]
        words[words.index(word)] = [each for each in near if each != word][_hash(query) % _NEAREST]
        return " ".join(words)

    said = {word for words in sentences for word in words}
    words = first((w for w in said if len(w) >= _FEWEST_LETTERS and w.isalpha()), count)
    phrases = first(_phrases(sentences), count * 0.4)
    misses = [*map(missed, words[: count // 8]), *map(missed, phrases[: count // 10])]
    unrelated = first(set(vocabulary) - said, count * 0.25)
    return list(dict.fromkeys([*words, *phrases, *misses, *unrelated]))
