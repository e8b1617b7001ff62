"""A rule is a pattern, and a function that gives the words for what the pattern matched."""

import re
from collections.abc import Callable

from phonespot.models.pronunciation.choices import ranked
from phonespot.models.pronunciation.numbers import Readings

Match = re.Match[str]
Slots = list[Readings]
Reader = Callable[[Match], Slots]


class Rules(list[tuple[re.Pattern[str], Reader]]):
    def add(self, pattern: str) -> Callable[[Reader], Reader]:
        """Decorate a reader. Rules are tried in order, until one matches and gives slots."""

        def register(read: Reader) -> Reader:
            self.append((re.compile(pattern, re.IGNORECASE | re.ASCII), read))
            return read

        return register


def either(*readings: str) -> Readings:
    """Each reading is half as likely as the one before."""
    return ranked((reading, 0.5**rank) for rank, reading in enumerate(readings))


def letter_names(letters: str) -> str:
    return " ".join(f"{letter}." for letter in letters.lower() if letter.isalpha())
