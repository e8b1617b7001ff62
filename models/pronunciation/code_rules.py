"""Rules that find telephone and card numbers, postcodes, order codes and spelled names."""

import re

from phonespot.models.pronunciation.choices import mixed, ranked
from phonespot.models.pronunciation.codes import Group, groups_of, read_code, usual_readings
from phonespot.models.pronunciation.grammar import Code, Step
from phonespot.models.pronunciation.number_names import cardinal
from phonespot.models.pronunciation.number_rules import QUANTITY, SHORT_MEASURE
from phonespot.models.pronunciation.numbers import Readings, read_amount, read_number
from phonespot.models.pronunciation.rules import Match, Rules, Slots, either, letter_names

_FEWEST_SYMBOLS = 4  # a shorter code has few enough readings to list
_FEWEST_WITH_AREA = 10  # digits of a telephone number
_DIGITS = {cardinal(digit): str(digit) for digit in range(10)} | {"oh": "0"}
_REPEATS = {"double": 2, "triple": 3, "treble": 3}
_DIGIT_WORD = rf"(?:(?:{'|'.join(_REPEATS)}) )?(?:{'|'.join(_DIGITS)})\b"
# ITU-T E.164: no country's code begins another's. Those not listed have three digits.
_COUNTRY = r"[17]|2[07]|3[0-469]|4[013-9]|5[1-8]|6[0-6]|8[1246]|9[0-58]|\d{3}"

# Longer runs of letters are words, unless in capitals: "windows10", but "ORD12345".
_LETTERS = r"(?:[a-z]{1,3}|(?-i:[A-Z]{4,8}))(?![a-z])"
_CHUNK = rf"(?:(?:{_LETTERS})?\d+(?:{_LETTERS}\d+)*(?:{_LETTERS})?|[a-z])(?![a-z\d'&])"
_WITH_DASH = rf"(?:{_LETTERS}[-/_])*{_CHUNK}(?:[-–/_](?:{_CHUNK}|{_LETTERS}))*"
# Neither "a" in "1234 a day" nor the hour in "1234 9pm" belongs to the code.
_NEXT = rf"(?!{QUANTITY}|[ai] [a-z]{{2}}|[ai]'|(?<=\d{{4}} )x ?\d){_WITH_DASH}"
_DIGIT_GROUPS = rf"\(?\d+(?:(?:\) ?| ?\(|[-–.]| [-–] | (?!{QUANTITY}))\d+)*"

CODE_RULES = Rules()


@CODE_RULES.add(rf"(?<!\w)\(?\+ ?(?=(?:[-.() ]*\d){{7}})({_DIGIT_GROUPS})")
def _international(match: Match) -> Slots:
    """At home, people leave the country out, and in most countries say a zero in its place."""
    written = re.sub(r"\(0\)", " ", match[1]).lstrip("(")
    split = re.match(rf"({_COUNTRY})(.*\d.*)", written)
    if not split:
        return []
    country, groups = split[1], groups_of(split[2])
    if country != "1" and groups[0].symbols[0] == "0" and groups[0].symbols[1:]:
        groups[0] = Group("", groups[0].symbols[1:])  # +44 020 is a common slip
    names = read_code([Group("", country)], usual_readings([Group("", country)]))
    trunk = "" if country == "1" else "oh"
    usual = mixed(([(f"plus {name}", p) for name, p in names[:1]], 1), (either(trunk), 1))
    end = max(step.end for step in names.steps) + 1
    steps = [
        Step(0, 1, ranked([("plus", 1), ("", 0.5), ("zero zero", 0.3), ("double oh", 0.3)])),
        *(step._replace(first=step.first + 1, end=step.end + 1) for step in names.steps),
        Step(0, end, either(""), 0.05),
    ]
    if trunk:
        steps.append(Step(0, end, ranked([("oh", 1), ("zero", 1)])))
    return [Code(usual, steps), read_code(groups, usual_readings(groups))]


@CODE_RULES.add(r"(?<=\d{4} )x ?(?=\d)")
def _extension(_: Match) -> Slots:
    return [either("extension")]


@CODE_RULES.add(r"\b(?:x{4}[- ]?)+(?=\d{4}\b)")
def _hidden_digits(_: Match) -> Slots:
    """Of a card whose last four are all that is known."""
    return [either("")]


@CODE_RULES.add(r"\b[a-z]{1,2}\d[a-z\d]? ?\d[a-z]{2}\b")
def _british_postcode(match: Match) -> Slots:
    """Its end may look like something else: B33 8TH, M1 1AM."""
    return _code(match)


@CODE_RULES.add(
    r"\b[a-z](?:(?:\.? |, ?|-)[a-z](?![\w'&])){2,}(?![-, ]*\d)|\b[a-z](?:\.[a-z]\b){3,}"
)
def _spelled(match: Match) -> Slots:
    return [read_letters(re.sub(r"\W", "", match[0]))]


@CODE_RULES.add(rf"\b{_DIGIT_WORD}(?:(?:,? |-){_DIGIT_WORD})+")
def _digits_in_words(match: Match) -> Slots:
    words = re.findall(r"\w+", match[0].lower())
    digits = "".join(
        _DIGITS[word] * _REPEATS.get(before, 1)
        for before, word in zip(["", *words], words, strict=False)
        if word in _DIGITS
    )
    if len(digits) < _FEWEST_SYMBOLS:
        return []
    return [read_code([Group("", digits)], either(" ".join(words)))]


@CODE_RULES.add(r"\d{2,}(?:\.\d{2,}){2,}\b|\(\d{2,5}\)[ -]?\d+(?:[ .-]\d{2,})*")
@CODE_RULES.add(
    rf"(?<![\w.])(?![ai] \d+\b(?! [a-z]\b)|{QUANTITY}|{SHORT_MEASURE})"
    rf"{_WITH_DASH}(?: (?:[-–] )?{_NEXT})*"
)
def _code(match: Match) -> Slots:
    groups = groups_of(match[0])
    symbols = "".join(group.symbols for group in groups)
    if len(symbols) < _FEWEST_SYMBOLS or symbols.isalpha() or _is_ordinary(match[0]):
        return []
    has_prefix = re.fullmatch(rf"(?:0[1-9]\d{{{_FEWEST_WITH_AREA - 2},9}}|1\d{{10}})", symbols)
    return [read_code(groups, _usual(match[0], groups), optional=1 if has_prefix else 0)]


def read_letters(letters: str) -> Code[str]:
    groups = [Group("", letter) for letter in letters]
    doubled = re.sub(r"(\w\.) \1", r"double \1", letter_names(letters))
    return read_code(groups, mixed((usual_readings(groups), 1), (either(doubled), 0.3)))


def _is_ordinary(written: str) -> bool:
    """A year, a round number, a fraction or a range, which have rules of their own."""
    if re.fullmatch(r"(?:19|20)\d\d|[1-9]\d?0{2,}|(?:\d+ )?\d\d?/\d\d?", written):
        return True
    ends = re.fullmatch(r"([1-9]\d*)[-–]([1-9]\d*)", written)
    if not ends or int(ends[1]) >= int(ends[2]):
        return False
    return len(ends[2]) <= 3 or all(map(_is_ordinary, ends.groups()))


def _usual(written: str, groups: list[Group]) -> Readings:
    if written.isdigit():
        return read_number(written)
    if re.fullmatch(r"[1-9]\d{0,2}(?: \d{3})+", written):  # it may be in thousands
        share = 10 if written.endswith("00") else 0.1
        return mixed((usual_readings(groups), 1), (read_amount(written.replace(" ", "")), share))
    return usual_readings(groups)
