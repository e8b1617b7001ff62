"""Fit the score scale of each search method but the default, on held-out speech."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from phonespot.audio.samples import SAMPLE_RATE
from phonespot.index.snapshot import Snapshot
from phonespot.kernels.jit import Doubles
from phonespot.models.pack import Pack
from phonespot.models.profile import Profile
from phonespot.recognition.recogniser import recognise_clip
from phonespot.search.methods import DEFAULT_METHOD, METHOD_NAMES, method_named
from phonespot.search.methods.costed import COST, FIRST_NODE, PHONES, Costed, Matches
from phonespot.search.methods.example import EXAMPLE_METHODS, Example, example_matches
from phonespot.search.methods.scales import FEATURES, cost_features
from phonespot.search.scope import Region, Scope
from phonespot.search.searcher import find
from phonespot.search.term import Term
from phonespot.tools.training.logistic import fit_logistic
from phonespot.tools.training.trials import Recording, as_segment

_FEWEST_RIGHT = 20  # a scale with fewer right answers to learn from keeps its default
_EXAMPLE_LETTERS = 5
_EXAMPLE_MARGIN = 0.04  # seconds of audio on each side of the word


class Outcome(NamedTuple):
    """One search: the cheapest match in each recording that has any."""

    scale: str
    costs: Doubles
    phones: Doubles
    is_right: np.ndarray
    spoken: int  # in how many recordings the query is said


class Clip(NamedTuple):
    word: str
    recording: int
    example: Example


def as_regions(profile: Profile, recordings: list[Recording]) -> list[Region]:
    return Scope().regions(Snapshot([as_segment(profile, recordings)], [], []))


def _outcome(
    found: Iterable[Matches], regions: list[Region], says: np.ndarray, without: int = -1
) -> Outcome:
    ((_, scale, rows),) = found
    rows = rows[np.argsort(rows[:, COST], kind="stable")]
    parts = regions[0].segment.parts_at(rows[:, FIRST_NODE].astype(np.int64))
    matched, best = np.unique(parts, return_index=True)
    matched, best = matched[matched != without], best[matched != without]
    spoken = int(says.sum()) - (without >= 0)
    return Outcome(scale, rows[best, COST], rows[best, PHONES], says[matched], spoken)


def _sayers(recordings: list[Recording], query: str) -> np.ndarray:
    return np.array([recording.says(query) for recording in recordings])


def text_outcomes(
    names: Iterable[str], regions: list[Region], recordings: list[Recording], queries: list[str]
) -> Iterator[Outcome]:
    terms = [(Term(query), _sayers(recordings, query)) for query in queries]
    for method in map(method_named, names):
        assert isinstance(method, Costed)
        for term, says in terms:
            yield _outcome(method.matches(term, regions), regions, says)


def cut_clips(pack: Pack, regions: list[Region], recordings: list[Recording]) -> Iterator[Clip]:
    """Each word said in several recordings, cut from the first where a text search places it."""
    sayers = defaultdict(list)
    for number, recording in enumerate(recordings):
        for word in dict.fromkeys(recording.words):
            if len(word) >= _EXAMPLE_LETTERS and word.isalpha():
                sayers[word].append(number)
    for word, (number, *others) in sayers.items():
        if others:
            hits = find(Term(word), regions, method_named(DEFAULT_METHOD))
            for hit in np.sort(hits[hits["part"] == number], order="score")[-1:]:
                first = max(0, round((hit["start"] - _EXAMPLE_MARGIN) * SAMPLE_RATE))
                end = round((hit["end"] + _EXAMPLE_MARGIN) * SAMPLE_RATE)
                lattice = recognise_clip(pack, recordings[number].samples[first:end])
                if lattice.best_labels():
                    yield Clip(word, number, Example(lattice, regions[0].segment.profile))


def example_outcomes(
    names: Iterable[str], regions: list[Region], recordings: list[Recording], clips: list[Clip]
) -> Iterator[Outcome]:
    for name in names:
        for word, number, example in clips:
            found = example_matches(example, regions, name)
            yield _outcome(found, regions, _sayers(recordings, word), without=number)


def fit_scale(costs: Doubles, phones: Doubles, is_right: np.ndarray) -> dict[str, float]:
    """Bounded, so that a dearer match never scores higher."""
    of_cost = [name for name in FEATURES if "cost" in name]
    return fit_logistic(cost_features(costs, phones), is_right, never_positive=of_cost)


def fit_scales(outcomes: Iterable[Outcome]) -> dict[str, dict[str, float]]:
    by_scale = defaultdict(list)
    for outcome in outcomes:
        by_scale[outcome.scale].append((outcome.costs, outcome.phones, outcome.is_right))
    joined = {
        name: list(map(np.concatenate, zip(*rows, strict=True))) for name, rows in by_scale.items()
    }
    return {
        name: fit_scale(*each) for name, each in joined.items() if each[2].sum() >= _FEWEST_RIGHT
    }


def estimate_scales(
    pack: Pack, profile: Profile, recordings: list[Recording], queries: list[str]
) -> dict[str, dict[str, float]]:
    regions = as_regions(profile, recordings)
    names = [name for name in METHOD_NAMES if name != DEFAULT_METHOD]
    clips = list(cut_clips(pack, regions, recordings))
    texts = fit_scales(text_outcomes(names, regions, recordings, queries))
    return texts | fit_scales(example_outcomes(EXAMPLE_METHODS, regions, recordings, clips))
