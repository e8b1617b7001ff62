"""What 8-bit arithmetic and the skipping of pauses cost in accuracy, and what they save in time.

python -m phonespot.tools.benchmarks.quantisation SET [--every N] [--noise DB] [--checkpoint FILE]
"""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated

import numpy as np
import torch
import typer
from msgspec.structs import replace

from phonespot.index.part import Extent, Part, Stream
from phonespot.index.segment import Segment
from phonespot.index.snapshot import Snapshot
from phonespot.kernels.jit import Doubles, Floats
from phonespot.models import DEFAULT_LANGUAGE
from phonespot.models.pack import Pack, language_folder
from phonespot.recognition.lattice import Lattice
from phonespot.recognition.recogniser import recognise
from phonespot.records.requests import Search
from phonespot.search.searcher import search
from phonespot.tools.benchmarks.float_network import FloatNetwork
from phonespot.tools.benchmarks.peers import every_nth
from phonespot.tools.evaluation.judging import judge
from phonespot.tools.evaluation.markdown import table
from phonespot.tools.evaluation.metrics import average_precision
from phonespot.tools.evaluation.reference import Reference
from phonespot.tools.evaluation.searching import audio_files
from phonespot.tools.evaluation.set_folder import AUDIO_FOLDER, read_set
from phonespot.tools.training.corpus import read_samples
from phonespot.tools.training.degrade import coloured_noise, with_noise

_RANKED = Search(limit=200, all=True)
_STANDARD_ERRORS = 1.96  # for 95%


def _precisions(pack: Pack, lattices: dict[Path, Lattice], reference: Reference) -> Doubles:
    """Each keyword's average precision."""
    streams = enumerate(lattices.items())
    parts = [Part(Extent(Stream(n, str(path))), lattice) for n, (path, lattice) in streams]
    snapshot = Snapshot([Segment.of(pack.profile, parts, with_postings=False)], [], [])
    hits = [
        hit
        for word in reference.keywords
        for hit in search(snapshot, replace(_RANKED, query=word)).hits
    ]
    return np.array([average_precision(each.recordings) for each in judge(reference, hits)])


def main(
    folder: Annotated[Path, typer.Argument(metavar="SET", help="As for `phonespot evaluate`.")],
    every: Annotated[int, typer.Option(min=1, metavar="N", help="Take every Nth recording.")] = 1,
    noise: Annotated[float | None, typer.Option(help="Add noise at this SNR, in dB.")] = None,
    checkpoint: Annotated[Path | None, typer.Option(help="The pack's unrounded weights.")] = None,
) -> None:
    """Prints a Markdown table."""
    torch.set_num_threads(1)
    pack, reference = Pack(language_folder(DEFAULT_LANGUAGE)), every_nth(read_set(folder), every)
    ways: dict[str, Callable[[Floats], Lattice]] = {
        "float, in PyTorch": FloatNetwork(pack, checkpoint).recognise,
        "8 bits": partial(recognise, pack, skips_pauses=False),
        "8 bits, pauses skipped": partial(recognise, pack),
    }
    lattices = {name: dict[Path, Lattice]() for name in ways}
    seconds, rng = dict.fromkeys(ways, 0.0), np.random.default_rng(0)
    recognise(pack, coloured_noise(rng, pack.framing.chunk) * 1000)  # loads the kernels
    for path in audio_files(reference, folder / AUDIO_FOLDER).values():
        samples = read_samples(path)
        if noise is not None:
            samples = with_noise(samples, coloured_noise(rng, len(samples)), noise)
        for name, way in ways.items():
            began = time.process_time()
            lattices[name][path] = way(samples)
            seconds[name] += time.process_time() - began

    precisions, rows = [_precisions(pack, lattices[name], reference) for name in ways], []
    for name, each in zip(ways, precisions, strict=True):
        change = each - precisions[0]
        margin = _STANDARD_ERRORS * change.std() / len(change) ** 0.5
        against, speed = f"{change.mean():+.4f} ± {margin:.4f}", reference.seconds / seconds[name]
        rows.append([name, f"{each.mean():.4f}", against, f"{speed:.0f}"])
    title = f"{len(reference.recordings)} recordings, {len(reference.keywords)} keywords"
    print(table([title, "MAP", "against float", "times real time"], rows))


if __name__ == "__main__":
    typer.run(main)
