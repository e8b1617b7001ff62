"""What a query costs in a large archive, and what it misses.

python -m phonespot.tools.benchmarks.scale WORK DATA [SET INDEX]...
"""

import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, TypeVar

import numpy as np
import typer

from phonespot.errors import PhonespotError
from phonespot.index.snapshot import read_index
from phonespot.models import DEFAULT_LANGUAGE
from phonespot.models.pack import Pack, language_folder
from phonespot.tools.benchmarks.archive import Archive
from phonespot.tools.benchmarks.archive_scans import (
    DEFAULT,
    FULL_SCAN,
    ROUGH_SCAN,
    Keyword,
    Outcome,
    outcomes,
    shared_hits,
)
from phonespot.tools.benchmarks.archive_truth import KnownSet, Truth
from phonespot.tools.benchmarks.filler import Filler
from phonespot.tools.benchmarks.other_speech import other_speech
from phonespot.tools.benchmarks.query_cost import cold_seconds, warm_cost
from phonespot.tools.evaluation.markdown import table
from phonespot.tools.evaluation.reference import EvaluationError

_HOURS = [100.0, 1000.0]
_PRACTICE_ONE_IN = 6  # of the other speech; the rest becomes filler
_MEGABYTE = 1e6

_Item = TypeVar("_Item")


def _spread(items: Sequence[_Item], count: int) -> list[_Item]:
    count = min(count, len(items))
    return [items[(2 * number + 1) * len(items) // (2 * count)] for number in range(count)]


def _milliseconds(seconds: float | np.floating) -> str:
    return f"{seconds * 1000:,.0f}"


def _costs(index: Path, words: list[str], cold: int) -> tuple[dict[str, str], dict[str, float]]:
    """A column of the first table, and each keyword's time."""
    status, cost = read_index(index).status(), warm_cost(index, words)
    column = {
        "segments": str(status.segments),
        "MB an hour": f"{status.bytes / _MEGABYTE / status.seconds * 3600:.2f}",
        "opening, ms": _milliseconds(cost.opening),
        f"median of {len(words)} queries, ms": _milliseconds(np.median(cost.queries)),
        "99th percentile, ms": _milliseconds(np.percentile(cost.queries, 99)),
        "private memory, MB": f"{cost.private_bytes / _MEGABYTE:.0f}",
    }
    if cold:
        seconds = cold_seconds(index, _spread(words, cold))
        column[f"opening and a query, cold: median of {len(seconds)}, ms"] = _milliseconds(
            np.median(seconds)
        )
    return column, dict(zip(words, cost.queries, strict=True))


def _against(name: str, scans: dict[str, float], own: dict[str, float]) -> dict[str, str]:
    scan, search = (np.median([each[word] for word in scans]) for each in (scans, own))
    return {
        f"{name}: median of {len(scans)}, ms": _milliseconds(scan),
        f"{name} against the search of the same keywords": f"{scan / search:.1f}",
    }


def _comparison(title: str, own: Sequence[Outcome], scan: Sequence[Outcome]) -> list[str]:
    found, best = (np.mean([each.precision for each in side]) for side in (own, scan))
    kept = [
        shared_hits(one.accepted, other.accepted) / len(other.accepted)
        for one, other in zip(own, scan, strict=True)
        if len(other.accepted)
    ]
    shares = [f"{found / best:.1%}" if best else "-", f"{np.mean(kept):.1%}" if kept else "-"]
    return [title, str(len(own)), f"{found:.4f}", f"{best:.4f}", *shares]


def _by_set(
    size: str, keywords: Sequence[Keyword], own: Sequence[Outcome], scan: Sequence[Outcome]
) -> Iterator[list[str]]:
    for name in dict.fromkeys(each.name for each, _ in keywords):
        chosen = [number for number, (each, _) in enumerate(keywords) if each.name == name]
        sides = ([side[number] for number in chosen] for side in (own, scan))
        yield _comparison(f"{size}, `{name}`: search against rough scan", *sides)


def report(
    indexes: dict[str, Path],
    truth: Truth,
    keywords: list[Keyword],
    scans: int,
    cold: int,
    accuracy: bool,
) -> str:
    columns, rows, words = [], list[list[str]](), [word for _, word in keywords]
    few = _spread(range(len(keywords)), scans)
    roughly_scanned = range(len(keywords)) if accuracy else few
    for size, index in indexes.items():
        print(f"{size}: searching", file=sys.stderr)
        column, seconds = _costs(index, words, cold)
        print(f"{size}: scanning", file=sys.stderr)
        full = list(outcomes(index, truth, FULL_SCAN, [keywords[n] for n in few]))
        rough = list(outcomes(index, truth, ROUGH_SCAN, [keywords[n] for n in roughly_scanned]))
        for name, numbers, found in ("full", few, full), ("rough", roughly_scanned, rough):
            if found:
                times = {words[n]: each.seconds for n, each in zip(numbers, found, strict=True)}
                column |= _against(f"{name} scan", times, seconds)
        columns.append(column)
        if accuracy:
            rows += _by_set(size, keywords, list(outcomes(index, truth, DEFAULT, keywords)), rough)
        if accuracy and few:
            title = f"{size}: rough scan against full scan"
            rows.append(_comparison(title, [rough[number] for number in few], full))

    costs = table(["", *indexes], [[name, *(c[name] for c in columns)] for name in columns[0]])
    header = ["", "keywords", "MAP", "the scan's MAP", "share of it", "share of its yes hits"]
    return f"{costs}\n\n{table(header, rows)}" if rows else costs


def main(
    work: Annotated[Path, typer.Argument(help="Keeps the archives: 1.4 GB for 1,000 hours.")],
    data: Annotated[Path, typer.Argument(help="Corpora from `tools.training.corpus`.")],
    folders: Annotated[
        list[Path] | None,
        typer.Argument(help="A set, then the index of its audio. With none, practice speech."),
    ] = None,
    hours: Annotated[list[float], typer.Option(min=0.1, help="An archive's size.")] = _HOURS,
    speech: Annotated[float, typer.Option(min=0.01, help="Hours of DATA to recognise.")] = 8,
    keywords: Annotated[str, typer.Option(help="Each set's list.")] = "keywords.txt",
    every: Annotated[int, typer.Option(min=1, help="Take each Nth keyword.")] = 1,
    scans: Annotated[int, typer.Option(min=0, help="Keywords for the full scan.")] = 10,
    cold: Annotated[int, typer.Option(min=0, help="Keywords for a cold page cache.")] = 5,
    accuracy: Annotated[bool, typer.Option(help="Scan for every keyword, to compare MAP.")] = True,
) -> None:
    """Prints Markdown tables."""
    folders = folders or []
    if len(folders) % 2:
        raise typer.BadParameter("give each set's folder, then its index")
    try:
        snapshots = [read_index(index) for index in folders[1::2]]
        sets = [
            KnownSet.indexed(f, s, keywords) for f, s in zip(folders[::2], snapshots, strict=True)
        ]
        profiles = {each.profile.name: each.profile for s in snapshots for each in s.segments}
        if len(profiles) > 1:
            raise EvaluationError("the sets were indexed by different packs; index them again")
        (profile,) = profiles.values() or [Pack(language_folder(DEFAULT_LANGUAGE)).profile]
        work.mkdir(parents=True, exist_ok=True)
        heard = other_speech(profile, data, speech, work)
        split = len(heard) // _PRACTICE_ONE_IN
        sets, sources = sets or [KnownSet.practice(heard[:split], profile)], heard[split:]
        filler = Filler([each.lattice for each in sources], profile)
        archive = Archive(work, profile, filler, [part for each in sets for part in each.parts])
        name = "-".join(each.name for each in sets)
        indexes = {f"{size:,g} h": archive.index(name, size) for size in hours}
        chosen = [(each, word) for each in sets for word in each.reference.keywords[::every]]
        print(report(indexes, Truth(archive, sets, sources), chosen, scans, cold, accuracy))
    except PhonespotError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    typer.run(main)
