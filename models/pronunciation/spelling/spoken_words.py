"""From folded text to the words that a person would say: a row of slots, each with alternatives."""

import re
from collections.abc import Iterator
from itertools import groupby

from phonespot.models.pronunciation.choices import Choices, joined, mixed, ranked
from phonespot.models.pronunciation.errors import ScriptError
from phonespot.models.pronunciation.grammar import converted
from phonespot.models.pronunciation.spelling.table import Table

MAX_READINGS = 8
MAX_ACRONYM_LETTERS = 5
# In capitals: read letter by letter, to read as a word. The first where no word could look so.
SPELLED_ODDS_OF_CLUSTER = 3.0
SPELLED_ODDS = 0.3
# That a word's accents were left out: in a text that has none, and in one that has some.
LEFT_OUT_ODDS = 0.5
FORGOTTEN_ODDS = 0.1
MEANT_AS_TYPED = 0.05  # a name may be spelled like no word that the accents were learned from
BORROWED = "~"  # marks a word that is left to the English reader
# Seven digits or more, in groups as a telephone number has them, that are no round amount or date.
_CODE = (
    r"(?<![\d.,])(?=(?:[-() .]{0,2}\d){7})(?!\d\d?[-.]\d\d?[-.]\d{4}\b(?![-.]\d)|\d{4}-\d\d-\d\d\b)"
    r"(?:\d\d(?:\.\d\d){3,}|\d++(?:(?:\) ?| ?\(|[- ])\d++)*+(?<!000))(?![.,]?\d)"
)

# Each word is a spelling in lower case, or phones between slashes.
Reading = tuple[str, ...]
Slot = Choices[Reading]


class SpokenWords:
    def __init__(self, table: Table) -> None:
        self._table = table
        marks = re.escape("".join(letter for letter in table.letters if not letter.isalpha()))
        letter = rf"(?:[^\W\d_]|[{marks}])" if marks else r"[^\W\d_]"
        separator = "|".join(map(re.escape, table.thousands)) or "(?!)"
        decimal = "|".join(map(re.escape, table.decimal)) or "(?!)"
        self._token = re.compile(
            rf"(?P<code>{_CODE})"
            rf"|(?P<whole>[1-9]\d{{0,2}}(?:(?:{separator})\d{{3}})+(?!\d)|\d+)"
            rf"(?:(?<![.,]\d)(?<![.,]\d\d)(?P<mark>{decimal})(?P<fraction>\d+)(?![.,]?\d))?"
            rf"|(?P<dotted>[A-Za-z](?:\.[A-Za-z])+)(?!{letter})\.?"
            rf"|(?P<word>{letter}+(?:'(?={letter}))?)|\S"
        )
        consonant = f"[^{re.escape(table.vowels)}]" if table.vowels else "(?!)"
        self._no_vowel = re.compile(f"{consonant}+")
        self._cluster = re.compile(f"{consonant}{{2}}(?<![lrh]).|.{consonant}{{2}}")

    def slots(self, text: str, shouted: bool, unaccented: bool) -> Iterator[Slot]:
        """`shouted`: capitals mean nothing here. `unaccented`: the text has no accents."""
        for token in self._token.finditer(text):
            if token["code"]:
                assert self._table.numerals
                code = self._table.numerals.read_code(re.findall(r"\d+", token["code"]))
                yield converted(code, self._readings)
            elif token["whole"]:
                yield from self._number(token)
            elif token["dotted"]:
                letters = self._table.lower(token["dotted"].replace(".", ""))
                yield self._spelled(letters) or [((letters,), 1.0)]
            elif token["word"]:
                for is_listed, run in groupby(token["word"], self._is_character):
                    word = "".join(run)
                    if is_listed:
                        yield from self._characters(word)
                    elif word != "'":
                        yield self._word(word, shouted, unaccented)
            elif token[0] in self._table.exceptions:
                yield self._readings(self._table.exceptions[token[0]])
            else:
                yield [((), 1.0)]  # punctuation, which no liaison crosses

    def _is_character(self, character: str) -> bool:
        return character in (self._table.characters or ())

    def _characters(self, text: str) -> Iterator[Slot]:
        assert self._table.characters
        return map(self._readings, self._table.characters.read(text))

    def _number(self, token: re.Match[str]) -> Iterator[Slot]:
        numerals = self._table.numerals
        assert numerals  # without them, folding refuses digits
        digits = re.sub(r"\D", "", token["whole"])
        yield self._readings(numerals.read(digits, is_amount=digits != token[0]))
        if token["mark"]:
            yield self._readings(self._table.decimal[token["mark"]])
            yield self._readings(numerals.read(token["fraction"]))

    def _word(self, written: str, shouted: bool, unaccented: bool) -> Slot:
        table, word = self._table, self._table.lower(written)
        if word in table.exceptions:
            return self._readings(table.exceptions[word])
        spelled = self._spelled(word) if len(word) <= MAX_ACRONYM_LETTERS else []
        capitals = written.isupper() and len(word) > 1 and not shouted
        if table.characters:
            return self._syllables(written, spelled if capitals or len(word) == 1 else [])
        if spelled and self._no_vowel.fullmatch(word):
            return spelled
        spellings = self._with_accents(word, written, unaccented)
        said = mixed(*((self._readings(self._listed(s)), share) for s, share in spellings))
        if self._cluster.fullmatch(word):
            odds = SPELLED_ODDS_OF_CLUSTER if capitals else 0
        else:
            odds = SPELLED_ODDS if capitals else 0
        return mixed((said, 1), (spelled, odds))

    def _with_accents(self, word: str, written: str, unaccented: bool) -> Choices[str]:
        guesses = self._table.accents.respellings(word, written)
        odds = LEFT_OUT_ODDS if unaccented else FORGOTTEN_ODDS
        weighted = [(each, share * (1 if each == word else odds)) for each, share in guesses]
        return ranked([(word, MEANT_AS_TYPED if unaccented else 1), *weighted])

    def _listed(self, word: str) -> Choices[str]:
        return self._table.exceptions.get(word) or [(word, 1.0)]

    def _syllables(self, written: str, spelled: Slot) -> Slot:
        table, word = self._table, written.rstrip("'")
        assert table.characters
        if syllables := table.characters.syllables(word.lower(), table.vowels):
            return mixed(([(tuple(syllables), 1.0)], 1), (spelled, SPELLED_ODDS))
        if table.borrows_english:
            return spelled or [((BORROWED + word,), 1.0)]
        if spelled:
            return spelled
        raise ScriptError(f"cannot pronounce {word!r}: it is not made of {table.name} syllables")

    def _spelled(self, word: str) -> Slot:
        names = [self._table.letter_names.get(letter) for letter in word]
        if not all(names):
            return []
        return joined([self._readings(name) for name in names if name], MAX_READINGS)

    def _readings(self, spellings: Choices[str]) -> Slot:
        """For the table's own spellings, which may hold several words."""
        readings: list[tuple[Reading, float]] = []
        for spelling, share in spellings:
            if spelling.startswith("/"):
                readings.append(((spelling,), share))
            elif spelling and self._is_character(spelling[0]):
                slots = list(self._characters(spelling.replace(" ", "")))
                readings += [(words, share * w) for words, w in joined(slots, MAX_READINGS)]
            else:
                readings.append((tuple(spelling.split()), share))
        return ranked(readings)
