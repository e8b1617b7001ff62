"""Which differences of English spelling leave a word the same word."""

import re

from phonespot.search.recheck.rivals import folded

# British to American, and the like. They are tried only on words that sound the same, and to
# take two such words for one costs no more than the model's opinion of them.
_VARIANTS = [
    (re.compile(pattern), usual)
    for pattern, usual in {
        r"(?<=gr)e(?=y)": "a",
        r"ou(?=r|ld|lt|st)": "o",
        r"(?<=[iyo])[zc](?=[eiay])|(?<=en)c": "s",
        r"([lmpst])\1": r"\1",
        r"(?<=[bgt])re|or(?=s?$)": "er",
        r"^e(?=[nm])": "i",
        r"[ao]e(?=.)": "e",
        r"que|ck|[ck]": "k",
        r"(?<=og)ue|ugh|(?<=[dgkz])e(?=ment|able|ing)|(?<=am)e": "",
        r"(?<=[pt])y(?=[jr])": "i",
        r"^okay$": "ok",
    }.items()
]


def pieces_of(text: str) -> list[str]:
    """Folded, and parted at apostrophes and hyphens too."""
    return [*filter(None, map(folded, re.split(r"[\s'\u2019-]", text)))]


def one_spelling(text: str) -> str:
    """The same for "recognise" and "recognize", but not for "weight" and "wait"."""
    pieces = pieces_of(text)
    for pattern, usual in _VARIANTS:
        pieces = [pattern.sub(usual, piece) for piece in pieces]
    return "".join(pieces)
