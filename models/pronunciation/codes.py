"""The ways in which people say a row of digits and letters. The weights are judgements.

They change their habit from one symbol to the next, and seldom group a code as it is written. So
each habit is a step over a symbol or a few, wherever it fits.
"""

import re
from collections.abc import Iterator
from itertools import accumulate
from typing import NamedTuple

from phonespot.models.pronunciation.choices import ranked
from phonespot.models.pronunciation.grammar import RIVAL_WEIGHT, Code, Step
from phonespot.models.pronunciation.number_names import cardinal, digit_by_digit
from phonespot.models.pronunciation.numbers import Readings
from phonespot.models.pronunciation.rules import either, letter_names

# For each letter: NATO's word, the American police's, and those that come to mind at home.
_CODE_WORDS = (
    "alpha adam apple, bravo boy bob, charlie charles cat, delta david dog, echo edward elephant, "
    "foxtrot frank freddie, golf george girl, hotel henry harry, india ida indigo, "
    "juliet john jack, kilo king kite, lima lincoln larry, mike mary mother, november nora nancy, "
    "oscar ocean orange, papa paul peter, quebec queen, romeo robert roger, sierra sam sugar, "
    "tango tom tommy, uniform union umbrella, victor victoria, whiskey william, x-ray, "
    "yankee young yellow, zulu zebra"
)
_WORDS_FOR = {words[0]: words.split() for words in _CODE_WORDS.split(", ")}
_MARKS = {"-": "dash hyphen", "/": "slash stroke", ".": "dot point", "_": "underscore"}
_ZERO = ranked([("oh", 1), ("zero", 1), ("nought", 0.1)])
_NOTHING = either("")
_RARE = 0.05
_LONGEST_AMOUNT = 8  # digits: nobody says a longer group as one number
_SCALES = ((2, "hundred"), (3, "thousand"), (5, "hundred"), (6, "million"))  # by digits that follow

_DIGIT_NAMES = ["oh", *map(cardinal, range(10))]
_LETTER_NAMES = [letter_names(letter) for letter in _WORDS_FOR]
_TENS = [cardinal(number) for number in range(20, 100, 10)]
_ANY_NAME = [ranked((name, 1) for name in names) for names in (_DIGIT_NAMES, _LETTER_NAMES)]
_ANY_DIGIT = ranked((name, 1) for name in (*_DIGIT_NAMES, *_TENS, "double"))
_ANY_PAIR = ranked((name, 1) for name in (*map(cardinal, range(10, 20)), *_TENS))
_ANY_LETTER = ranked(
    (name, 1) for name in (*_LETTER_NAMES, *(w[0] for w in _WORDS_FOR.values()), "double")
)

# Each symbol has three places: before it, after any hesitation, and between "B for" and "bravo".
_BEFORE, _READY, _INSIDE, _PLACES = range(4)


class Group(NamedTuple):
    """Digits or letters that are written together."""

    mark: str  # what stands before them, if anything does
    symbols: str


def groups_of(written: str) -> list[Group]:
    parts = re.findall(r"([\W_]*)(\d+|[A-Za-z]+)", written)
    return [Group(mark.strip(" (),"), symbols) for mark, symbols in parts]


def read_code(groups: list[Group], usual: Readings, optional: int = 0) -> Code[str]:
    """The first `optional` symbols may be left unsaid, as the 1 of 1-800 is."""
    symbols = "".join(group.symbols for group in groups).lower()
    starts = list(accumulate((len(group.symbols) for group in groups), initial=0))
    steps = [Step(_BEFORE, _READY, _NOTHING)]
    if optional:
        steps.append(_over(0, optional, _NOTHING, _RARE))
    for place in range(len(symbols)):
        steps += _symbol_steps(place, symbols[place:])
        steps += (step._replace(is_rival=True) for step in _rival_steps(place, symbols[place:]))
        if place:
            steps += [_between(place, _NOTHING), _between(place, either("um", "uh"), _RARE)]
    for start, (mark, written) in zip(starts, groups, strict=False):
        if start and mark in _MARKS:
            steps.append(_between(start, either(*_MARKS[mark].split()), 0.5))
        if written.isalpha() and len(written) > 2:  # it may be a word
            steps.append(_over(start, len(written), either(written), 0.5))
        elif written.isdigit():
            steps += _amount_steps(start, written)
    if len(groups) > 1 and all(len(group.symbols) == 3 for group in groups[1:]):
        steps += _amount_steps(0, symbols)  # 12 500
    return Code(usual, steps)


def usual_readings(groups: list[Group]) -> Readings:
    """One for each habit, kept up from the first symbol to the last."""
    readings = [
        ([_one_by_one(group.symbols, zero, doubles) for group in groups], weight * share)
        for zero, weight in (("oh", 0.5), ("zero", 0.4))
        for doubles, share in ((False, 1), (True, 0.3))
    ]
    is_in_pairs = all(len(group.symbols) <= 2 for group in groups)
    readings.append(([_in_pairs(group.symbols) for group in groups], 0.6 if is_in_pairs else 0.15))
    readings.append(([_by_code_words(group.symbols) for group in groups], 0.1))
    return ranked((" ".join(words), weight) for words, weight in readings)


def _over(place: int, count: int, said: Readings, weight: float = 1) -> Step[Readings]:
    return Step(place * _PLACES + _READY, (place + count) * _PLACES + _BEFORE, said, weight)


def _between(place: int, said: Readings, weight: float = 1) -> Step[Readings]:
    return Step(place * _PLACES + _BEFORE, place * _PLACES + _READY, said, weight)


def _symbol_steps(place: int, rest: str) -> Iterator[Step[Readings]]:
    """The first of two fives may be said as "double", and the 4 of 47 as "forty"."""
    symbol = rest[0]
    if rest.startswith(symbol * 2):
        yield _over(place, 1, either("double"))
    if rest.startswith(symbol * 3):
        yield _over(place, 2, either("triple", "treble"))
    if symbol.isalpha():
        ready, inside = place * _PLACES + _READY, place * _PLACES + _INSIDE
        name, end = letter_names(symbol), (place + 1) * _PLACES
        yield _over(place, 1, either(name))
        yield Step(
            ready, inside, ranked((each, 1) for each in ("", f"{name} for", f"{name} as in"))
        )
        yield Step(inside, end, either(*_WORDS_FOR[symbol]), 0.5)
        return
    yield _over(place, 1, _ZERO if symbol == "0" else either(cardinal(int(symbol))))
    if re.match(r"1\d|[2-9]0", rest):
        yield _over(place, 2, either(cardinal(int(rest[:2]))), 0.5)
    elif re.match(r"[2-9]\d", rest):
        yield _over(place, 1, either(cardinal(10 * int(symbol))), 0.5)
    if symbol != "0":
        for zeros, name in (("00", "hundred"), ("000", "thousand")):
            if rest.startswith(zeros, 1):
                yield _over(place + 1, len(zeros), either(name))


def _rival_steps(place: int, rest: str) -> Iterator[Step[Readings]]:
    """As if the symbol were another, or missing, or had one more before it."""
    others = _ANY_LETTER if rest[0].isalpha() else _ANY_DIGIT
    yield _over(place, 1, others, RIVAL_WEIGHT)
    yield _over(place, 1, _NOTHING, RIVAL_WEIGHT**2)
    if place:
        yield _between(place, _ANY_NAME[rest[0].isalpha()], RIVAL_WEIGHT)
    if rest[:2].isdigit() and rest[1:]:
        yield _over(place, 2, _ANY_PAIR, RIVAL_WEIGHT)


def _amount_steps(start: int, digits: str) -> Iterator[Step[Readings]]:
    """What makes an amount of the digits: four "thousand" four "hundred and" (zero) seven."""
    if not re.fullmatch(rf"[1-9]\d{{2,{_LONGEST_AMOUNT - 1}}}", digits):
        return
    for following, name in _SCALES:
        if following < len(digits):
            place, rest = start + len(digits) - following, digits[-following:].lstrip("0")
            first, end = place * _PLACES, (start + len(digits) - len(rest)) * _PLACES
            said = either(name, f"{name} and") if rest else either(name)
            yield Step(first + _BEFORE, end + (_READY if rest else _BEFORE), said, 0.5)
            if place == start + 1 and digits[0] == "1":
                yield Step(start * _PLACES + _READY, end + _READY * bool(rest), either(f"a {name}"))


def _one_by_one(symbols: str, zero: str, doubles: bool) -> str:
    if symbols.isalpha():  # a longer run may be a word
        return letter_names(symbols) if len(symbols) <= 2 else symbols
    if re.fullmatch("0?[1-9]00", symbols) and zero == "oh":
        return "oh " * (len(symbols) - 3) + cardinal(int(symbols))
    return digit_by_digit(symbols, zero, doubles)


def _in_pairs(symbols: str) -> str:
    if symbols.isalpha():
        return _one_by_one(symbols, "oh", doubles=False)
    pairs = re.findall(r"^\d(?=(?:\d\d)*$)|\d\d", symbols)
    return " ".join(digit_by_digit(p, "oh") if p[0] == "0" else cardinal(int(p)) for p in pairs)


def _by_code_words(symbols: str) -> str:
    if symbols.isalpha():
        return " ".join(_WORDS_FOR[letter][0] for letter in symbols.lower())
    return _one_by_one(symbols, "oh", doubles=False)
