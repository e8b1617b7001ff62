"""Batches of degraded speech with their targets. Each depends only on the seed and its number."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soxr
from numpy.random import Generator

from phonespot.audio.samples import SAMPLE_RATE
from phonespot.kernels.jit import Floats
from phonespot.tools.training.bands import BandExtractor
from phonespot.tools.training.corpus import Corpus, Utterance
from phonespot.tools.training.degrade import USUAL, coloured_noise, degrade, level, tones
from phonespot.tools.training.targets import Labeller

# Corpora with few speakers, few words or many mispronunciations are heard less often in a pass.
_NARROW_CORPORA = {"arctic": 0.2, "an4": 0.4, "speechocean": 0.25, "speech-commands": 0.1}
_ACCENTED_WEIGHT = 1.5  # Common Voice has the most speakers, accents and microphones
_LONGEST_UTTERANCE = 60 * SAMPLE_RATE
_BATCHES_WITH_A_SILENT_ROW = 0.5


class Example(NamedTuple):
    corpus: Corpus
    utterance: Utterance
    labels: list[int]
    language: str = ""  # whose phones the labels count, if a network has several languages

    def samples(self) -> Floats:
        return self.corpus.samples(self.utterance)


def open_corpora(folder: Path) -> list[Corpus]:
    return [Corpus(path.with_suffix("")) for path in sorted(folder.glob("*.jsonl"))]


def labelled_examples(corpora: list[Corpus], labeller: Labeller, held_out: bool) -> list[Example]:
    return [
        Example(corpus, utterance, labels)
        for corpus in corpora
        for utterance in corpus.utterances
        if (corpus.is_held_out or utterance.held_out) == held_out
        and utterance.length <= _LONGEST_UTTERANCE
        and (labels := labeller(utterance.text))
    ]


def ordinary_corpora(corpora: list[Corpus]) -> list[Corpus]:
    """Real speech of many speakers and many words, with its own text."""
    real = [corpus for corpus in corpora if not corpus.is_synthetic]
    return [c for c in real if c.name not in _NARROW_CORPORA and "labelled" not in c.name]


def held_out_examples(corpora: list[Corpus], labeller: Labeller) -> list[Example]:
    """Ordinary speech, from speakers whom training never hears."""
    return labelled_examples(ordinary_corpora(corpora), labeller, held_out=True)


def split_sounds(corpus: Corpus) -> tuple[list[Utterance], list[Utterance]]:
    """The recordings to train with, and the last fifth, which false alarms are measured on."""
    cut = len(corpus.utterances) * 4 // 5
    return corpus.utterances[:cut], corpus.utterances[cut:]


class Backgrounds:
    """Noise, music, tones and babble."""

    def __init__(self, sounds: list[Corpus], speech: list[Example]) -> None:
        self._sounds = [(corpus, split_sounds(corpus)[0]) for corpus in sounds]
        self._speech = speech

    def without_speech(self, rng: Generator, length: int) -> Floats:
        kind = rng.random()
        if kind < 0.35 or not self._sounds:
            return (tones if kind < 0.08 else coloured_noise)(rng, length)
        corpus, recordings = self._sounds[rng.integers(len(self._sounds))]
        return excerpt(rng, corpus.samples(recordings[rng.integers(len(recordings))]), length)

    def __call__(self, rng: Generator, length: int) -> Floats:
        if rng.random() < 0.8:
            return self.without_speech(rng, length)
        talkers = [self._speech[i].samples() for i in rng.integers(len(self._speech), size=5)]
        return np.asarray(sum(excerpt(rng, t / level(t), length) for t in talkers), np.float32)


def excerpt(rng: Generator, samples: Floats, length: int) -> Floats:
    return samples.take(np.arange(length) + rng.integers(len(samples)), mode="wrap")


def _times_heard(corpus: Corpus) -> float:
    is_accented = corpus.name.startswith("common-voice")
    return _ACCENTED_WEIGHT if is_accented else _NARROW_CORPORA.get(corpus.name, 1.0)


class Row(NamedTuple):
    bands: Floats
    labels: list[int]
    language: str = ""


class Batches:
    def __init__(
        self,
        examples: list[Example],
        backgrounds: Backgrounds,
        extract: BandExtractor,
        seconds: float,
        seed: int,
        weights: list[float] | None = None,
    ) -> None:
        """`weights` says how often each example is heard in a pass."""
        self._examples, self._backgrounds, self._extract = examples, backgrounds, extract
        self._seconds, self._seed = seconds, seed
        usual = [_times_heard(example.corpus) for example in examples]
        self._weights = np.array(weights or usual)
        self._lengths = np.array([example.utterance.length for example in examples])

    def starting_at(self, first: int) -> Iterator[list[Row]]:
        for number, members in enumerate(self._memberships()):
            if number >= first:
                rng = np.random.default_rng([self._seed, 1, number])
                rows = [self._speech_row(rng, self._examples[member]) for member in members]
                yield rows + [self._silent_row(rng)] * (rng.random() < _BATCHES_WITH_A_SILENT_ROW)

    def _memberships(self) -> Iterator[list[int]]:
        rng = np.random.default_rng([self._seed, 0])
        members: list[int] = []
        while True:
            repeats = (self._weights + rng.random(len(self._weights))).astype(int)
            for member in rng.permutation(np.repeat(np.arange(len(repeats)), repeats)):
                members.append(member)
                if self._lengths[members].sum() >= self._seconds * SAMPLE_RATE:
                    yield members
                    members = []

    def _speech_row(self, rng: Generator, example: Example) -> Row:
        speed = rng.choice([0.88, 0.94, 1, 1, 1.06, 1.12])
        samples = soxr.resample(example.samples(), SAMPLE_RATE * speed, SAMPLE_RATE, "LQ")
        padding = -len(samples) % self._extract.framing.step
        line = degrade(rng, np.pad(samples, (0, padding)), self._backgrounds, USUAL)
        return Row(self._extract(line), example.labels, example.language)

    def _silent_row(self, rng: Generator) -> Row:
        samples = self._backgrounds.without_speech(rng, 6 * self._extract.framing.chunk)
        return Row(self._extract(degrade(rng, samples, coloured_noise, USUAL)), [])
