"""Turn folded text into the words that a person would say: a row of slots, each with alternatives.

At each point of the text the first rule that matches is applied. What no rule matches is
punctuation, since `characters.fold` has refused everything else.
"""

import re

from phonespot.models.pronunciation.abbreviations import ABBREVIATIONS, AMBIGUOUS
from phonespot.models.pronunciation.choices import mixed, ranked
from phonespot.models.pronunciation.code_rules import CODE_RULES
from phonespot.models.pronunciation.currencies import CURRENCIES, SIGNS
from phonespot.models.pronunciation.number_names import cardinal, ordinal
from phonespot.models.pronunciation.number_rules import NUMBER_RULES
from phonespot.models.pronunciation.rules import Match, Rules, Slots, either, letter_names
from phonespot.models.pronunciation.time_rules import TIME_RULES

_SYMBOLS = {
    "&": ["and"],
    "%": ["percent"],
    "@": ["at"],
    "+": ["plus"],
    "=": ["equals"],
    "#": ["hash", "number", "pound"],
    "*": ["star"],
    "°": ["degrees"],
    "¢": ["cents"],
    "²": ["squared"],
    "³": ["cubed"],
    **{sign: CURRENCIES[sign].unit.split()[::-1] for sign in SIGNS},
}
_ADDRESS_SYMBOLS = {
    ".": ["dot"],
    "_": ["underscore"],
    "-": ["dash", "hyphen", ""],
    "/": ["slash"],
    ":": ["colon"],
}
_ROMAN_NUMERALS = {"II": 2, "III": 3, "IV": 4, "VI": 6, "VII": 7, "VIII": 8, "IX": 9}
_DOMAIN_END = r"\.(?:com|org|net|edu|gov|info|biz|io|ai|co|uk|au|nz|ca|ie|eu|us)\b"

_ADDRESS_RULES = Rules()
_WORD_RULES = Rules()


def read_text(text: str) -> Slots:
    slots: Slots = []
    rules = [*_ADDRESS_RULES, *TIME_RULES, *CODE_RULES, *NUMBER_RULES, *_WORD_RULES]
    position = 0
    while position < len(text):
        for pattern, read in rules if text[position] != " " else ():
            if (match := pattern.match(text, position)) and (read_here := read(match)):
                slots += read_here
                position = match.end()
                break
        else:
            position += 1
    return slots


@_ADDRESS_RULES.add(
    rf"(?<![\w.-])(?=\w)(?:https?://|www\.|[\w.+-]+@(?=\w)|[\w.-]+{_DOMAIN_END})[\w.@/-]*(?<![.-])"
)
def _address(match: Match) -> Slots:
    slots: Slots = []
    for part in re.findall(r"[A-Za-z0-9]+|.", match[0]):
        if part in _ADDRESS_SYMBOLS:
            slots.append(either(*_ADDRESS_SYMBOLS[part]))
        else:
            slots += read_text(part)
    return slots


@_WORD_RULES.add(r"(?<=\w)/(?=\w)")
def _slash(_: Match) -> Slots:
    return [ranked([("", 1), ("slash", 0.2)])]


@_WORD_RULES.add(r"no\. ?(?=\d)|#(?=\d)")
def _number_sign(_: Match) -> Slots:
    return [either("number")]


@_WORD_RULES.add(rf"(?<![\w'-])({'|'.join(map(re.escape, sorted(ABBREVIATIONS)[::-1]))})(?![\w'-])")
def _abbreviation(match: Match) -> Slots:
    """In capitals it may well be an acronym: APR, ACC."""
    as_written = letter_names(match[1]) if re.search(r"\W", match[1]) else match[1]
    meanings = either(*ABBREVIATIONS[match[1].lower()])
    return [mixed((meanings, 1), (either(as_written), 2 if match[1].isupper() else 0.3))]


@_WORD_RULES.add(rf"(?<![\w'-])({'|'.join(AMBIGUOUS)})(?![\w'-])(?=([.:]? ?#?\d)?)")
def _word_or_abbreviation(match: Match) -> Slots:
    share = 2 if match[2] else 0.5 if match[1].istitle() else 0
    return [mixed((either(match[1]), 1), (either(*AMBIGUOUS[match[1].lower()]), share))]


@_WORD_RULES.add(r"([a-z](?:\.[a-z])+)\b(?:\.?('s)\b|\.)?")
def _dotted_letters(match: Match) -> Slots:
    return [either(letter_names(match[1]) + (match[2] or "").lower())]


@_WORD_RULES.add(r"(?<=\d)[a-z]{1,2}(?![a-z])|[a-z]{1,2}(?=\d|&[a-z]\b)|(?<=&)[a-z]\b(?!')")
def _letters_of_code(match: Match) -> Slots:
    as_word = 0.3 if len(match[0]) > 1 else 0
    return [ranked([(letter_names(match[0]), 1), (match[0], as_word)])]


@_WORD_RULES.add(r"(?-i:(?<=[a-z] )A|A(?=\.| [B-HJ-Z]\b)|a(?= [b-hj-z]\b))(?![\w'-])")
def _letter_a(_: Match) -> Slots:
    """Not the article: a capital inside a sentence, an initial, or one of a row of letters."""
    return [ranked([("a.", 1), ("a", 0.2)])]


@_WORD_RULES.add(rf"(?-i:(?<=[a-z] )(?:{'|'.join(_ROMAN_NUMERALS)}))(?![\w'-])")
def _roman_numeral(match: Match) -> Slots:
    name = cardinal(_ROMAN_NUMERALS[match[0]])
    return [either(f"the {ordinal(name)}", name, letter_names(match[0]))]


@_WORD_RULES.add(r"[a-z]+(?:['-][a-z]+)*")
def _word(match: Match) -> Slots:
    return [[(match[0], 1.0)]]


@_WORD_RULES.add(r"(?<=[a-z]{2})\.(?=[a-z]{2})")
def _dot_between_words(_: Match) -> Slots:
    return [either("", "dot")]


@_WORD_RULES.add(rf"[&%@+=#°¢²³{SIGNS}]|(?<![a-z*])\*(?![a-z*])")
def _symbol(match: Match) -> Slots:
    return [either(*_SYMBOLS[match[0]])]
