"""A set's figures without the recheck and with it, beside transcripts, and the CPU of a query.

python -m phonespot.tools.benchmarks.recheck accuracy SET INDEX [--texts FILE]... [--alone]
python -m phonespot.tools.benchmarks.recheck cpu SET INDEX [--every N]
python -m phonespot.tools.benchmarks.recheck transcribe INDEX FILE

INDEX holds the set's audio. A FILE is from `transcribe` or from `whisper_peer`.
"""

import json
import shutil
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from enum import StrEnum
from itertools import chain
from pathlib import Path
from statistics import mean, median
from typing import Annotated

import typer

from phonespot.engine.rechecking import Rechecker
from phonespot.engine.view import FolderReader
from phonespot.local import Index
from phonespot.recordings.notes import NOTES
from phonespot.records.requests import Search
from phonespot.records.results import Hit, SearchResult
from phonespot.search.methods.word_lattice import word_model
from phonespot.search.recheck.hearing import Spot
from phonespot.search.recheck.rivals import text_of
from phonespot.tools.benchmarks.false_hits import Answers, in_transcripts, unsaid_words
from phonespot.tools.evaluation.markdown import table
from phonespot.tools.evaluation.metrics import measure
from phonespot.tools.evaluation.reference import EvaluationError, Reference
from phonespot.tools.evaluation.searching import HITS_PER_KEYWORD
from phonespot.tools.evaluation.set_folder import read_set
from phonespot.tools.training.near_misses import first

_UNSAID, _MOST_UNLISTED, _FEWEST_LETTERS = 300, 100, 5

app = typer.Typer()


class Keywords(StrEnum):
    LONG = "long"
    SHORT = "short"
    UNLISTED = "unlisted"  # said, and outside the word model's lexicon
    UNSAID = "unsaid"


def _with_keywords(folder: Path, kind: Keywords) -> Reference:
    reference = read_set(folder, folder / "keywords-short.txt" if kind is Keywords.SHORT else None)
    if kind is Keywords.UNSAID:
        return replace(reference, keywords=unsaid_words(reference, _UNSAID))
    if kind is Keywords.UNLISTED:
        model = word_model("en")
        listed = set(map(model.spelling, range(1, len(model.rarities))))
        said = {word for each in reference.transcripts for word in each.words or ()} - listed
        plain = (word for word in said if len(word) >= _FEWEST_LETTERS and word.isalpha())
        return replace(reference, keywords=first(plain, _MOST_UNLISTED))
    return reference


def hits_of(index: Index, keywords: Iterable[str], recheck: bool) -> list[Hit]:
    """Raises if a match could not be rechecked, for any cause but the budget."""
    hits = []
    for keyword in keywords:
        request = Search(keyword, HITS_PER_KEYWORD, all=True, context=False, recheck=recheck)
        found = index.ask(request, SearchResult)
        for warning, code in found.warning_codes.items():
            if code == "not_rechecked":
                raise EvaluationError(f"{keyword}: {warning}")
        hits += found.hits
    return hits


@contextmanager
def _without_notes(index: Path) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as scratch:
        notes = shutil.ignore_patterns(f"*.{NOTES}")
        yield shutil.copytree(index, Path(scratch, "index"), ignore=notes)


def _rechecked_afresh(index: Path, keywords: Iterable[str], model: str | None) -> list[Hit]:
    with _without_notes(index) as copy:
        return hits_of(Index(copy, recheck_model=model), keywords, True)


def _transcripts(index: Path, model: str | None) -> dict[str, str]:
    view, texts = FolderReader(index).view(), {}
    hearing = Rechecker(index, model).hearing(lambda: view.catalogue)
    for channel in view.snapshot.channels():
        passages = hearing.passages(
            Spot(channel.call, channel.number, channel.language, *channel.held)
        )
        texts[channel.stream] = " ".join(text_of(words) for _, words in passages)
    return texts


@app.command()
def accuracy(
    folder: Path,
    index: Path,
    keywords: list[Keywords] | None = None,
    texts: list[Path] | None = None,
    model: str | None = None,
    alone: Annotated[bool, typer.Option(help="Also each keyword with nothing cached.")] = False,
) -> None:
    """Prints a Markdown table. False hits are for each keyword and hour.

    Each kind of keyword starts with nothing cached, and its keywords go in turn.
    """
    rows = []
    for kind in keywords or Keywords:
        reference = _with_keywords(folder, kind)
        systems = {
            "phonespot": hits_of(Index(index), reference.keywords, False),
            "recheck": _rechecked_afresh(index, reference.keywords, model),
        }
        if alone:
            each = (_rechecked_afresh(index, [keyword], model) for keyword in reference.keywords)
            systems["recheck, each alone"] = [*chain.from_iterable(each)]
        systems |= {file.stem: in_transcripts(reference, file) for file in texts or []}
        for system, hits in systems.items():
            figures, false = measure(reference, hits), Answers.of(reference, hits).false_rate
            shown = figures.map, figures.precision, figures.recall, figures.f1
            cells = (f"{x:.3f}" if x else "-" for x in shown)
            rows.append([f"{len(reference.keywords)} {kind}", system, *cells, f"{false:.3f}"])
    print(table(["keywords", "system", "MAP", "precision", "recall", "F1", "false hits"], rows))


@app.command()
def cpu(folder: Path, index: Path, every: int = 1, model: str | None = None) -> None:
    """Of the first keyword of each EVERY, each with nothing cached, and of transcribing the set.

    The model is loaded already.
    """
    keywords, seconds, counts = read_set(folder, None).keywords[::every], [], []
    for keyword in [keywords[-1], *keywords]:
        with _without_notes(index) as copy:
            archive, began = Index(copy, recheck_model=model), time.process_time()
            hits = hits_of(archive, [keyword], True)
            seconds.append(time.process_time() - began)
            counts.append(sum(bool(hit.rechecked) for hit in hits))
    with _without_notes(index) as copy:
        began = time.process_time()
        _transcripts(copy, model)
        whole, usual = time.process_time() - began, median(seconds[1:])
    row = len(keywords), median(counts[1:]), usual, mean(seconds[1:]), whole, whole / usual
    header = ["keywords", "median matches rechecked", "median CPU seconds", "mean"]
    print(table([*header, "transcribing", "so median queries"], [[f"{x:.3g}" for x in row]]))


@app.command()
def transcribe(index: Path, output: Path, model: str | None = None) -> None:
    """Writes all that the recheck's model hears, in the recheck's own windows."""
    output.write_text(json.dumps(_transcripts(index, model)))


if __name__ == "__main__":
    app()
