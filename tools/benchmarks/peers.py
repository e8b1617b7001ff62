"""phonespot beside the alternatives, on the same audio: accuracy, speed and memory.

python -m phonespot.tools.benchmarks.peers SET [--system NAME]... [--every N]
"""

import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated, NamedTuple

import msgspec
import typer

from phonespot.errors import PhonespotError
from phonespot.index.snapshot import read_index
from phonespot.records.requests import Search
from phonespot.records.results import Hit
from phonespot.tools.benchmarks.process_cost import Cost, run_on_one_core
from phonespot.tools.benchmarks.whisper_models import WHISPER_CACHE, converted_whisper
from phonespot.tools.evaluation.markdown import table
from phonespot.tools.evaluation.metrics import Figures, measure
from phonespot.tools.evaluation.reference import EvaluationError, Reference
from phonespot.tools.evaluation.searching import HITS_PER_KEYWORD, audio_files, search_set
from phonespot.tools.evaluation.set_folder import AUDIO_FOLDER, read_set

_MEGABYTE = 1e6


class System(StrEnum):
    PHONESPOT = "phonespot"
    WHISPER_TINY = "whisper-tiny"
    WHISPER_TINY_EN = "whisper-tiny.en"
    WHISPER_BASE = "whisper-base"
    WHISPER_BASE_EN = "whisper-base.en"
    MOONSHINE_TINY = "moonshine-tiny"
    POCKETSPHINX = "pocketsphinx"


class Outcome(NamedTuple):
    figures: Figures
    cost: Cost
    index_bytes: int | None = None


def every_nth(reference: Reference, step: int) -> Reference:
    """Some of the recordings, and the keywords that are said in them."""
    part = replace(reference, transcripts=reference.transcripts[::step])
    if not (said := [keyword for keyword in part.keywords if part.said_in(keyword)]):
        raise EvaluationError("no keyword is said in the recordings taken; take more of them")
    return replace(part, keywords=said)


def _linked_audio(reference: Reference, source: Path, folder: Path) -> Path:
    """A folder of just these recordings: a list of them could outgrow a command line."""
    for name, path in audio_files(reference, source).items():
        link = folder / (name if name.endswith(path.suffix) else name + path.suffix)
        link.parent.mkdir(parents=True, exist_ok=True)
        link.symlink_to(path.resolve())
    return folder


def _run(module: str, *arguments: str | Path) -> Cost:
    try:
        # -P: in a checkout, transformers would take our kernels/ for a package of that name.
        return run_on_one_core([sys.executable, "-P", "-m", module, *arguments])
    except subprocess.CalledProcessError as error:
        raise EvaluationError(f"{module} failed, for the reason above") from error


def _phonespot(reference: Reference, audio: Path, scratch: Path) -> Outcome:
    _run("phonespot.engine.warm_up")  # all kernels: only some recordings need the word pass
    index = scratch / "index"
    cost = _run("phonespot", "index", audio, "--index", index)
    found = search_set(reference, index, Search(limit=HITS_PER_KEYWORD, all=True))
    for fault in found.faults:
        print(fault, file=sys.stderr)
    return Outcome(measure(reference, found.hits), cost, read_index(index).bytes)


def _transcripts(reference: Reference, output: Path, peer: str, *arguments: Path) -> Outcome:
    from phonespot.tools.benchmarks.fuzzy_text import search_texts

    cost = _run(f"phonespot.tools.benchmarks.{peer}", *arguments, output)
    texts = msgspec.json.decode(output.read_bytes(), type=dict[str, str])
    return Outcome(measure(reference, search_texts(texts, reference.keywords)), cost)


def _pocketsphinx(
    reference: Reference, spotted: Sequence[str], audio: Path, scratch: Path
) -> Outcome:
    """Its time depends on how many keywords it spots, so it gets those that go unsaid too."""
    keywords, output = scratch / "keywords.txt", scratch / "hits.jsonl"
    keywords.write_text("\n".join(spotted), encoding="utf-8")
    cost = _run("phonespot.tools.benchmarks.sphinx_peer", keywords, audio, output)
    found, said = msgspec.json.Decoder(Hit).decode_lines(output.read_bytes()), reference.keywords
    hits = [hit for hit in found if hit.query in said]
    return Outcome(measure(reference, hits), cost)


def _outcome(
    system: System,
    reference: Reference,
    keywords: Sequence[str],
    audio: Path,
    scratch: Path,
    whisper_cache: Path,
    texts: Path | None,
) -> Outcome:
    if system is System.PHONESPOT:
        return _phonespot(reference, audio, scratch)
    if system is System.POCKETSPHINX:
        return _pocketsphinx(reference, keywords, audio, scratch)
    output = (texts or scratch) / f"{system}.json"
    if system is System.MOONSHINE_TINY:
        return _transcripts(reference, output, "moonshine_peer", audio)
    model = converted_whisper(system.removeprefix("whisper-"), whisper_cache)
    return _transcripts(reference, output, "whisper_peer", model, audio)


def comparison(outcomes: Mapping[System, Outcome], seconds: float) -> str:
    ours = outcomes.get(System.PHONESPOT)
    header = ["system", "MAP", "precision", "recall"]
    header += ["CPU seconds", "times real time", "CPU against phonespot"]
    rows = [
        [
            system.value,
            *(f"{each or 0:.3f}" for each in (figures.map, figures.precision, figures.recall)),
            f"{cost.cpu_seconds:.1f}",
            f"{seconds / cost.cpu_seconds:.1f}",
            f"{cost.cpu_seconds / ours.cost.cpu_seconds:.1f}" if ours else "-",
            f"{cost.peak_bytes / _MEGABYTE:.0f}",
            "-" if index_bytes is None else f"{index_bytes / _MEGABYTE * 3600 / seconds:.2f}",
        ]
        for system, (figures, cost, index_bytes) in outcomes.items()
    ]
    return table([*header, "peak memory (MB)", "index (MB an hour)"], rows)


def main(
    folder: Annotated[Path, typer.Argument(metavar="SET", help="As for `phonespot evaluate`.")],
    system: Annotated[
        list[System] | None, typer.Option(help="Run this one; may be repeated.", show_default="all")
    ] = None,
    every: Annotated[int, typer.Option(min=1, metavar="N", help="Take every Nth recording.")] = 1,
    keywords: Annotated[Path | None, typer.Option(help="Instead of the set's.")] = None,
    whisper_cache: Annotated[
        Path, typer.Option(help="Where converted Whisper models are kept.")
    ] = WHISPER_CACHE,
    texts: Annotated[
        Path | None, typer.Option(exists=True, file_okay=False, help="Keep transcripts here.")
    ] = None,
) -> None:
    """Run each system in a process of its own, on one core, and print a Markdown table."""
    whole = read_set(folder, keywords)
    reference, outcomes = every_nth(whole, every), {}
    systems = dict.fromkeys(system or System)
    with tempfile.TemporaryDirectory(prefix="phonespot-") as scratch:
        audio = _linked_audio(reference, folder / AUDIO_FOLDER, Path(scratch, AUDIO_FOLDER))
        for each in systems:
            print(f"running {each}", file=sys.stderr, flush=True)
            try:
                outcomes[each] = _outcome(
                    each, reference, whole.keywords, audio, Path(scratch), whisper_cache, texts
                )
            except (EvaluationError, ImportError, OSError) as error:
                # The others may have taken an hour: their figures are still worth printing.
                print(f"{each} is left out: {error}", file=sys.stderr)
    print(
        f"keywords: {len(reference.keywords)}, recordings: {len(reference.recordings)}, "
        f"hours: {reference.seconds / 3600:.2f}\n\n{comparison(outcomes, reference.seconds)}"
    )
    raise typer.Exit(0 if len(outcomes) == len(systems) else 1)


if __name__ == "__main__":
    try:
        typer.run(main)
    except PhonespotError as failure:
        sys.exit(str(failure))
