"""Rules that read times and dates."""

from phonespot.models.pronunciation import numbers
from phonespot.models.pronunciation.choices import mixed, ranked
from phonespot.models.pronunciation.number_names import cardinal
from phonespot.models.pronunciation.numbers import Readings
from phonespot.models.pronunciation.rules import Match, Rules, Slots, either, letter_names

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = _MONTH_NAMES.split()

_MONTH = "|".join([*_MONTHS, "sept", *(name[:3] for name in _MONTHS)])
_DAY = r"(?:3[01]|[12]\d|0?[1-9])"

TIME_RULES = Rules()


@TIME_RULES.add(r"(1[0-2]|0?[1-9])(?:[:.]([0-5]\d))? ?([ap])\.?m\b")
def _time_of_day(match: Match) -> Slots:
    hour, minute = int(match[1]), int(match[2] or 0)
    time = numbers.read_time(hour, minute) if minute else either(cardinal(hour))
    return [time, either(letter_names(match[3] + "m"))]


@TIME_RULES.add(r"(2[0-3]|[01]?\d):([0-5]\d)(?!\d)")
def _time(match: Match) -> Slots:
    return [numbers.read_time(int(match[1]), int(match[2]))]


@TIME_RULES.add(r"(\d{4})-(1[0-2]|0[1-9])-(3[01]|[12]\d|0[1-9])\b(?!-\w)")
def _iso_date(match: Match) -> Slots:
    return [_day_of_month(int(match[3]), int(match[2])), numbers.read_number(match[1])]


@TIME_RULES.add(rf"({_DAY})([/.-])({_DAY})\2((?:19|20)\d\d|(?<=/)\d\d)\b")
def _date(match: Match) -> Slots:
    first, second = int(match[1]), int(match[3])
    orders = [(day, month) for day, month in ((first, second), (second, first)) if month <= 12]
    as_numbers = either(f"{cardinal(first)} {cardinal(second)}")
    named = [(_day_of_month(day, month), 1.0) for day, month in orders]
    return [mixed(*named, (as_numbers, 0.4)), numbers.read_number(match[4])]


@TIME_RULES.add(rf"({_MONTH})\.?[ -]?({_DAY})(?:st|nd|rd|th)?\b(?![:.,]\d)(?:-(?=\d{{4}}))?")
def _month_and_day(match: Match) -> Slots:
    return [_named_day(match[2], match[1], month_first=True)]


@TIME_RULES.add(rf"({_DAY})(?:st|nd|rd|th)?(?: of |[ -]?)({_MONTH})(?![a-z])(?:-(?=\d))?")
def _day_and_month(match: Match) -> Slots:
    return [_named_day(match[1], match[2], month_first=False)]


def _named_day(day: str, written_month: str, month_first: bool) -> Readings:
    """People say a date in their own order, whichever way it was typed."""
    month = next(name for name in _MONTHS if name.startswith(written_month.lower()))
    (nth, _), number = numbers.read_ordinal(day)[0], cardinal(int(day))
    after = either(f"{month} {nth}", f"{month} the {nth}", f"{month} {number}")
    before = either(f"{nth} of {month}", f"{nth} {month}", f"{number} {month}")
    return mixed((after, 1 if month_first else 0.4), (before, 0.4 if month_first else 1))


def _day_of_month(day: int, month: int) -> Readings:
    (nth, _), name = numbers.read_ordinal(str(day))[0], _MONTHS[month - 1]
    return ranked([(f"{name} {nth}", 1), (f"{nth} of {name}", 1)])
