"""A second opinion on a term's matches, from the words that could have been said there.

Stored profiles name these features, so one that changes its meaning must change its name.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache

import numpy as np

from phonespot.models import DEFAULT_LANGUAGE
from phonespot.models.pack import shipped_pack
from phonespot.search.calibration import PRESUMED_SECONDS
from phonespot.search.detections import CONTEXT_NODES, Occurrences
from phonespot.search.languages import language_of
from phonespot.search.methods.word_lattice import has_word_model
from phonespot.search.priors import Evidence, shifted
from phonespot.search.rivals import CLOSE_LOOK, GLANCE, SCRUTINY, Contender
from phonespot.search.scope import Region
from phonespot.search.surroundings import Spot, columns_around, spots_of
from phonespot.search.term import Term

_HOPELESS, _SURE, _CERTAIN = -6.0, 6.0, 25.0  # log odds, beyond each of which a nat tells less
_BEATEN = -3.0  # log odds: these first nats against a phrase's word tell the most
_LEAST_SCORE = 1 / (1 + math.exp(10))  # a first score tells no more than ten nats
_MOST_EXPONENT = 700  # that a float can hold
_LONGEST_FITTED = 40  # phones
_LONGEST_LOOKED_AT = 80  # phones: the work goes with the square of the length
_CLOSE_SHARE = 0.6
_RARE = 9.5  # nats: such a word is said less than once an hour
_USUAL_LOSS = 1.0  # nats, that even a right match loses under scrutiny
_MATCH_SHARE = 0.65  # about what a nat of the first score is worth in nats against rivals
# Matches are taken from the best down, until so many in a row are nowhere near to a yes.
_PATIENCE, _NEAR_A_YES = 40, 0.01
# Under this first score hardly one match in a thousand becomes a yes, so a few in a row will do.
_FAINT, _PATIENCE_WITH_FAINT = 5e-4, 4


def _clipped(value: float, lowest: float, highest: float) -> float:
    return lowest if value < lowest else highest if value > highest else value


def _is_rare_word(contender: Contender) -> bool:
    """However clear, it may be the end of a longer word that began badly and so was pruned."""
    return not contender.is_phrase and contender.rarity > _RARE


def _looks(score: float, contender: Contender, spot: Spot) -> Iterator[dict[str, float]]:
    """What a glance leaves in doubt gets a close look. Either may prune a word, so both count."""
    score = _clipped(score, _LEAST_SCORE, 1 - _LEAST_SCORE)
    match, context = math.log(score / (1 - score)), columns_around(spot, CONTEXT_NODES)
    odds: Sequence[float] = contender.log_odds(context, GLANCE)
    yield _features(match, odds, contender)
    guess = min(odds[contender.is_phrase], _SURE) + _MATCH_SHARE * match
    if _HOPELESS < guess < _SURE and contender.phones <= _LONGEST_LOOKED_AT:
        both = zip(contender.log_odds(context, CLOSE_LOOK), odds, strict=True)
        odds = [_CLOSE_SHARE * close + (1 - _CLOSE_SHARE) * first for close, first in both]
        yield _features(match, odds, contender)
    if _is_rare_word(contender) and odds[0] > 0:
        whole, weakest = contender.log_odds(context, SCRUTINY)
        yield _features(match, (min(odds[0], whole + _USUAL_LOSS), weakest), contender)


def _features(match: float, both: Sequence[float], contender: Contender) -> dict[str, float]:
    """A phrase has weights of its own: it stands or falls with its weakest word."""
    odds, weakest = (_clipped(each, -_CERTAIN, _CERTAIN) for each in both)
    features = {
        "bias": 1,
        "match": match,
        "log_phones": math.log(min(contender.phones, _LONGEST_FITTED)),
        "ahead": _clipped(odds, 0, _SURE),
    }
    if not contender.is_phrase:
        return features | {
            "behind": _clipped(odds, _HOPELESS, 0),
            "far_behind": min(odds - _HOPELESS, 0),
            "far_ahead": max(odds - _SURE, 0),
            "rarity": contender.rarity,
        }
    behind = min(weakest, 0)
    features |= {
        "word_ahead": _clipped(weakest, 0, _SURE),
        "word_behind": behind,
        "word_just_behind": max(behind, _BEATEN),
        "word_behind_by_length": behind * features["log_phones"],  # length must not outvote it
    }
    return {f"phrase_{name}": value for name, value in features.items()}


def rescoring_features(score: float, contender: Contender, spot: Spot) -> dict[str, float]:
    return [*_looks(score, contender, spot)][-1]


def second_score(term: Term, score: float, spot: Spot, doubt: Sequence[float] = (0, 1)) -> float:
    """Of one match. It keeps its first score if its language has no word model.

    A score from a glance is good enough if it lies outside the range of `doubt`,
    except for a rare word's yes.
    """
    language, weights = spot.profile.language, spot.profile.rivals
    if not (contender := _contender(term, language)):
        return score
    lowest, highest = doubt[0], 1 if _is_rare_word(contender) else doubt[1]
    for features in _looks(score, contender, spot):
        if not features.keys() <= weights.keys():
            weights = _shipped_weights(language, frozenset(features))
        logit = sum([weights.get(name, 0) * value for name, value in features.items()])
        score = 1 / (1 + math.exp(min(-logit, _MOST_EXPONENT)))
        if not lowest <= score <= highest:
            break
    return score


def rescored(term: Term, regions: list[Region], found: Occurrences, most: int) -> Occurrences:
    """Each that could be a yes is scored again, up to `most`, if its language has a word model."""
    has_words = np.array([bool(_contender(term, language_of(each))) for each in regions], bool)
    found = found.take(np.argsort(-found["score"], kind="stable"))
    scores, waiting = found["score"], np.flatnonzero(has_words[found["region"]])
    presumed, before = presumed_sayings(term, regions), scores[waiting]
    plausible, done, promising = int((before >= _FAINT).sum()), 0, 0
    while True:
        wanted = np.clip(plausible, promising + _PATIENCE_WITH_FAINT, promising + _PATIENCE)
        if not len(batch := waiting[done : min(wanted, most)]):
            break
        for row, spot in zip(batch, spots_of(found[batch], regions), strict=True):
            scores[row] = second_score(term, float(scores[row]), spot)
        is_near = shifted(scores[batch], Evidence.of(scores, presumed).shift) >= _NEAR_A_YES
        promising = max([promising, *(done + 1 + np.flatnonzero(is_near))])
        done += len(batch)
    if done:  # the rest would have fared as the last did
        last = slice(max(0, done - _PATIENCE), done)
        scores[waiting[done:]] *= min(1, scores[waiting[last]].sum() / before[last].sum())
    return found


def presumed_sayings(term: Term, regions: list[Region]) -> float:
    """How often the term is said here, as its scores presume. Those of a code presume nothing."""
    languages = set(map(language_of, regions))
    is_code = any(map(term.grammar, languages))
    rates = {language: presumed_rate(term, language) for language in languages}
    return 0 if is_code else sum(each.seconds * rates[language_of(each)] for each in regions)


def presumed_rate(term: Term, language: str) -> float:
    """In sayings a second."""
    contender = _contender(term, language)
    return contender.rate / 3600 if contender else 1 / PRESUMED_SECONDS


@lru_cache(maxsize=256)
def _contender(term: Term, language: str) -> Contender | None:
    """A code has met its rivals already."""
    is_wanted = has_word_model(language) and not term.grammar(language)
    return Contender(term, language) if is_wanted else None


@cache
def _shipped_weights(language: str, features: frozenset[str]) -> dict[str, float]:
    """For a pack that was not fitted to these features. They are in nats, whatever the network."""
    own = shipped_pack(language).profile.rivals
    return own if features <= own.keys() else shipped_pack(DEFAULT_LANGUAGE).profile.rivals
