"""Text in, weighted pronunciations out."""

from dataclasses import dataclass, replace
from pathlib import Path

from phonespot.models import TABLE_FILE
from phonespot.models.pronunciation.choices import joined
from phonespot.models.pronunciation.english import EnglishReader
from phonespot.models.pronunciation.errors import PronunciationError
from phonespot.models.pronunciation.grammar import Code, Grammar, chained
from phonespot.models.pronunciation.phones import Phones
from phonespot.models.pronunciation.spelling.reader import TableReader
from phonespot.models.pronunciation.user_entries import GivenEntries
from phonespot.models.pronunciation.words import Sayings

_MIN_SEARCH_WIDTH = 8  # so that a small limit does not change which pronunciation is first
_MIN_RATIO_TO_BEST = 0.01  # a rarer pronunciation is not worth a search


@dataclass(frozen=True)
class Pronunciation:
    words: tuple[Phones, ...]  # the phones of each spoken word
    probability: float
    guessed: bool  # letter-to-sound was used

    @property
    def phones(self) -> Phones:
        return tuple(phone for word in self.words for phone in word)


class Pronouncer:
    """Reads by a spelling table, or by a pack's. A pack that has none is English.

    An entry of `user_lexicon` replaces the pack's. It gives the language's phones, or any IPA.
    """

    def __init__(self, source: Path, user_lexicon: GivenEntries | None = None) -> None:
        table, entries = source / TABLE_FILE if source.is_dir() else source, user_lexicon or {}
        self._reader: TableReader | EnglishReader = (
            TableReader(table, entries) if table.exists() else EnglishReader(source, entries)
        )
        self.phones: Phones = self._reader.phones

    def pronounce(self, text: str, limit: int = 8) -> list[Pronunciation]:
        """At most `limit` pronunciations, the likeliest first. Their probabilities sum to 1."""
        if limit < 1:
            raise ValueError(f"limit must be at least 1, not {limit}")
        width = max(limit, _MIN_SEARCH_WIDTH)
        sayings = joined(list(self._reader.slots(text, width)), width)
        if not all(saying for saying, _ in sayings):
            raise PronunciationError(
                f"nothing to pronounce in {text!r}: give a word, a number or IPA between slashes"
            )
        distinct = _distinct(sayings)
        best = distinct[0]
        if limit > 1:
            variants = self._reader.accent_variants
            accented = [(v, p * ratio) for s, p in sayings for v, ratio in variants(s)]
            distinct = _distinct(sayings + accented)
        # Whatever the accents add to the others, the first stays first.
        floor = best.probability * _MIN_RATIO_TO_BEST
        others = [e for e in distinct if e.phones != best.phones and e.probability >= floor]
        del others[limit - 1 :]
        if others and others[0].probability > best.probability:
            best = replace(best, probability=others[0].probability)
        total = sum(each.probability for each in (best, *others))
        return [replace(each, probability=each.probability / total) for each in (best, *others)]

    def grammar(self, text: str) -> Grammar | None:
        """Every way of saying a text that holds a code. None for one that holds none."""
        slots = list(self._reader.slots(text, _MIN_SEARCH_WIDTH))
        if not any(isinstance(slot, Code) for slot in slots):
            return None
        return chained(slots, self._reader.accent_variants)

    def knows(self, word: str) -> bool:
        """Whether the word needs no guess: it is listed, or the language's rules read it."""
        return self._reader.knows(word)


def _distinct(sayings: Sayings) -> list[Pronunciation]:
    """Merge the sayings that sound the same, and sort them."""
    merged: dict[Phones, Pronunciation] = {}
    for saying, weight in sayings:
        words = tuple(word.phones for word in saying)
        new = Pronunciation(words, weight, any(word.guessed for word in saying))
        phones = new.phones
        old = merged.get(phones)
        merged[phones] = replace(old, probability=old.probability + weight) if old else new
    return sorted(merged.values(), key=lambda each: -each.probability)
