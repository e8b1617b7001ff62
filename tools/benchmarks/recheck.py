"""A set's figures without the recheck and with it, and the CPU that a query takes.

python -m phonespot.tools.benchmarks.recheck SET INDEX [--keywords FILE] [--every N]

INDEX holds the set's audio. Delete its folder `recordings` first, or the CPU is that of the cache.
"""

import time
from dataclasses import replace
from pathlib import Path
from statistics import median

import typer

from phonespot.defaults import RECHECK_MODEL
from phonespot.local import Index
from phonespot.records.results import Hit
from phonespot.tools.evaluation.markdown import table
from phonespot.tools.evaluation.metrics import measure
from phonespot.tools.evaluation.searching import HITS_PER_KEYWORD
from phonespot.tools.evaluation.set_folder import read_set


def main(
    folder: Path,
    index: Path,
    keywords: Path | None = None,
    every: int = 1,
    model: str = RECHECK_MODEL,
    budget: int | None = None,
) -> None:
    """Searches for the first keyword of each EVERY, and prints a Markdown table."""
    whole, rows = read_set(folder, keywords), []
    reference, archive = (
        replace(whole, keywords=whole.keywords[::every]),
        Index(index, recheck_model=model),
    )
    for recheck in (False, True):
        hits, seconds, counts = list[Hit](), [], []
        for keyword in reference.keywords:
            began = time.process_time()
            found = archive.search(
                keyword, limit=HITS_PER_KEYWORD, all=True, recheck=recheck, recheck_budget=budget
            )
            seconds.append(time.process_time() - began)
            counts.append(sum(bool(hit.rechecked) for hit in found.hits))
            hits += found.hits
        figures = measure(reference, hits)
        accuracy = f"{figures.map:.3f}", f"{figures.f1:.3f}"
        rows.append([str(recheck), *accuracy, f"{median(counts):g}", f"{median(seconds):.2f}"])
    print(table(["recheck", "MAP", "F1", "median matches rechecked", "median CPU seconds"], rows))


if __name__ == "__main__":
    typer.run(main)
