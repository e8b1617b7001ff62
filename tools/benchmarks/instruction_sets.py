"""Recognition with the newer x86 instructions switched off in turn, as on a low-end PC.

python -m phonespot.tools.benchmarks.instruction_sets SET [--every N]
"""

import hashlib
import multiprocessing
import os
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
import typer
from numba.core.codegen import get_host_cpu_features

from phonespot.audio.files import find_recordings, open_recording
from phonespot.audio.samples import SAMPLE_RATE
from phonespot.kernels.cpu.dot_instructions import DOT
from phonespot.models import DEFAULT_LANGUAGE
from phonespot.models.pack import Pack, language_folder
from phonespot.recognition.recogniser import recognise, warm_recogniser
from phonespot.tools.evaluation.markdown import table
from phonespot.tools.evaluation.set_folder import AUDIO_FOLDER

# Each is tried if this CPU has the feature that it lacks: (feature, LLVM's CPU, its features).
_OLDER_CPUS = (
    ("avx512bw", "haswell", "+avx2,+ssse3"),
    ("avx2", "nehalem", "+ssse3"),
    ("ssse3", "x86-64", "+sse2"),
)


class Outcome(NamedTuple):
    instructions: str
    speed: float  # times real time
    digest: str  # of all the lattices


def _measure(paths: list[Path]) -> Outcome:
    pack, digest = Pack(language_folder(DEFAULT_LANGUAGE)), hashlib.sha256()
    warm_recogniser(pack)
    audio_seconds, began = 0.0, time.process_time()
    for path in paths:
        with open_recording(path) as recording:
            samples = np.concatenate([block[0] for block in recording.blocks()])
        lattice = recognise(pack, samples)
        digest.update(lattice.nodes.tobytes() + lattice.arcs.tobytes())
        audio_seconds += len(samples) / SAMPLE_RATE
    return Outcome(DOT.name, audio_seconds / (time.process_time() - began), digest.hexdigest())


def _outcomes(paths: list[Path]) -> Iterator[tuple[str, Outcome]]:
    """numba reads its settings when it is imported, so each CPU gets a process."""
    yield "this one", _measure(paths)
    features = get_host_cpu_features().split(",")
    for lacking, cpu, kept in _OLDER_CPUS:
        if f"+{lacking}" in features:
            with tempfile.TemporaryDirectory(prefix="phonespot-") as cache:
                os.environ.update(
                    NUMBA_CPU_NAME=cpu, NUMBA_CPU_FEATURES=kept, NUMBA_CACHE_DIR=cache
                )
                with multiprocessing.get_context("spawn").Pool(1) as child:
                    yield cpu, child.apply(_measure, [paths])


def main(
    folder: Annotated[Path, typer.Argument(metavar="SET", help="As for `phonespot evaluate`.")],
    every: Annotated[int, typer.Option(min=1, metavar="N", help="Take every Nth recording.")] = 1,
) -> None:
    """Prints a Markdown table."""
    outcomes = list(_outcomes(list(find_recordings([folder / AUDIO_FOLDER]))[::every]))
    rows = [
        [cpu, instructions, f"{speed:.0f}", "yes" if digest == outcomes[0][1].digest else "no"]
        for cpu, (instructions, speed, digest) in outcomes
    ]
    print(table(["compiled for", "products", "times real time", "the same lattices"], rows))


if __name__ == "__main__":
    typer.run(main)
