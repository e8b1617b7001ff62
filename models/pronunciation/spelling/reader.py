"""Text of any language, read by its spelling table."""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache, partial
from itertools import groupby
from pathlib import Path

from phonespot.models import PACKS
from phonespot.models.pronunciation.choices import Choices, joined, mixed, ranked
from phonespot.models.pronunciation.english import EnglishReader
from phonespot.models.pronunciation.errors import PronunciationError
from phonespot.models.pronunciation.grammar import converted
from phonespot.models.pronunciation.ipa import split_ipa
from phonespot.models.pronunciation.phones import Phones
from phonespot.models.pronunciation.spelling.folding import in_letters, normalised
from phonespot.models.pronunciation.spelling.spoken_words import (
    BORROWED,
    Reading,
    Slot,
    SpokenWords,
)
from phonespot.models.pronunciation.spelling.table import Table
from phonespot.models.pronunciation.user_entries import GivenEntries, UserEntries
from phonespot.models.pronunciation.words import NEXT_VARIANT_RATIO, Sayings, SpokenWord

_MIN_SHOUTED_WORDS = 3  # fewer words in capitals may all be acronyms
_CACHED_WORDS = 2048


class TableReader:
    def __init__(self, path: Path, user_lexicon: GivenEntries) -> None:
        self._table = table = Table(path)
        self.phones = table.phones
        self._words = SpokenWords(table)
        self._entries = UserEntries(user_lexicon, self._key, table.parse_ipa)
        phrases = map(self._bounded, sorted(self._entries, key=len, reverse=True))
        self._user_phrase = re.compile("|".join(phrases) or "(?!)")
        self._sounds = lru_cache(_CACHED_WORDS)(self._word_sounds)

    def slots(self, text: str, width: int) -> Iterator[Sayings]:
        slots = list(self._written_slots(text))
        # A word's neighbours are taken in their likeliest reading.
        likeliest: list[Reading] = [(), *(slot[0][0] for slot in slots), ()]
        for slot, before, after in zip(slots, likeliest, likeliest[2:], strict=False):
            previous, following = "".join(before[-1:]), "".join(after[:1])
            yield converted(slot, partial(self._say_any, previous, following, width))

    def _say_any(self, previous: str, following: str, width: int, slot: Slot) -> Sayings:
        return mixed(*((self._say(r, previous, following, width), share) for r, share in slot))

    def accent_variants(self, saying: tuple[SpokenWord, ...]) -> Sayings:
        """None: a table gives accents as alternatives in its rules."""
        return []

    def knows(self, word: str) -> bool:
        try:
            likeliest = [word for slot in self._written_slots(word) for word in slot[0][0]]
        except PronunciationError:
            return False
        return bool(likeliest) and not any(word.startswith(BORROWED) for word in likeliest)

    def _key(self, text: str) -> str:
        return self._table.lower(normalised(text, self._table))

    def _bounded(self, phrase: str) -> str:
        """A pattern for the phrase as whole words. Characters need no space around them."""
        characters = self._table.characters or ()
        letter = "[a-z0-9]" if characters else r"\w"
        start = "" if phrase[0] in characters else f"(?<!{letter})"
        end = "" if phrase[-1] in characters else f"(?!{letter})"
        return start + re.escape(phrase) + end

    def _written_slots(self, text: str) -> Iterator[Slot]:
        shouted = text.isupper() and len(text.split()) >= _MIN_SHOUTED_WORDS
        for stretch in split_ipa(text, self._table.parse_ipa):
            if not isinstance(stretch, str):
                yield _given([stretch])
                continue
            unaccented = all(
                c.isascii() for c in stretch if c.isalpha() or "\u0300" <= c < "\u0370"
            )
            plain, position = normalised(stretch, self._table), 0
            for entry in (*self._user_phrase.finditer(self._table.lower(plain)), None):
                piece = in_letters(plain[position : entry and entry.start()], self._table)
                yield from self._words.slots(piece, shouted, unaccented)
                if entry:
                    yield _given(self._entries[entry[0]])
                    position = entry.end()

    def _say(self, reading: Reading, previous: str, following: str, width: int) -> Sayings:
        row = (previous, *reading, following)
        return joined([self._sounds(*row[n : n + 3]) for n in range(len(reading))], width)

    def _word_sounds(self, previous: str, word: str, following: str) -> Sayings:
        if word.startswith("/"):
            return [((SpokenWord(tuple(word.strip("/").split())),), 1.0)]
        if word.startswith(BORROWED):
            return self._borrowed(word.removeprefix(BORROWED))
        rules = self._table.rules
        parts = [rules.sounds(word, previous, following), rules.between(word, following)]
        sounds: Choices[Phones] = joined(parts, len(parts[0]) * len(parts[1]))
        if self._table.merge_repeats:
            sounds = ranked((tuple(p for p, _ in groupby(phones)), w) for phones, w in sounds)
        # A word may be silent, but need not be if it has a choice.
        heard: Sayings = ranked(((SpokenWord(phones, word),), w) for phones, w in sounds if phones)
        return heard or [((), 1.0)]

    def _borrowed(self, word: str) -> Sayings:
        parse = self._table.parse_ipa
        return ranked(
            (
                tuple(SpokenWord(parse(" ".join(w.phones)), word, guessed=True) for w in saying),
                share,
            )
            for saying, share in joined(list(self._english.slots(word, 4)), 4)
        )

    @cached_property
    def _english(self) -> EnglishReader:
        return EnglishReader(PACKS / "en", {})


def _given(variants: Sequence[Phones]) -> Slot:
    return ranked(
        ((f"/{' '.join(phones)}/",), NEXT_VARIANT_RATIO**rank)
        for rank, phones in enumerate(variants)
    )
