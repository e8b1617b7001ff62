"""Cut a query into operators, parentheses and phrases."""

import re
from typing import NamedTuple

OPERATORS = ("AND", "OR", "NOT", "NEAR")
PHRASE, SPEAKER, END = "phrase", "speaker", "end"

# IPA is one piece, since it may hold parentheses: /kɑː(r)/. It has no capitals, which keeps
# the operators of "cash / card OR cheque / transfer" out of it.
_IPA = r"(?<![\w/:])/[^/A-Z]+/(?![\w/])"
# Chinese is typed without spaces, around operators too, and with parentheses of its own.
_CHINESE = "\u3400-\u9fff"
_PARENTHESES = str.maketrans("（）", "()")
_PIECE = re.compile(rf"{_IPA}|[()]|[{_CHINESE}]+|[^\s(){_CHINESE}]+")
_NEAR = re.compile(r"NEAR(/.*)?")
_SPEAKER = re.compile(r"@\w[\w.-]*")


class Token(NamedTuple):
    kind: str  # an operator, a parenthesis, PHRASE, SPEAKER or END
    start: int
    end: int


def tokens(text: str) -> list[Token]:
    found: list[Token] = []
    for piece in _PIECE.finditer(text.translate(_PARENTHESES)):
        kind = "NEAR" if _NEAR.fullmatch(piece[0]) else piece[0]
        if kind in (*OPERATORS, "(", ")"):
            found.append(Token(kind, *piece.span()))
        elif _SPEAKER.fullmatch(kind) and _names_a_speaker(text[piece.end() :], found):
            found.append(Token(SPEAKER, *piece.span()))
        elif found and found[-1].kind == PHRASE:
            found[-1] = found[-1]._replace(end=piece.end())
        else:
            found.append(Token(PHRASE, *piece.span()))
    return [*found, Token(END, len(text), len(text))]


def _names_a_speaker(rest: str, before: list[Token]) -> bool:
    """Alone, or inside a phrase, @ann is a handle that somebody says: "at ann"."""
    if any(token.kind == SPEAKER for token in before):
        return True
    following = re.match(r"\s*([^\s/)]*)", rest)
    is_followed = following and following[1] not in OPERATORS and rest.strip()[:1] not in ("", ")")
    return bool(is_followed) and not (before and before[-1].kind == PHRASE)
