"""Numbers in words, by templates in the manner of Unicode's rule-based number formats."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from phonespot.models.pronunciation.choices import Choices, joined, mixed, ranked
from phonespot.models.pronunciation.grammar import RIVAL_WEIGHT, Code, Step
from phonespot.models.pronunciation.spelling.notation import NotationError, alternatives

MAX_READINGS = 6
MAX_AMOUNT_DIGITS = 12
MIN_CODE_DIGITS = 7  # a longer string that has no separators is more often a code than an amount
DIGITS_RATIO = 0.15  # 1984 read digit by digit, to 1984 read whole
_KEY = re.compile(r"([0-9]+)(?:/([1-9][0-9]*))?")


class Template(NamedTuple):
    base: int
    unit: int
    forms: Choices[str]

    @classmethod
    def parse(cls, key: str, text: str) -> "Template":
        if not (match := _KEY.fullmatch(key)):
            raise NotationError("the key must be a number, or a number and its unit as in 80/20")
        base = int(match[1])
        unit = int(match[2] or 10 ** (len(str(base)) - 1))
        if ("<" in text or ">" in text) and not 1 < unit <= base:
            raise NotationError("< and > need a unit above 1, and no larger than the number")
        if re.search(r"[][]", re.sub(r"\[[^][|]*\]", "", text)):
            raise NotationError("a square bracket has no partner")
        return cls(base, unit, alternatives(text))


class Numerals:
    def __init__(
        self,
        templates: list[Template],
        digits: Mapping[str, Choices[str]],
        skipped_place: str,
        rewrites: list[tuple[re.Pattern[str], str]],
    ) -> None:
        self._templates = sorted(templates, key=lambda template: -template.base)
        self._digits, self._skipped_place, self._rewrites = digits, skipped_place, rewrites

    def read(self, digits: str, is_amount: bool = False) -> Choices[str]:
        """`is_amount` says that separators or a decimal mark rule out a code."""
        whole = self._whole(int(digits)) if len(digits) <= MAX_AMOUNT_DIGITS else []
        if not whole or (len(digits) > 1 and digits[0] == "0"):
            return self._one_by_one(digits)
        if is_amount or len(digits) < 3:
            return whole
        is_code = len(digits) >= MIN_CODE_DIGITS and not digits.endswith("000")
        return mixed((whole, 1), (self._one_by_one(digits), 4 if is_code else DIGITS_RATIO))

    def read_code(self, groups: list[str]) -> Code[str]:
        """A telephone or card number: in any mix of digits, pairs and triples, as people do."""
        digits, steps = "".join(groups), []
        for place, digit in enumerate(digits):
            steps.append(Step(place, place + 1, self._one_by_one(digit)))
            steps += self._rival_steps(place, digits[place:])
            for end in range(place + 2, min(place + 3, len(digits)) + 1) if digit != "0" else ():
                if whole := self._whole(int(digits[place:end])):
                    steps.append(Step(place, end, whole[:2], 0.5))
        by_groups = " ".join(self.read(group)[0][0] for group in groups)
        usual = mixed((self._one_by_one(digits), 1), ([(by_groups, 1.0)], 1))
        is_in_thousands = len(groups) > 1 and all(len(group) == 3 for group in groups[1:])
        if is_in_thousands and digits[0] != "0":
            amount = self.read(digits, is_amount=True)
            steps.append(Step(0, len(digits), amount[:2]))
            usual = mixed((amount, 1), (usual, 0.5))
        return Code(usual if groups[1:] else self.read(digits), steps)

    def _rival_steps(self, place: int, rest: str) -> Iterator[Step[Choices[str]]]:
        """As if a digit were missing, or another: alone, in a pair, or as the hundreds."""
        yield Step(place, place + 1, [("", 1.0)], RIVAL_WEIGHT**2, is_rival=True)
        others = [(1, self._one_by_one(digit)) for digit in "0123456789"]
        if rest[1:]:
            pairs = (n for n in range(10, 100) if str(n)[0] == rest[0] or str(n)[1] == rest[1])
            others += [(2, self._whole(pair)) for pair in pairs]
        if rest[2:]:
            others += [(1, self._whole(hundreds)) for hundreds in range(100, 1000, 100)]
        for length, names in others:
            if names:
                yield Step(place, place + length, names[:1], RIVAL_WEIGHT, is_rival=True)

    def _one_by_one(self, digits: str) -> Choices[str]:
        # A speaker keeps to one name for a digit.
        names = [self._digits.get(digit) or self._whole(int(digit)) for digit in digits]
        return ranked(
            (" ".join(name[min(rank, len(name) - 1)][0] for name in names), 0.5**rank)
            for rank in range(max(map(len, names)))
        )

    def _whole(self, number: int) -> Choices[str]:
        readings = self._named(number)
        for pattern, replacement in self._rewrites:
            readings = [(pattern.sub(replacement, text), weight) for text, weight in readings]
        return ranked(readings)

    def _named(self, number: int) -> Choices[str]:
        """Empty if the table stops short of the number."""
        template = next(each for each in self._templates if each.base <= number)
        count, rest = divmod(number, template.unit)
        readings = []
        for form, share in template.forms:
            if (rest and number != template.base and ">" not in form) or (
                count != template.base // template.unit and "<" not in form
            ):
                continue
            slots: list[Choices[tuple[str, ...]]] = []
            for part in re.split("([<>])", re.sub(r"\[(.*?)\]", r"\1" if rest else "", form)):
                names = self._named(count if part == "<" else rest) if part in ("<", ">") else None
                gap = self._skipped_place if part == ">" and rest * 10 < template.unit else ""
                slots.append(
                    [((part,), 1.0)] if names is None else [((gap, n), w) for n, w in names]
                )
            if all(slots):
                readings += [("".join(p), share * w) for p, w in joined(slots, MAX_READINGS)]
        return ranked(readings)[:MAX_READINGS]
