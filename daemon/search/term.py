"""A word or phrase to search for, in the language of whatever speech it meets."""

import threading
from functools import cache, lru_cache
from itertools import compress
from pathlib import Path

from phonespot.models.pack import PackError, language_folder
from phonespot.models.pronunciation import Grammar, Pronouncer, Pronunciation, PronunciationError
from phonespot.search.errors import QueryError
from phonespot.search.lexicon import UserLexicon, entries_in
from phonespot.search.query.parser import check_length

__all__ = ["MAX_TERM_PHONES", "QueryError", "Term", "load_pronouncer", "spelling_folder"]

MAX_TERM_PHONES = 200  # about forty words
_MAX_GRAMMAR_PHONES = 12_000  # about forty symbols; each phone's tables take 6 kB
_SYMBOL_PHONES = 6  # few names of digits or letters have more

_loading = threading.Lock()


def spelling_folder(language: str) -> Path:
    try:
        return language_folder(language)
    except PackError as error:
        raise QueryError(str(error)) from error


@cache
def _pronouncer(folder: Path) -> Pronouncer:
    return Pronouncer(folder)


@lru_cache(maxsize=8)  # one search needs one for each language of the index
def _users_pronouncer(folder: Path, lexicon: UserLexicon) -> Pronouncer:
    return Pronouncer(folder, dict(lexicon))


def load_pronouncer(folder: Path, lexicon: UserLexicon = ()) -> Pronouncer:
    try:
        with _loading:
            return _users_pronouncer(folder, lexicon) if lexicon else _pronouncer(folder)
    except PronunciationError as error:
        raise QueryError(str(error)) from error


def _within_limit(grammar: Grammar) -> Grammar | None:
    """The longest rivals go first. None if even those of single symbols do not fit."""
    sizes = [sum(map(len, link.words)) for link in grammar]
    for longest in range(max(*sizes, _SYMBOL_PHONES), _SYMBOL_PHONES - 1, -1):
        is_kept = [n <= longest or not k.is_rival for k, n in zip(grammar, sizes, strict=True)]
        if sum(compress(sizes, is_kept)) <= _MAX_GRAMMAR_PHONES:
            return tuple(compress(grammar, is_kept))
    return None


class Term:
    def __init__(self, text: str, lexicon: UserLexicon = ()) -> None:
        check_length(text)
        self.text, self.lexicon = text, lexicon
        self._pronunciations: dict[str, list[Pronunciation]] = {}
        self._grammars: dict[str, Grammar | None] = {}

    def pronunciations(self, language: str) -> list[Pronunciation]:
        if language not in self._pronunciations:
            self._pronunciations[language] = self.said_by(self._pronouncer(language))
        return self._pronunciations[language]

    def grammar(self, language: str) -> Grammar | None:
        """For a term that holds a code, whose pronunciations are only the most usual of many."""
        if language not in self._grammars:
            self.pronunciations(language)  # which refuses what is bad or too long
            grammar = self._pronouncer(language).grammar(self.text)
            self._grammars[language] = grammar and _within_limit(grammar)
        return self._grammars[language]

    def _pronouncer(self, language: str) -> Pronouncer:
        return load_pronouncer(spelling_folder(language), entries_in(language, self.lexicon))

    def said_by(self, pronouncer: Pronouncer) -> list[Pronunciation]:
        try:
            found = pronouncer.pronounce(self.text)
        except PronunciationError as error:
            raise QueryError(str(error)) from error
        if max(len(each.phones) for each in found) > MAX_TERM_PHONES:
            raise QueryError(
                f"{self.text[:40]!r}... has over {MAX_TERM_PHONES} phones; search for a part"
            )
        return found
