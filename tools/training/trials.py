"""Searches of held-out speech whose right answers are known, to calibrate on."""

import re
import zlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from phonespot.index.part import Extent, Part, Stream
from phonespot.index.segment import Segment
from phonespot.kernels.jit import Doubles, Floats
from phonespot.kernels.match.lattice_match import FIRST_NODE, match_lattice
from phonespot.models.profile import Profile
from phonespot.recognition.lattice import Lattice
from phonespot.search.calibration import match_features, probabilities
from phonespot.search.pattern import pattern_of
from phonespot.search.term import Term
from phonespot.tools.training.text_words import is_said

_FEWEST_LETTERS = 3
_PHRASES_PER_WORD = 0.15


class Recording(NamedTuple):
    words: list[str]
    samples: Floats
    lattice: Lattice

    def says(self, query: str) -> bool:
        return is_said(query, self.words)


class Trials(NamedTuple):
    """One row for each query and recording that it matches: the likeliest match there."""

    features: dict[str, Doubles]
    is_right: np.ndarray
    query: np.ndarray  # its number
    spoken: list[int]  # in how many recordings each query is said


def words_of(text: str) -> list[str]:
    return re.findall(r"[^\W_]+(?:'[^\W_]+)*", text.lower().replace("’", "'"))


def choose_queries(recordings: list[Recording], count: int) -> list[str]:
    """Words, and some pairs of words, that are said in the recordings; by hash order."""

    def first(queries: set[str], count: float) -> list[str]:
        return sorted(queries, key=lambda query: zlib.crc32(query.encode()))[: round(count)]

    words = {w for r in recordings for w in r.words if len(w) >= _FEWEST_LETTERS and w.isalpha()}
    pairs = {
        f"{one} {two}"
        for recording in recordings
        for one, two in zip(recording.words, recording.words[1:], strict=False)
        if one in words and two in words
    }
    return first(words, count) + first(pairs, count * _PHRASES_PER_WORD)


def as_segment(profile: Profile, recordings: list[Recording]) -> Segment:
    parts = [Part(Extent(Stream(n, str(n))), r.lattice) for n, r in enumerate(recordings)]
    return Segment.of(profile, parts, with_postings=False)


def _best_by_recording(segment: Segment, query: str) -> tuple[np.ndarray, dict[str, Doubles]]:
    profile, lattice = segment.profile, segment.lattice
    ranges = segment.ranges(np.ones(len(segment.windows), bool))
    nodes, features = [], []
    for variant in Term(query).pronunciations(profile.language):
        matches = match_lattice(lattice.nodes, lattice.arcs, ranges, pattern_of(variant, profile))
        nodes.append(matches[:, FIRST_NODE])
        features.append(match_features(matches, variant))
    every = joined(features)
    order = np.argsort(-probabilities(every, profile.calibration), kind="stable")
    recordings, best = np.unique(segment.parts_at(np.concatenate(nodes))[order], return_index=True)
    return recordings, {name: values[order[best]] for name, values in every.items()}


def joined(features: list[dict[str, Doubles]]) -> dict[str, Doubles]:
    return {name: np.concatenate([each[name] for each in features]) for name in features[0]}


def run_trials(profile: Profile, recordings: list[Recording], queries: list[str]) -> Trials:
    segment = as_segment(profile, recordings)
    features, is_right, numbers, spoken = [], [], [], []
    for number, query in enumerate(queries):
        says = np.array([recording.says(query) for recording in recordings])
        matched, best = _best_by_recording(segment, query)
        features.append(best)
        is_right.append(says[matched])
        numbers.append(np.full(len(matched), number))
        spoken.append(int(says.sum()))
    return Trials(joined(features), np.concatenate(is_right), np.concatenate(numbers), spoken)


def mean_average_precision(trials: Trials, weights: dict[str, float]) -> float:
    scores = probabilities(trials.features, weights)

    def each_query() -> Iterator[float]:
        for number, spoken in enumerate(trials.spoken):
            own = trials.query == number
            ranks = 1 + np.flatnonzero(trials.is_right[own][np.argsort(-scores[own])])
            yield float((np.arange(1, len(ranks) + 1) / ranks).sum() / spoken)

    return float(np.mean(list(each_query())))
