"""Every method and threshold rule, and each paper's claim.

python -m phonespot.tools.benchmarks.methods SET INDEX [SET INDEX]...
"""

import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import typer

from phonespot.errors import PhonespotError
from phonespot.index.snapshot import read_index
from phonespot.search.methods import DEFAULT_METHOD, METHOD_NAMES
from phonespot.tools.benchmarks.method_claims import method_claims, spoken_claims, threshold_claims
from phonespot.tools.benchmarks.method_runs import IndexedSet, Run, run_method
from phonespot.tools.evaluation.markdown import table
from phonespot.tools.evaluation.set_folder import read_set

_RULES = ("twv", "mixture", "0.5")
_EVERYWHERE = (*METHOD_NAMES, "match:rescored=0", "onebest:costs=unit")
# To save time, these run only on request, and on sets with word times.
_VARIANTS = ("lattice:degree=1", "lattice:strong=100", "confusion:edits=none")
_MEGABYTE = 1e6


def _shown(*values: float | None) -> str:
    return "-" if None in values else " / ".join(f"{value:.3f}" for value in values)


def _row(name: str, run: Run) -> list[str]:
    by_rule = [run.figures(rule) for rule in _RULES]
    ranking = by_rule[0]
    return [
        f"`{name}`",
        run.of.name,
        *map(_shown, (ranking.map, ranking.max_f, ranking.fom, ranking.mtwv)),
        _shown(*(figures.f1 for figures in by_rule)),
        _shown(*(figures.atwv for figures in by_rule)),
        f"{run.median_seconds * 1000:.0f}",
        f"{run.slowest_seconds:.2f}",
        f"{run.of.bytes / _MEGABYTE:.1f} + {run.cached_bytes / _MEGABYTE:.0f}",
    ]


def _claim_rows(indexed: IndexedSet, runs: Mapping[str, Run]) -> Iterator[str]:
    claims = [*method_claims(runs), *threshold_claims(runs[DEFAULT_METHOD])]
    if indexed.reference.is_timed:
        claims += spoken_claims(indexed)
    for text, figures, holds in claims:
        yield f"| {text} | {indexed.name} | {figures} | {'holds' if holds else '**fails**'} |"


def report(sets: Sequence[IndexedSet], with_variants: bool) -> str:
    rows, claims = [], ["| claim | set | figures | verdict |", "| --- | --- | --- | --- |"]
    for indexed in sets:
        runs = {}
        variants = _VARIANTS if with_variants and indexed.reference.is_timed else ()
        for name in sorted(_EVERYWHERE + variants, key=_place):
            print(f"{indexed.name}: {name}", file=sys.stderr)
            runs[name] = run_method(name, indexed)
            rows.append(_row(name, runs[name]))
        claims += _claim_rows(indexed, runs)
    rules = " / ".join(_RULES)
    header = ["method", "set", "MAP", "max F", "FOM", "MTWV", f"F1: {rules}", f"ATWV: {rules}"]
    costs = ["median, ms", "slowest, s", "index + cache, MB"]
    sizes = "; ".join(
        f"`{each.name}`: {each.seconds / 3600:.1f} h, {len(each.terms)} keywords, "
        f"pack {each.profile.name}"
        for each in sets
    )
    return "\n\n".join([f"{sizes}.", table(header + costs, rows), "\n".join(claims)])


def _place(name: str) -> int:
    return METHOD_NAMES.index(name.partition(":")[0])


def main(
    folders: list[Path],
    every: int = typer.Option(1, min=1, help="Take each Nth keyword."),
    variants: bool = typer.Option(False, help="Add rows for the papers' own settings."),
) -> None:
    """FOLDERS are pairs: a set, then the index of its audio."""
    if len(folders) % 2:
        raise typer.BadParameter("give each set's folder, then its index")
    try:
        sets = []
        for folder, index in zip(folders[::2], folders[1::2], strict=True):
            reference = read_set(folder)
            reference = replace(reference, keywords=reference.keywords[::every])
            sets.append(IndexedSet(folder, reference, read_index(index)))
        print(report(sets, variants))
    except PhonespotError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    typer.run(main)
