"""How much likelier a term is, at each of its matches, than any other words there."""

from collections.abc import Sequence
from difflib import SequenceMatcher
from itertools import zip_longest
from operator import add

import numpy as np

from phonespot.kernels.jit import Longs
from phonespot.kernels.words.word_pass import NO_WORD, UNKNOWN_WORD, Columns, WordAutomaton
from phonespot.kernels.words.word_rivals import Claim, Rivals, weigh_claim
from phonespot.models import DEFAULT_LANGUAGE
from phonespot.models.pronunciation import Pronunciation
from phonespot.models.pronunciation.casual import CASUAL_RATIO, casual_forms
from phonespot.models.pronunciation.phones import Phones
from phonespot.search.homophones import homophones
from phonespot.search.methods.word_lattice import look_ups_of, word_model
from phonespot.search.term import Term

# As in `Rivals`. Each look finds rivals that the one before prunes, in about four times as long.
Look = tuple[float, float, float, float]
GLANCE, CLOSE_LOOK, SCRUTINY = (9.2, 7.6, 0.6, 3.0), (12.0, 9.8, 0.6, 4.0), (14.0, 11.0, 0.6, 3.0)
# Nats back for each word, by MAP on held-out speakers: little English words leave few sounds.
_WORD_BONUS = {DEFAULT_LANGUAGE: 0.5}
_WORDS_AN_HOUR = 9000
# Nobody searches for a word at random, so even an unlisted one is presumed said this often an hour.
_SOUGHT_RATE = 1.0
_UNLISTED = 14.0  # nats: the rarity of a word that the lexicon lacks, and the most of any
# Words that cost fewer nats than this are often swallowed: in a phrase they get so many back.
_SLURRED, _BENEFIT = 5.1, 3.0
# Where the rest of a phrase is said, its word is likelier than the language makes it, and a short
# word leaves little trace. So a word gets back a share of its rarity, and nats over its phones.
_EXPECTED_SHARE, _BRIEF = 0.5, 6.0
_USUAL_ALLOWANCE = 3.0  # nats, which are taken off again
_CLEAR_WORD = 6.0  # log odds: however sure the words are, a negation among them must count
# An opposite fits better by more than this doubt, in nats, for one right phrase in a hundred. The
# word pass skips a sound cheaply, so each nat beyond counts many times.
_OPPOSITE_DOUBT, _OPPOSITE_WEIGHT = 0.5, 4.0
_NEGATIONS = {"en": ("ə n", "ɪ n", "ɪ m", "d ɪ s", "n ɑ n", "n ɑ t", "n ɛ v ɚ")}
_SHORTEST_STEM = 3  # phones; also of a negation that is a word, unlike "an" and "in"
_SPELLINGS = 4  # of one sound, that take turns as the query's word
_SAME_WORD = 0.5  # the likeness from which two pronunciations at one place are of one word


class Contender:
    """A term as the word pass knows it. Of words that sound like it, only `homophones` vie."""

    def __init__(self, term: Term, language: str) -> None:
        model = self._model = word_model(language)
        self._language, variants = language, term.pronunciations(language)
        self.phones, self.is_phrase = len(variants[0].phones), len(variants[0].words) > 1
        slots, readings = _slots(variants)
        others = homophones(term.text, language)
        alike = ([w for w in model.words(s) if model.spelling(w) not in others] for s in slots)
        words = _padded([each[:_SPELLINGS] or [UNKNOWN_WORD] for each in alike])
        chances = np.where(words > 0, np.exp(-model.rarities[words].astype(float)), 0)
        chances[:, 0] = np.maximum(chances[:, 0], np.exp(-_UNLISTED))
        alone = chances.sum(axis=1, keepdims=True)
        sought = alone + _SOUGHT_RATE / _WORDS_AN_HOUR
        self.rarity = float(-np.log(alone[readings[0]]).sum())
        # How often the term is said in an hour, before any speech is searched.
        self.rate = _SOUGHT_RATE if self.is_phrase else float(sought[0, 0] * _WORDS_AN_HOUR)
        rarities = -np.log(np.where(words == NO_WORD, 1, chances) * sought / alone)
        rarities -= np.where(-np.log(alone) < _SLURRED, _BENEFIT, 0) * self.is_phrase
        spoken = [_with_casual(forms, language) for forms in slots.values()]
        own = _spelling(spoken, model.phones), _padded(readings)
        opposites = _opposites(slots, spoken, readings, language) if self.is_phrase else own
        self._claim = Claim(*own, *opposites, words, rarities)
        lengths = np.array([*map(len, slots)])
        allowances = _EXPECTED_SHARE * rarities[:, 0] + _BRIEF / lengths - _USUAL_ALLOWANCE
        self._allowances: list[float] = allowances.tolist()

    def log_odds(self, context: tuple[Columns, int, int], look: Look) -> tuple[float, float]:
        """Of the whole term, and of its weakest word. `context` is what `columns_around` gives."""
        rivals = Rivals(self._model.lexicon, look_ups_of(self._language), *look)
        columns, first, end = context
        columns = columns._replace(ends=columns.ends - _WORD_BONUS.get(self._language, 0))
        odds = weigh_claim(columns, first, end, self._claim, rivals)
        whole, unbroken, unopposed, *words = odds.tolist()
        weakest = min(map(add, words, self._allowances)) + unbroken
        opposition = _OPPOSITE_WEIGHT * min(unopposed + _OPPOSITE_DOUBT, 0)
        return whole, min(weakest, _CLEAR_WORD) + opposition


def _slots(
    variants: list[Pronunciation],
) -> tuple[dict[Phones, dict[Phones, float]], list[list[int]]]:
    """By each word's usual phones, the cost of each of its forms; and the words of each reading."""
    best, slots, readings = variants[0], dict[Phones, dict[Phones, float]](), list[list[int]]()
    for variant in variants:
        beside = best.words if len(variant.words) == len(best.words) else variant.words
        cost, reading = np.log(best.probability / variant.probability), []
        for before, said, other in zip([(), *variant.words], variant.words, beside, strict=False):
            usual = other if SequenceMatcher(None, said, other).ratio() >= _SAME_WORD else said
            slots.setdefault(usual, {}).setdefault(said, cost * (said != usual))
            if len(said) > 2 and before[-1:] == said[:1]:  # as in "this store", it is said once
                slots[usual].setdefault(said[1:], slots[usual][said])
            reading.append(list(slots).index(usual))
        if reading not in readings:
            readings.append(reading)
    return slots, readings


def _with_casual(forms: dict[Phones, float], language: str) -> dict[Phones, float]:
    """The lexicon gives the rivals such forms too."""
    if language != DEFAULT_LANGUAGE:
        return forms
    casual = {form: cost for said, cost in reversed(forms.items()) for form in casual_forms(said)}
    return {form: cost - np.log(CASUAL_RATIO) for form, cost in casual.items()} | forms


def _opposites(
    slots: dict[Phones, dict[Phones, float]],
    spoken: list[dict[Phones, float]],
    readings: list[list[int]],
    language: str,
) -> tuple[WordAutomaton, Longs]:
    """The language model cannot be left to find "unmuted" for "muted": it may lack either."""
    model = word_model(language)
    negations = [tuple(each.split()) for each in _NEGATIONS.get(language, ())]
    stems = [
        {
            stem: cost
            for said, cost in forms.items()
            for stem in (said[len(each) :] for each in negations if said[: len(each)] == each)
            if len(stem) >= _SHORTEST_STEM and model.words(stem)
        }
        | all_forms
        for forms, all_forms in zip(slots.values(), spoken, strict=True)
    ]
    is_negation = [usual in negations and len(usual) >= _SHORTEST_STEM for usual in slots]
    plain = [[slot for slot in reading if not is_negation[slot]] for reading in readings]
    others = [reading for reading in plain if reading and reading not in readings]
    return _spelling(stems, model.phones, negations), _padded(readings + others)


def _padded(rows: Sequence[Sequence[int]]) -> Longs:
    return np.array(list(zip_longest(*rows, fillvalue=NO_WORD)), np.int64).T.copy()


def _spelling(
    slots: list[dict[Phones, float]], phones: Phones, prefixes: Sequence[Phones] = ()
) -> WordAutomaton:
    """A chain of states for each form of each slot. One of the prefixes may come before any."""
    arcs, endings = [], [(NO_WORD, 0.0)]
    for slot, forms in enumerate(slots):
        for said, cost in forms.items():
            for place, phone in enumerate(said):
                arcs.append((len(endings) - 1 if place else 0, phones.index(phone), len(endings)))
                endings.append((slot, cost) if place == len(said) - 1 else (NO_WORD, 0))
    openings = [arc for arc in arcs if arc[0] == 0]
    for prefix in prefixes:
        for place, phone in enumerate(prefix):
            arcs.append((len(endings) - 1 if place else 0, phones.index(phone), len(endings)))
            endings.append((NO_WORD, 0))
        arcs += [(len(endings) - 1, label, target) for _, label, target in openings]
    sources, labels, targets = np.array(sorted(arcs), np.int32).T.copy()
    words, costs = zip(*endings, strict=True)
    return WordAutomaton(
        sources.searchsorted(np.arange(len(endings) + 1)).astype(np.int32),
        labels.astype(np.uint8),
        targets,
        np.zeros(len(arcs), np.float32),
        np.array(words, np.int32),
        np.array(costs, np.float32),
    )
