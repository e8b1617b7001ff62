"""English text, read with a dictionary and a letter-to-sound model."""

import re
from collections.abc import Iterator
from pathlib import Path

from phonespot.models.pronunciation.abbreviations import ABBREVIATIONS, AMBIGUOUS
from phonespot.models.pronunciation.accents import accent_variants
from phonespot.models.pronunciation.characters import fold
from phonespot.models.pronunciation.choices import joined, mixed, ranked
from phonespot.models.pronunciation.code_rules import read_letters
from phonespot.models.pronunciation.errors import PronunciationError
from phonespot.models.pronunciation.grammar import Code, Step, converted
from phonespot.models.pronunciation.graphone_model import GraphoneModel
from phonespot.models.pronunciation.ipa import parse_ipa, split_ipa
from phonespot.models.pronunciation.letter_to_sound import LetterToSound
from phonespot.models.pronunciation.lexicon import Lexicon
from phonespot.models.pronunciation.numbers import Readings
from phonespot.models.pronunciation.readings import read_text
from phonespot.models.pronunciation.user_entries import GivenEntries, UserEntries
from phonespot.models.pronunciation.words import Sayings, SpokenWord, Words

_MIN_SHOUTED_WORDS = 3  # fewer words in capitals may all be acronyms
_PLAIN_WORD = re.compile(r"[a-z]+(?:['-][a-z]+)*")
_CAPITALS = re.compile("[A-Z]{5,}")


class EnglishReader:
    accent_variants = staticmethod(accent_variants)

    def __init__(self, folder: Path, user_lexicon: GivenEntries) -> None:
        lexicon = Lexicon.load(folder)
        self.phones = lexicon.phones
        entries = UserEntries(user_lexicon, _key, parse_ipa)
        self._words = Words(lexicon, LetterToSound(GraphoneModel.load(folder)), entries)
        # Entries such as "r2d2" or "van gogh" are found before the text is cut into words.
        phrases = sorted(filter(_has_a_rule, entries), key=len)[::-1]
        any_phrase = "|".join(map(re.escape, phrases)) or "(?!)"
        self._user_phrase = re.compile(rf"(?<!\w)((?:{any_phrase})(?:'s)?)(?!\w)", re.IGNORECASE)

    def knows(self, word: str) -> bool:
        """Whether the user's lexicon or the dictionary lists the word, in any case or spelling."""
        try:
            return bool(self._words.entry(_key(word)))
        except PronunciationError:
            return False

    def slots(self, text: str, width: int) -> Iterator[Sayings]:
        shouted = text.isupper() and len(text.split()) >= _MIN_SHOUTED_WORDS
        for stretch in split_ipa(text):
            if not isinstance(stretch, str):
                yield [((SpokenWord(stretch),), 1.0)]
                continue
            pieces = self._user_phrase.split(" ".join(fold(stretch).split()))
            for number, piece in enumerate(pieces):
                if number % 2:
                    yield self._words.say(piece)
                    continue
                for readings in read_text(piece):
                    slot = readings if shouted else self._maybe_spelled(readings)
                    yield converted(slot, lambda each: self._say(each, shouted, width))

    def _maybe_spelled(self, readings: Readings) -> Readings:
        """An unknown word in capitals may be a booking code, or a name that was spelled out."""
        word = readings[0][0]
        if isinstance(readings, Code) or not _CAPITALS.fullmatch(word) or self.knows(word):
            return readings
        steps = read_letters(word).steps
        return Code(readings, [*steps, Step(0, max(step.end for step in steps), readings)])

    def _say(self, readings: Readings, shouted: bool, width: int) -> Sayings:
        groups = []
        for reading, share in readings:
            sayings = joined([self._words.say(word, shouted) for word in reading.split()], width)
            if len(readings) > 1:
                # Another reading of "1,200" is worth more than another vowel in "hundred".
                sayings = ranked((saying, weight**2) for saying, weight in sayings)
            groups.append((sayings, share))
        return mixed(*groups)


def _has_a_rule(entry: str) -> bool:
    return not _PLAIN_WORD.fullmatch(entry) or entry in ABBREVIATIONS or entry in AMBIGUOUS


def _key(word: str) -> str:
    return " ".join(fold(word).lower().split())
