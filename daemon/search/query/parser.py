"""Read a query by recursive descent.

any  = all {"OR" all}
all  = near {("AND" | "NOT" | "AND" "NOT") near}
near = one {"NEAR/" seconds one}
one  = ["@" speaker] (phrase | "(" any ")")
"""

import re
from collections import deque

from phonespot.limits import MAX_TAG_KEY
from phonespot.search.errors import QueryError
from phonespot.search.query.syntax import Combination, Phrase, Query
from phonespot.search.query.tokens import END, OPERATORS, PHRASE, SPEAKER, Token, tokens

MAX_QUERY_CHARACTERS = 1000
MAX_PHRASES = 32  # each is a search of its own
MAX_NESTING = 16
_CONTEXT = 30  # characters shown on each side of an error
_NOT_SAID = "For the calls that lack a phrase, use `phonespot calls --not-said PHRASE`"
_SECONDS = re.compile(r"NEAR/([0-9]{1,6}(?:\.[0-9]+)?)")


def check_length(text: str) -> None:
    if len(text) > MAX_QUERY_CHARACTERS:
        raise QueryError(
            f"{text[:_CONTEXT]!r}... has {len(text)} characters; "
            f"a query may have {MAX_QUERY_CHARACTERS}"
        )


def check_searchable(phrase: Phrase) -> None:
    """A lone * would be searched for as "star", by someone who meant "everything"."""
    if not any(character.isalnum() for character in phrase.text):
        raise QueryError(f"nothing to pronounce in {phrase.text[:_CONTEXT]!r}. {_NOT_SAID}")


def parse_query(text: str) -> Query:
    check_length(text)
    return _Parser(text).whole()


class _Parser:
    def __init__(self, text: str) -> None:
        self._text, self._tokens = text, deque(tokens(text))
        self._phrases = 0
        self._speaker: str | None = None

    def whole(self) -> Query:
        self._check_parentheses()
        # With nothing to group, parentheses are punctuation: (020) 7946 0000.
        first, *rest = self._tokens
        if not any(token.kind in (*OPERATORS, SPEAKER) for token in rest):
            if first.kind == SPEAKER:
                return Phrase(self._text[first.end :].strip(), self._name(first))
            if first.kind not in OPERATORS:
                return Phrase(self._text)
        return self._until(END)

    def _check_parentheses(self) -> None:
        opened: list[Token] = []
        for token in self._tokens:
            if token.kind == "(":
                opened.append(token)
                if len(opened) > MAX_NESTING:
                    raise self._error(token, f"parentheses may be nested {MAX_NESTING} deep")
            elif token.kind == ")":
                if not opened:
                    raise self._error(token, "this parenthesis closes nothing")
                opened.pop()
        if opened:
            raise self._error(opened[-1], "this parenthesis is never closed")

    def _until(self, closer: str) -> Query:
        query = self._all()
        while self._take("OR"):
            query = Combination("OR", query, self._all())
        if not self._take(closer):
            raise self._error(self._tokens[0], "put AND, OR, NOT or NEAR/n here")
        return query

    def _all(self) -> Query:
        query = self._near()
        while self._tokens[0].kind in ("AND", "NOT"):
            self._take("AND")
            query = Combination("NOT" if self._take("NOT") else "AND", query, self._near())
        return query

    def _near(self) -> Query:
        query = self._one()
        while token := self._take("NEAR"):
            seconds = _SECONDS.fullmatch(self._text, token.start, token.end)
            if not seconds:
                raise self._error(token, "NEAR needs a number of seconds, as in NEAR/5")
            query = Combination("NEAR", query, self._one(), float(seconds[1]))
        return query

    def _one(self) -> Query:
        outer, token = self._speaker, self._take(SPEAKER)
        self._speaker = self._name(token) if token else outer
        query = self._spoken()
        self._speaker = outer
        return query

    def _spoken(self) -> Query:
        if self._take("("):
            return self._until(")")
        if token := self._take(PHRASE):
            self._phrases += 1
            if self._phrases > MAX_PHRASES:
                raise self._error(token, f"a query may combine {MAX_PHRASES} phrases; split it up")
            return Phrase(self._text[token.start : token.end], self._speaker)
        token, cause = self._tokens[0], "a word or phrase is missing here"
        if token.kind in OPERATORS:
            cause += f"; {token.kind} stands between two, and the word is {token.kind.lower()!r}"
        raise self._error(token, f"{cause}. {_NOT_SAID}" if token.kind == "NOT" else cause)

    def _name(self, speaker: Token) -> str:
        if speaker.end - speaker.start > 1 + MAX_TAG_KEY:
            raise self._error(speaker, f"a speaker's name may have {MAX_TAG_KEY} characters")
        return self._text[speaker.start + 1 : speaker.end]

    def _take(self, kind: str) -> Token | None:
        return self._tokens.popleft() if self._tokens[0].kind == kind else None

    def _error(self, token: Token, cause: str) -> QueryError:
        before, after = self._text[: token.start], self._text[token.start :]
        before = before if len(before) <= _CONTEXT else "…" + before[-_CONTEXT:]
        after = after if len(after) <= _CONTEXT else after[:_CONTEXT] + "…"
        marked = f"{before}▶{after}"
        return QueryError(f"syntax error at character {token.start + 1} of {marked!r}: {cause}")
