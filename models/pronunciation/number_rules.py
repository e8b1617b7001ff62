"""Rules that read money, measures and other numbers."""

import re
from collections.abc import Iterable

from phonespot.models.pronunciation import numbers
from phonespot.models.pronunciation.abbreviations import SINGULARS, UNITS
from phonespot.models.pronunciation.choices import mixed
from phonespot.models.pronunciation.currencies import CURRENCIES, SIGNS
from phonespot.models.pronunciation.number_names import cardinal, plural
from phonespot.models.pronunciation.rules import Match, Rules, Slots, either, letter_names


def _any_of(signs: Iterable[str]) -> str:
    return "|".join(map(re.escape, sorted(signs, key=len, reverse=True)))


_SCALES = {"k": "thousand", "m": "million", "mn": "million", "b": "billion", "bn": "billion"}
_SCALES |= {"cr": "crore", "lakhs": "lakh", "crores": "crore"}
_SCALES |= {name: name for name in (*_SCALES.values(), "trillion")}
_PERIODS = {"mo": "month", "mth": "month", "yr": "year", "wk": "week", "hr": "hour", "h": "hour"}
_PERIODS |= {"min": "minute"} | {name: name for name in (*_PERIODS.values(), "minute", "day")}

_INTEGER = r"(?:\d{1,3}(?:,\d{3})+(?!\d)|\d\d?(?:,\d\d)+,\d{3}(?!\d)|\d+)"  # 1,00,000 is Indian
_NUMBER = rf"(?:{_INTEGER}(?:\.\d+)?|(?<![\w.])\.\d+)"
_PRICE = rf"(?:\d{{1,3}}(?:\.\d{{3}})+,\d\d\b|\d+,\d\d\b(?!,\d)|{_NUMBER})"  # or as in Europe
_SCALE = rf"(?:(?: (?=[a-z]{{2}}))?({_any_of(_SCALES)})\b)?"
_CURRENCY = _any_of(CURRENCIES)
_UNIT = rf"(?:{_any_of(UNITS)}|sq\.? (?:ft|m))(?![a-z\d]|\.\w)"
_SIGN = f"[{SIGNS}]"
# How a number begins that is no part of a code. After a lone letter, a code may well go on.
QUANTITY = (
    rf"(?:(?:{_CURRENCY}) ?\d|\d+(?:[.,:]\d|/\d\b(?![-/])| ?[%{SIGNS}]"
    r"|(?:st|nd|rd|th|'?s|[ap]m)\b(?!-))"
    rf"|[1-9]\d{{0,4}}(?:-\d+)? ?(?![a-z]\b(?![²³])){_UNIT}(?!-?\d)|\d+ ?(?:{_CURRENCY})\b(?! ?\d))"
)
SHORT_MEASURE = rf"[1-9]\d{{0,3}} ?{_UNIT}(?![- ]\d|[- ][b-z]\b)"

NUMBER_RULES = Rules()


@NUMBER_RULES.add(rf"({_CURRENCY}) ?(?:({_NUMBER})[-–]{_SIGN}?)?({_PRICE}){_SCALE}")
def _money(match: Match) -> Slots:
    lowest = [numbers.read_amount(match[2]), either("to")] if match[2] else []
    return [*lowest, _price(match[1], match[3], match[4])]


@NUMBER_RULES.add(rf"({_PRICE}){_SCALE} ?({_CURRENCY})(?![a-z]| ?\d)")
def _money_with_sign_last(match: Match) -> Slots:
    return [_price(match[3], match[1], match[2])]


def _price(sign: str, written: str, scale: str | None) -> numbers.Readings:
    if re.search(r",\d\d$", written):
        written = written.replace(".", "").replace(",", ".")
    return numbers.read_money(
        written, _SCALES.get((scale or "").lower(), ""), CURRENCIES[sign.lower()]
    )


@NUMBER_RULES.add(rf"(?<=\w)/({_any_of(_PERIODS)})\b")
def _rate(match: Match) -> Slots:
    period = _PERIODS[match[1].lower()]
    return [either("an" if period == "hour" else "a", "per"), either(period)]


@NUMBER_RULES.add(r"""([1-9])' ?(1[01]|\d)\b(?:"|'')?""")
def _height(match: Match) -> Slots:
    feet, inches = cardinal(int(match[1])), cardinal(int(match[2]))
    return [either(f"{feet} foot {inches}", f"{feet} {inches}", f"{feet} feet {inches} inches")]


@NUMBER_RULES.add(r"\d+(?:\.\d+){2,}")
def _version(match: Match) -> Slots:
    parts = [numbers.read_number(part) for part in match[0].split(".")]
    return [slot for part in parts for slot in (either("point", "dot"), part)][1:]


@NUMBER_RULES.add(r"(?:(\d+) +)?([1-9])/(10|[2-9])\b(?!/)")
def _fraction(match: Match) -> Slots:
    top, bottom = int(match[2]), int(match[3])
    fraction = numbers.read_fraction(top, bottom)
    if match[1]:
        return [numbers.read_amount(match[1]), either("and"), fraction]
    apart = either(*(f"{cardinal(top)} {link} {cardinal(bottom)}" for link in ("", "out of")))
    return [mixed((fraction, 1 if top < bottom else 0), (apart, 0.3))]


@NUMBER_RULES.add(rf"({_INTEGER})(?:st|nd|rd|th)\b")
def _ordinal(match: Match) -> Slots:
    return [numbers.read_ordinal(match[1])]


@NUMBER_RULES.add(r"(\d*0)'?s\b")
def _decade(match: Match) -> Slots:
    return [[(plural(name), weight) for name, weight in numbers.read_number(match[1])]]


@NUMBER_RULES.add(rf"({_NUMBER})[ -]?({_UNIT})")
def _measure(match: Match) -> Slots:
    written = match[2]
    names = UNITS[re.sub(r"\.? ", "", written.lower())]
    if match[1] == "1":
        names = [re.sub(r"\w+", _singular, name) for name in names]
    spelled = 0.5 if written.isalpha() else 0
    if len(written) == 1 and (written.isupper() or written == "k"):  # 5G, flat 4C
        spelled = 2
    unit = mixed((either(*names), 1), (either(letter_names(written)), spelled))
    read = numbers.read_number if len(written) == 1 else numbers.read_amount  # 401k
    return [read(match[1]), unit]


def _singular(word: Match) -> str:
    return SINGULARS.get(word[0], word[0].removesuffix("s"))


@NUMBER_RULES.add(rf"({_NUMBER})( ?%)?('s\b)?")
def _number(match: Match) -> Slots:
    if match[2]:
        return [numbers.read_amount(match[1]), either("percent")]
    return [[(name + (match[3] or ""), weight) for name, weight in numbers.read_number(match[1])]]


@NUMBER_RULES.add(rf"(?<![\w.,)%-])-(?={_SIGN}?\.?\d)")
def _minus(_: Match) -> Slots:
    return [either("minus", "negative")]


@NUMBER_RULES.add(rf"(?<=\d)[-–](?={_SIGN}?\d)")
def _range(_: Match) -> Slots:
    return [either("to", "")]
