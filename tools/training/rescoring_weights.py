"""Fit the weights with which a match and its rival words give one probability.

python -m phonespot.tools.training.rescoring_weights DATA SOUNDS PACK

`build_pack` does this too. Run it alone when only the word model has changed.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import soxr
import typer
from msgspec.structs import replace

from phonespot.audio.samples import SAMPLE_RATE
from phonespot.kernels.jit import Doubles
from phonespot.models.pack import MANIFEST_FILE, Pack
from phonespot.models.profile import Profile
from phonespot.models.pronunciation import Pronouncer
from phonespot.recognition.recogniser import recognise
from phonespot.search.detections import occurrences
from phonespot.search.methods.match import match_term
from phonespot.search.methods.word_lattice import word_model
from phonespot.search.rescoring import rescoring_features
from phonespot.search.rivals import Contender
from phonespot.search.scope import Region
from phonespot.search.surroundings import spots_of
from phonespot.search.term import Term
from phonespot.tools.training.batches import Backgrounds, held_out_examples, open_corpora
from phonespot.tools.training.degrade import degrade
from phonespot.tools.training.derived_pack import write_manifest
from phonespot.tools.training.fitting import hear
from phonespot.tools.training.logistic import fit_logistic
from phonespot.tools.training.method_scales import as_regions
from phonespot.tools.training.near_misses import scorer_queries
from phonespot.tools.training.targets import Labeller
from phonespot.tools.training.trials import Recording, joined

QUERIES = 800
# Hurried by so much, and over a phone line, read speech has as many wrong phones as real calls.
_HURRY = 1.1, 1.25
# Of each query: all matches down to this score, but no fewer and no more than so many.
_LOWEST, _FEWEST, _MOST = 0.01, 6, 45


class _Candidates(NamedTuple):
    features: dict[str, Doubles]
    is_right: np.ndarray
    surplus: Doubles  # the log of how much more often the query is said than its score presumes


def _conditions(pack: Pack, heard: list[Recording], backgrounds: Backgrounds) -> list[Recording]:
    """Each recording as it was heard, clean, and hurried over another line."""
    rng, every = np.random.default_rng(1), list(heard)
    for recording in heard:
        hurried = soxr.resample(recording.samples, SAMPLE_RATE * rng.uniform(*_HURRY), SAMPLE_RATE)
        hurried = degrade(rng, np.pad(hurried, (0, -len(hurried) % pack.framing.step)), backgrounds)
        every += [
            recording._replace(lattice=recognise(pack, s)) for s in (recording.samples, hurried)
        ]
    return every


def _candidates(
    term: Term, regions: list[Region], says: np.ndarray, least: int
) -> _Candidates | None:
    """The best match in each recording. A query that is never said counts as said `least` times."""
    found = np.sort(occurrences(match_term(term, regions), regions), order="score")[::-1]
    found = found[np.sort(np.unique(found["part"], return_index=True)[1])]
    found = found[: np.clip((found["score"] >= _LOWEST).sum(), _FEWEST, _MOST)]
    language = regions[0].segment.profile.language
    contender = Contender(term, language)
    if not len(found):
        return None
    surplus = np.log(max(says.sum(), least) / (contender.rate * regions[0].seconds / 3600))
    matches = zip(found["score"].tolist(), spots_of(found, regions), strict=True)
    rows = [rescoring_features(score, contender, spot) for score, spot in matches]
    features = {name: np.array([row[name] for row in rows], float) for name in rows[0]}
    return _Candidates(features, says[found["part"]], np.full(len(found), surplus))


def fit_rivals(
    pack: Pack, profile: Profile, heard: list[Recording], backgrounds: Backgrounds, queries: int
) -> dict[str, float]:
    """`heard` is speech that the network never trained on, over a phone line."""
    recordings = _conditions(pack, heard, backgrounds)
    regions, copies = as_regions(profile, recordings), len(recordings) // len(heard)
    kinds: dict[frozenset[str], list[_Candidates]] = {}  # words, and phrases
    for query in scorer_queries([r.words for r in heard], word_model(profile.language), queries):
        says = np.array([recording.says(query) for recording in recordings])
        if candidates := _candidates(Term(query), regions, says, copies):
            kinds.setdefault(frozenset(candidates.features), []).append(candidates)
    weights: dict[str, float] = {}
    for kind in kinds.values():
        features, is_right, surplus = zip(*kind, strict=True)
        known = np.concatenate(surplus)
        weights |= fit_logistic(joined(list(features)), np.concatenate(is_right), known=known)
    return weights


def main(data: Path, sounds: Path, pack: Path, queries: int = QUERIES) -> None:
    """Fit the pack in the folder PACK to the shipped word model of its language."""
    opened = Pack(pack)
    examples = held_out_examples(open_corpora(data), Labeller(Pronouncer(pack)))
    backgrounds = Backgrounds(open_corpora(sounds), examples)
    heard = hear(opened, examples, backgrounds).recordings
    rivals = fit_rivals(opened, opened.profile, heard, backgrounds, queries)
    profile = replace(opened.manifest.profile, rescoring={}, rivals=rivals)
    print(
        write_manifest(replace(opened.manifest, profile=profile), pack / MANIFEST_FILE).profile.name
    )


if __name__ == "__main__":
    typer.run(main)
