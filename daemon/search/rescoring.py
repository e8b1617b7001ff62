"""A second opinion on a term's matches, from the words that could have been said there.

Stored profiles name these features, so one that changes its meaning must change its name.
"""

import math
from collections.abc import Sequence
from functools import cache, lru_cache

import numpy as np

from phonespot.kernels.jit import Doubles
from phonespot.models import DEFAULT_LANGUAGE
from phonespot.models.pack import shipped_pack
from phonespot.search.calibration import PRESUMED_SECONDS, probabilities
from phonespot.search.detections import Occurrences
from phonespot.search.languages import language_of
from phonespot.search.methods.word_lattice import has_word_model
from phonespot.search.priors import Evidence, log_odds, shifted
from phonespot.search.rivals import Contender
from phonespot.search.scope import Region
from phonespot.search.surroundings import Spot, spots_of
from phonespot.search.term import Term

_HOPELESS, _SURE, _CERTAIN = -6.0, 6.0, 25.0  # log odds, beyond each of which a nat tells less
_BEATEN = -3.0  # log odds: these first nats against a phrase's word tell the most
_LONGEST_FITTED = 40  # phones
_LONGEST_LOOKED_AT = 80  # phones: the work goes with the square of the length
_CLOSE_SHARE = 0.6
_MATCH_SHARE = 0.65  # about what a nat of the first score is worth in nats against rivals
# Matches are taken from the best down, until so many in a row are nowhere near to a yes.
_PATIENCE, _NEAR_A_YES = 40, 0.05
# Under this first score hardly one match in a thousand becomes a yes, so a few in a row will do.
_FAINT, _PATIENCE_WITH_FAINT = 5e-4, 4


def _odds(match: Doubles, contender: Contender, spots: Sequence[Spot]) -> Doubles:
    """What a glance leaves in doubt gets a close look. Either may prune a word, so both count."""
    odds = contender.log_odds(spots)
    guess = odds[int(contender.is_phrase)].clip(max=_SURE) + _MATCH_SHARE * match
    rows = np.flatnonzero((guess > _HOPELESS) & (guess < _SURE)).tolist()
    if rows and contender.phones <= _LONGEST_LOOKED_AT:
        close = contender.log_odds([spots[row] for row in rows], closely=True)
        odds[:, rows] = _CLOSE_SHARE * close + (1 - _CLOSE_SHARE) * odds[:, rows]
    return odds


def rescoring_features(
    scores: Doubles, contender: Contender, spots: Sequence[Spot]
) -> dict[str, Doubles]:
    """A phrase has weights of its own: it stands or falls with its weakest word."""
    match, ones = log_odds(scores).clip(-10, 10), np.ones(len(spots))
    odds, weakest = _odds(match, contender, spots).clip(-_CERTAIN, _CERTAIN)
    features = {
        "bias": ones,
        "match": match,
        "log_phones": ones * math.log(min(contender.phones, _LONGEST_FITTED)),
        "ahead": odds.clip(0, _SURE),
    }
    if not contender.is_phrase:
        return features | {
            "behind": odds.clip(_HOPELESS, 0),
            "far_behind": np.minimum(odds - _HOPELESS, 0),
            "far_ahead": np.maximum(odds - _SURE, 0),
            "rarity": ones * contender.rarity,
        }
    behind = np.minimum(weakest, 0)
    features |= {
        "word_ahead": weakest.clip(0, _SURE),
        "word_behind": behind,
        "word_just_behind": behind.clip(_BEATEN),
        "word_behind_by_length": behind * features["log_phones"],  # length must not outvote it
    }
    return {f"phrase_{name}": values for name, values in features.items()}


def rescored(term: Term, regions: list[Region], found: Occurrences, most: int) -> Occurrences:
    """Each that could be a yes is scored again, up to `most`, if its language has a word model."""
    contenders = _contenders(term, regions)
    has_words = np.array([language_of(each) in contenders for each in regions], bool)
    found = found.take(np.argsort(-found["score"], kind="stable"))
    scores, waiting = found["score"], np.flatnonzero(has_words[found["region"]])
    presumed, before = _presumed(contenders, regions), scores[waiting]
    plausible, done, promising = int((before >= _FAINT).sum()), 0, 0
    while True:
        wanted = np.clip(plausible, promising + _PATIENCE_WITH_FAINT, promising + _PATIENCE)
        if not len(batch := waiting[done : min(wanted, most)]):
            break
        for rows, spots in spots_of(found[batch], regions):
            profile = spots[0].segment.profile
            features = rescoring_features(scores[batch[rows]], contenders[profile.language], spots)
            weights = profile.rivals
            if not features.keys() <= weights.keys():
                weights = _shipped_weights(profile.language, frozenset(features))
            scores[batch[rows]] = probabilities(features, weights)
        is_near = shifted(scores[batch], Evidence.of(scores, presumed).shift) >= _NEAR_A_YES
        promising = max([promising, *(done + 1 + np.flatnonzero(is_near))])
        done += len(batch)
    if done:  # the rest would have fared as the last did
        last = slice(max(0, done - _PATIENCE), done)
        scores[waiting[done:]] *= min(1, scores[waiting[last]].sum() / before[last].sum())
    return found


def presumed_sayings(term: Term, regions: list[Region]) -> float:
    """How often the term is said here, as its scores presume. Those of a code presume nothing."""
    is_code = any(map(term.grammar, set(map(language_of, regions))))
    return 0 if is_code else _presumed(_contenders(term, regions), regions)


def _presumed(contenders: dict[str, Contender], regions: list[Region]) -> float:
    rates = {language: contender.rate / 3600 for language, contender in contenders.items()}
    return sum(r.seconds * rates.get(language_of(r), 1 / PRESUMED_SECONDS) for r in regions)


def _contenders(term: Term, regions: list[Region]) -> dict[str, Contender]:
    """A code has met its rivals already."""
    return {
        language: _contender(term, language)
        for language in set(map(language_of, regions))
        if has_word_model(language) and not term.grammar(language)
    }


@lru_cache(maxsize=256)  # a watched term is rescored one match at a time
def _contender(term: Term, language: str) -> Contender:
    return Contender(term.pronunciations(language), language)


@cache
def _shipped_weights(language: str, features: frozenset[str]) -> dict[str, float]:
    """For a pack that was not fitted to these features. They are in nats, whatever the network."""
    own = shipped_pack(language).profile.rivals
    return own if features <= own.keys() else shipped_pack(DEFAULT_LANGUAGE).profile.rivals
