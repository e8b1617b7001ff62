"""The ways in which people read a written number aloud. The weights are judgements, not counts."""

import re

from phonespot.models.pronunciation.choices import Choices, mixed, ranked
from phonespot.models.pronunciation.currencies import Currency
from phonespot.models.pronunciation.number_names import (
    MAX_CARDINAL_DIGITS,
    cardinal,
    digit_by_digit,
    in_hundreds,
    in_pairs,
    ordinal,
)

Readings = Choices[str]  # each is words with spaces between them; "b." is the name of a letter

_YEARS = range(1100, 2100)
_YEARS_SAID_IN_FULL = range(2000, 2010)
_MIN_CODE_DIGITS = 5  # without commas, this many digits are more often a code than an amount


def read_number(written: str) -> Readings:
    """A number that stands alone: an amount, a year or a code."""
    if not written.isdigit():
        return read_amount(written)
    if written[0] == "0" or len(written) > MAX_CARDINAL_DIGITS:
        return read_digits(written)
    number, amount, digits = int(written), read_amount(written), read_digits(written)
    if number < 100 or number % 1000 == 0:
        return mixed((amount, 1), (digits, 0.1))
    if len(written) >= _MIN_CODE_DIGITS:
        return mixed((digits, 1), (amount, 0.3))
    pairs = [(in_pairs(number), 1.0)]
    if number in _YEARS and number not in _YEARS_SAID_IN_FULL:
        return mixed((pairs, 1), (amount, 0.3), (digits, 0.2))
    if written in ("911", "999", "111", "112"):  # emergency lines
        return mixed((digits, 1), (amount, 0.5))
    return mixed((amount, 1), (digits, 0.3), (pairs, 0.2 if number % 100 else 0))


def read_amount(written: str) -> Readings:
    """A quantity, with or without commas and decimals."""
    whole, _, decimals = written.replace(",", "").partition(".")
    if decimals:
        return _read_decimal(whole, decimals)
    if len(whole) > MAX_CARDINAL_DIGITS:
        return read_digits(whole)
    number = int(whole)
    if re.search(r",\d\d,", written):
        return _in_lakhs(whole)
    names = [(cardinal(number, with_and=True), 0.55), (cardinal(number), 0.45)]
    if 1000 < number < 10_000 and number % 1000 >= 100:
        share = 0.6 if number % 100 == 0 and number < 2000 else 0.15
        names += [(in_hundreds(number, with_and), share) for with_and in (True, False)]
    with_article = [
        ("a" + name.removeprefix("one"), weight / 2)
        for name, weight in names
        if name.startswith("one ")
    ]
    return ranked(names + with_article)


def read_digits(digits: str) -> Readings:
    readings = [
        (digit_by_digit(digits, zero, grouped), weight * (0.3 if grouped else 1))
        for zero, weight in (("zero", 0.6 if digits == "0" else 0.4), ("oh", 0.5))
        for grouped in (False, True)
    ]
    if re.fullmatch("0[1-9]00", digits):
        readings.append((f"oh {cardinal(int(digits))}", 1.0))
    return ranked(readings)


def read_ordinal(written: str) -> Readings:
    return ranked((ordinal(name), weight) for name, weight in read_amount(written))


def read_money(written: str, scale: str, currency: Currency) -> Readings:
    unit, subunit, country = currency
    if country:
        named = _form_for(written + scale, unit)
        in_full = followed_by(
            read_amount(written.removesuffix(".00")), f"{scale} {country} {named}"
        )
        return mixed((read_money(written, scale, Currency(unit, subunit)), 1), (in_full, 0.4))
    whole, _, cents = written.partition(".")
    if scale or len(cents) != 2:
        amount = followed_by(read_amount(written), scale)
        if unit.startswith("rupee") and re.fullmatch(r"[\d,]{6,15}", written):
            amount = mixed((amount, 0.5), (_in_lakhs(written), 1))
        return followed_by(amount, _form_for(written + scale, unit))
    amount, small = read_amount(whole or "0"), cardinal(int(cents))
    units, subunits = _form_for(whole, unit), _form_for(str(int(cents)), subunit)
    if cents == "00":
        return followed_by(amount, units)
    if not whole.strip("0"):
        return [(f"{small} {subunits}", 1.0)]
    return mixed(
        (followed_by(amount, f"{units} {small}"), 1),
        (followed_by(amount, f"{units} and {small} {subunits}"), 0.8),
        (followed_by(amount, f"{'oh ' if cents[0] == '0' else ''}{small}"), 0.8),
    )


def read_time(hour: int, minute: int) -> Readings:
    on_dial, next_on_dial = cardinal((hour - 1) % 12 + 1), cardinal(hour % 12 + 1)
    if minute == 0:
        hundred = 0.8 if hour > 12 else 0
        return ranked(
            [(f"{on_dial} o'clock", 1), (on_dial, 0.5), (in_hundreds(hour * 100), hundred)]
        )
    readings = [(in_pairs(hour * 100 + minute), 1.0)]
    if hour > 12:
        readings.append((in_pairs((hour - 12) * 100 + minute), 0.5))
    if minute % 5 == 0:
        distance = min(minute, 60 - minute)
        part = {15: "quarter", 30: "half"}.get(distance, cardinal(distance))
        phrase = f"{part} past {on_dial}" if minute <= 30 else f"{part} to {next_on_dial}"
        readings.append((phrase, 0.3))
    return ranked(readings)


def read_fraction(top: int, bottom: int) -> Readings:
    forms = {2: "half halves", 4: "quarter quarters"}.get(bottom)
    name = ordinal(cardinal(bottom))
    part = _form_for(str(top), forms or f"{name} {name}s")
    return ranked([(f"a {part}", 1.0 if top == 1 else 0), (f"{cardinal(top)} {part}", 0.6)])


def followed_by(readings: Readings, words: str) -> Readings:
    return [(f"{reading} {words}".strip(), weight) for reading, weight in readings]


def _in_lakhs(written: str) -> Readings:
    """As large numbers are counted in South Asia."""
    crores, rest = divmod(int(written.replace(",", "")), 10**7)
    counts = zip((crores, *divmod(rest, 10**5)), (" crore", " lakh", ""), strict=True)
    return [(" ".join(cardinal(count) + name for count, name in counts if count) or "zero", 1.0)]


def _form_for(written: str, forms: str) -> str:
    singular, plural = forms.split()
    return singular if written == "1" else plural


def _read_decimal(whole: str, decimals: str) -> Readings:
    if whole.strip("0"):
        heads = read_amount(whole)
    else:
        heads = ranked([("zero", 1.0 if whole else 0.3), ("", 0.7), ("nought", 0.3)])
    point = [
        (followed_by(heads, f"point {digit_by_digit(decimals, zero)}"), share)
        for zero, share in (("oh", 0.55), ("zero", 0.45))
    ]
    if whole.strip("0") and decimals == "5":
        point.append((followed_by(heads, "and a half"), 0.3))
    if whole.strip("0") and len(decimals) == 2 and decimals[0] != "0":  # a price or a time
        point.append((followed_by(heads, cardinal(int(decimals))), 0.5))
    return mixed(*point)
