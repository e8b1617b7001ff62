"""All the ways of saying a text, as a graph: a long number has far too many to list."""

import math
from collections.abc import Callable, Iterable
from functools import cache
from typing import Generic, NamedTuple, TypeVar

from phonespot.models.pronunciation.choices import Choices, ranked
from phonespot.models.pronunciation.phones import Phones
from phonespot.models.pronunciation.words import Sayings, SpokenWord

_T = TypeVar("_T")
_U = TypeVar("_U")
_MIN_RATIO_TO_BEST = 0.05  # a rarer way of saying one step is not worth matching
RIVAL_WEIGHT = 0.05  # of another symbol than the code has; that of none is its square

Accents = Callable[[tuple[SpokenWord, ...]], Sayings]


class Step(NamedTuple, Generic[_T]):
    """One way from a place in a text to a later one. Places are numbered from 0."""

    first: int
    end: int
    said: _T
    weight: float = 1  # against the most usual way
    is_rival: bool = False  # it is how another code would be said


class Code(list[tuple[_T, float]]):
    """A slot that lists only its most usual readings. Every path through `steps` is one too."""

    def __init__(
        self, usual: Iterable[tuple[_T, float]], steps: Iterable[Step[Choices[_T]]]
    ) -> None:
        super().__init__(usual)
        self.steps = steps


class Link(NamedTuple):
    source: int
    target: int
    words: tuple[Phones, ...]  # none for a link that is passed in silence
    surprise: float  # in nats
    is_rival: bool


# In order of source. A reading is a path from junction 0 to the highest.
Grammar = tuple[Link, ...]


def converted(slot: Choices[_T], say: Callable[[Choices[_T]], Choices[_U]]) -> Choices[_U]:
    """`say(slot)`, but a code stays a code."""
    if not isinstance(slot, Code):
        return say(slot)
    say_once = cache(lambda *choices: say(list(choices)))
    # The steps are said only if they are wanted, which a list of pronunciations does not.
    steps = (Step(s.first, s.end, say_once(*s.said), s.weight, s.is_rival) for s in slot.steps)
    return Code(say(slot), steps)


def chained(slots: Iterable[Sayings], accents: Accents) -> Grammar:
    """The slots one after another."""
    variants_of = cache(lambda *sayings: _variants(list(sayings), accents))
    links, start = list[Link](), 0
    for slot in slots:
        steps = list(slot.steps) if isinstance(slot, Code) else [Step(0, 1, slot)]
        places = sorted({place for step in steps for place in step[:2]})
        junctions = {place: start + number for number, place in enumerate(places)}
        start = junctions[places[-1]]
        links += [
            Link(junctions[first], junctions[end], words, -math.log(weight * ratio), is_rival)
            for first, end, sayings, weight, is_rival in steps
            for words, ratio in variants_of(*sayings)
        ]
    # Of links that sound the same, the likeliest is last.
    return tuple({link[:3]: link for link in sorted(links, reverse=True)}.values())[::-1]


def _variants(sayings: Sayings, accents: Accents) -> list[tuple[tuple[Phones, ...], float]]:
    accented = [(each, p * ratio) for said, p in sayings if said for each, ratio in accents(said)]
    variants = ranked((tuple(w.phones for w in said), p) for said, p in [*sayings, *accented])
    best = variants[0][1]
    return [(words, p / best) for words, p in variants if p >= best * _MIN_RATIO_TO_BEST]
