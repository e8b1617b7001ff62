"""Where in a transcript a query would stand, and how it fares there against the words heard."""

import unicodedata
from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher
from itertools import accumulate
from typing import TYPE_CHECKING, NamedTuple

import msgspec
import numpy as np

from phonespot.models.whisper.transcript import UNSPACED, Word

if TYPE_CHECKING:
    from phonespot.models.whisper.listener import Listener
    from phonespot.models.whisper.network import Memory

_SLACK_SECONDS = 0.4  # between the two models' times
_PLACES = 3
_FOLLOWING_WORDS = 2  # they show whether the query took all of its rivals' sound, and no more


class Place(NamedTuple):
    """Of a transcript's words. An empty one lies between two."""

    first: int
    end: int


class Contest(msgspec.Struct, array_like=True):
    """Log probabilities of the transcript with the query in a place, over the one as it was."""

    margin: float
    unheard_margin: float  # without the audio: what the query loses just for being unusual


def folded(text: str) -> str:
    """Letters and digits, without case or accents."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text.casefold())))


def text_of(words: Sequence[Word]) -> str:
    return "".join(word.text for word in words).strip()


def is_there(query: str, words: Sequence[Word], place: Place) -> bool:
    return folded(text_of(words[slice(*place)])) == folded(query)


def sayings_of(query: str, words: Sequence[Word]) -> Iterator[Place]:
    wanted, letters = folded(query), [folded(word.text) for word in words]
    for first, own in enumerate(letters):
        if own and wanted.startswith(own):
            for end, joined in enumerate(accumulate(letters[first:]), first + 1):
                if joined == wanted:
                    yield Place(first, end)
                    break


def any_word_near(words: Sequence[Word], start: float, end: float) -> bool:
    return any(_within_reach(words, start, end, 1))


def _within_reach(words: Sequence[Word], start: float, end: float, most: int) -> Iterator[Place]:
    low, high = start - _SLACK_SECONDS, end + _SLACK_SECONDS
    near = [n for n, word in enumerate(words) if low <= word.end and word.start <= high]
    return (Place(a, b + 1) for a in near for b in near if 0 <= b - a < most)


def places_for(query: str, words: Sequence[Word], start: float, end: float) -> list[Place]:
    """The likeliest first, by their letters and their times. If the query is there, only that."""
    wanted, middles = folded(query), np.array([(word.start + word.end) / 2 for word in words])
    outside = np.maximum(np.maximum(start - middles, middles - end), 0)
    most = len(query.split()) + 2 if query.isascii() else len(wanted) + 2
    places = list(_within_reach(words, start, end, most))
    letters = {place: folded(text_of(words[slice(*place)])) for place in places}
    if same := [place for place in places if letters[place] == wanted]:
        return [min(same, key=lambda place: outside[slice(*place)].sum())]
    places.sort(key=lambda place: outside[slice(*place)].sum())

    def fit(place: Place) -> float:
        likeness = SequenceMatcher(None, wanted, letters[place], autojunk=False).ratio()
        left_out = (outside == 0).sum() - (outside[slice(*place)] == 0).sum()
        return float(likeness - outside[slice(*place)].sum() - 0.15 * left_out)

    best = sorted(places, key=fit, reverse=True)[:_PLACES]
    if outside.all():  # it may have been passed over
        best.append(Place(*[int((middles < start).sum())] * 2))
    return best


def _spellings(query: str, rivals: Sequence[Word], language: str) -> list[str]:
    """As typed, in lower case and as a name; with the punctuation that came after its rivals."""
    heard = text_of(rivals)
    spoken = max((n + 1 for n, letter in enumerate(heard) if letter.isalnum()), default=0)
    space = "" if language in UNSPACED else " "
    forms = dict.fromkeys([query, query.lower(), query[:1].upper() + query[1:]])
    return [f"{space}{form}{heard[spoken:]}" for form in forms]


def contests(
    listener: "Listener",
    memory: "Memory",
    language: str,
    query: str,
    words: Sequence[Word],
    places: Sequence[Place],
) -> list[Contest]:
    def tokens(first: int, end: int) -> list[int]:
        own = [token for word in words[first:end] for token in word.tokens]
        return own + [listener.end] * (end > len(words))

    fork, endings, counts = min(place.first for place in places), list[list[int]](), []
    for first, end in places:
        before, after = tokens(fork, first), tokens(end, end + _FOLLOWING_WORDS)
        forms = map(listener.tokens_of, _spellings(query, words[first:end], language))
        own = [before + middle + after for middle in (tokens(first, end), *forms)]
        endings += own
        counts.append(len(own))

    def margins(heard: "Memory") -> list[float]:
        scores = listener.log_probabilities(heard, language, tokens(0, fork), endings)
        groups = np.split(scores, np.cumsum(counts)[:-1])
        return [round(float(np.logaddexp.reduce(own[1:]) - own[0]), 2) for own in groups]

    return list(map(Contest, margins(memory), margins(listener.silence)))
