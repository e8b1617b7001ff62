"""Fit a profile's costs and calibration on speech that training never heard."""

import zlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from phonespot.audio.samples import SAMPLE_RATE
from phonespot.models.pack import Pack
from phonespot.models.profile import Profile
from phonespot.recognition.recogniser import recognise
from phonespot.search.calibration import PRESUMED_SECONDS
from phonespot.search.term import QueryError, Term
from phonespot.tools.training.batches import Backgrounds, Example
from phonespot.tools.training.degrade import degrade
from phonespot.tools.training.edit_costs import estimate_edit_costs
from phonespot.tools.training.logistic import fit_logistic
from phonespot.tools.training.string_costs import estimate_string_costs
from phonespot.tools.training.targets import unmarked
from phonespot.tools.training.text_words import is_keyword, words_in
from phonespot.tools.training.trials import Recording, Trials, run_trials, words_of

FIRST_WEIGHTS = {"cost": -1.0, "word_edges": -1.0, "log_pronunciation": 1.0}
_QUERIES = 500
# With less than this, costs fitted on other speech are the safer guess.
_FEWEST_SECONDS = 300
_FEWEST_SPEAKERS = 3

Pairs = list[tuple[list[int], list[int]]]  # the labels heard, and those said


class Heard(NamedTuple):
    recordings: list[Recording]
    pairs: Pairs

    @property
    def seconds(self) -> float:
        return sum(len(recording.samples) for recording in self.recordings) / SAMPLE_RATE


def hear(pack: Pack, examples: list[Example], backgrounds: Backgrounds | None) -> Heard:
    """Each example once: over a phone line of its own, or as it is if there are no backgrounds."""
    rng, language, heard = np.random.default_rng(0), pack.profile.language, Heard([], [])
    for example in examples:
        samples, text = example.samples(), example.utterance.text
        padded = np.pad(samples, (0, -len(samples) % pack.framing.step))
        lattice = recognise(pack, degrade(rng, padded, backgrounds) if backgrounds else padded)
        words = words_of(text) if language == "en" else words_in(text, language)
        heard.recordings.append(Recording(words, samples, lattice))
        heard.pairs.append((lattice.best_labels(), unmarked(example.labels)))
    return heard


def is_enough(examples: list[Example]) -> bool:
    seconds = sum(example.utterance.length for example in examples) / SAMPLE_RATE
    speakers = {example.utterance.speaker for example in examples}
    return seconds >= _FEWEST_SECONDS and len(speakers) >= _FEWEST_SPEAKERS


def with_costs(profile: Profile, pairs: Pairs) -> Profile:
    phones = len(profile.phones)
    edits, strings = estimate_edit_costs(pairs, phones), estimate_string_costs(pairs, phones)
    return replace(profile, edits=edits, strings=strings)


def can_say(word: str, language: str) -> bool:
    try:
        return bool(Term(word).pronunciations(language))
    except QueryError:
        return False


def word_trials(profile: Profile, heard: Heard) -> Trials:
    words = {word for each in heard.recordings for word in each.words if is_keyword(word)}
    chosen = sorted(words, key=lambda word: zlib.crc32(word.encode()))[:_QUERIES]
    queries = [word for word in chosen if can_say(word, profile.language)]
    return run_trials(replace(profile, calibration=FIRST_WEIGHTS), heard.recordings, queries)


def fit_calibration(sets: Sequence[tuple[Trials, float]]) -> dict[str, float]:
    """From trials, each with the seconds that it searched. In a short set any match is likelier."""
    every = [trials for trials, _ in sets]
    features = {
        name: np.concatenate([t.features[name] for t in every]) for name in every[0].features
    }
    is_right = np.concatenate([trials.is_right for trials in every])
    weights = fit_logistic(features, is_right)
    seconds = np.average([length for _, length in sets], weights=[len(t.spoken) for t in every])
    weights["bias"] = round(weights["bias"] + float(np.log(seconds / PRESUMED_SECONDS)), 4)
    return weights


def refitted(pack: Pack, heard: Heard) -> Profile:
    """The manifest's profile, with costs and calibration of its own."""
    profile = with_costs(pack.manifest.profile, heard.pairs)
    trials = word_trials(pack.with_spelling(profile), heard)
    return replace(profile, calibration=fit_calibration([(trials, heard.seconds)]))
