"""Fit the weights of search/recheck/weighing.py, on held-out speech over simulated phone lines.

python -m phonespot.tools.training.recheck_weights DATA SOUNDS WORK

WORK keeps the recordings, their index and what the heavier model heard, so a run after a change of
pack is cheap. It rewrites the weights' file.
"""

import json
import zlib
from pathlib import Path

import numpy as np
import soundfile
import soxr
import typer

from phonespot.audio.samples import SAMPLE_RATE, whole_samples
from phonespot.engine.rechecking import Rechecker
from phonespot.engine.view import FolderReader
from phonespot.local import Index
from phonespot.models.pack import language_folder
from phonespot.models.pronunciation import Pronouncer
from phonespot.search.hits import extent_of
from phonespot.search.methods import DEFAULT_METHOD, method_named
from phonespot.search.methods.word_lattice import word_model
from phonespot.search.recheck.hearing import Spot
from phonespot.search.recheck.stage import doubtful, spot_of
from phonespot.search.recheck.weighing import WEIGHTS_FILE, features_of, log_odds, needs_contest
from phonespot.search.scope import Scope
from phonespot.search.searcher import find
from phonespot.search.term import Term
from phonespot.tools.training.batches import Backgrounds, held_out_examples, open_corpora
from phonespot.tools.training.degrade import USUAL, degrade
from phonespot.tools.training.logistic import fit_logistic
from phonespot.tools.training.near_misses import scorer_queries
from phonespot.tools.training.targets import Labeller
from phonespot.tools.training.text_words import is_said
from phonespot.tools.training.trials import words_of

# Usual lines, since our network was trained on the hard ones and Whisper was not.
_HURRY = 1.0, 1.2
_PACKET = SAMPLE_RATE // 50
_LONGEST = 16 * SAMPLE_RATE


def write_recordings(data: Path, sounds: Path, folder: Path, count: int) -> None:
    examples = held_out_examples(open_corpora(data), Labeller(Pronouncer(language_folder("en"))))
    backgrounds, rng = Backgrounds(open_corpora(sounds), examples), np.random.default_rng(0)
    short = {each.utterance.text: each for each in examples if each.utterance.length <= _LONGEST}
    folder.mkdir(parents=True)
    for number, text in enumerate(
        sorted(short, key=lambda text: zlib.crc32(text.encode()))[:count]
    ):
        said = soxr.resample(short[text].samples(), SAMPLE_RATE * rng.uniform(*_HURRY), SAMPLE_RATE)
        heard = degrade(rng, np.pad(said, (0, -len(said) % _PACKET)), backgrounds, USUAL)
        soundfile.write(folder / f"{number}.wav", whole_samples(heard), SAMPLE_RATE)
        (folder / f"{number}.txt").write_text(text, "utf-8")


def trials(work: Path, queries: int, model: str | None) -> list[tuple[dict[str, float], bool]]:
    """For the best match of each query in each recording: its features, and if it is right."""
    said = {path.stem: words_of(path.read_text("utf-8")) for path in work.glob("audio/*.txt")}
    view, method = FolderReader(work / "index").view(), method_named(DEFAULT_METHOD)
    regions, matches = Scope().regions(view.snapshot), list[tuple[Spot, str, float, bool]]()
    for query in scorer_queries(list(said.values()), word_model("en"), queries):
        found = np.sort(find(Term(query), regions, method), order="score")[::-1]
        found = found[np.unique(found["serial"], return_index=True)[1]]
        for row in found[doubtful(found, is_by_call=True)]:
            name, score = Path(extent_of(row, regions).stream.name).stem, float(row["score"])
            matches.append((spot_of(row, regions), query, score, is_said(query, said[name])))
    hearing = Rechecker(work / "index", model).hearing(lambda: view.catalogue)
    rows = []
    for spot, query, score, is_right in sorted(matches):  # so that each window is encoded once
        term = Term(query)
        opinion = hearing.opinion(query, spot, needs_contest(term, "en", score))
        if features := features_of(term, "en", opinion):
            rows.append(({"lattice": log_odds(score)} | features, is_right))
    return rows


def fitted(rows: list[dict[str, float]], is_right: np.ndarray) -> dict[str, float]:
    """Without the bias that the lattice's scores need here: few minutes make any match likelier."""
    names = dict.fromkeys(name for row in rows for name in row)
    features = {name: np.array([row.get(name, 0) for row in rows], float) for name in names}
    bias = fit_logistic({"bias": np.ones(len(rows))}, is_right, known=features["lattice"])["bias"]
    weights = fit_logistic(features, is_right)
    for name in ("heard", "unheard"):
        weights[name] -= bias * weights["lattice"]
    return {name: round(weight, 3) for name, weight in weights.items()}


def main(
    data: Path,
    sounds: Path,
    work: Path,
    recordings: int = 300,
    queries: int = 400,
    model: str | None = None,
) -> None:
    """Prints the weights too."""
    if not (work / "audio").exists():
        write_recordings(data, sounds, work / "audio", recordings)
    with Index(work / "index") as index:
        index.add(work / "audio", upgrade=True)
    rows, is_right = zip(*trials(work, queries, model), strict=True)
    print(f"{len(rows)} matches, {sum(is_right)} right")
    weights = json.dumps(fitted(list(rows), np.array(is_right)), indent=2, sort_keys=True)
    WEIGHTS_FILE.write_text(f"{weights}\n")
    print(weights)


if __name__ == "__main__":
    typer.run(main)
