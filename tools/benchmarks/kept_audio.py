"""What keeping audio costs, and how well what is kept can be searched.

python -m phonespot.tools.benchmarks.kept_audio SET [--every N]

Each recording is sent as a live call, with and without `keep_audio`. What was kept is sent again.
"""

import tempfile
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import soundfile
import typer

from phonespot.local import Index
from phonespot.records.requests import Search
from phonespot.tools.evaluation.markdown import table
from phonespot.tools.evaluation.metrics import measure
from phonespot.tools.evaluation.reference import Reference
from phonespot.tools.evaluation.searching import HITS_PER_KEYWORD, audio_files, search_set
from phonespot.tools.evaluation.set_folder import AUDIO_FOLDER, read_set

Calls = Iterable[tuple[str, np.ndarray]]


def _cpu_seconds(index: Index, calls: Calls) -> float:
    began = time.process_time()
    with index:
        for name, samples in calls:
            with index.stream(name) as call:
                call.write(samples)
    return time.process_time() - began


def _kept(index: Index) -> Iterator[tuple[str, np.ndarray]]:
    for call in index.calls():
        yield call.stream, np.frombuffer(index.samples(call).pcm, "<i2")


def main(folder: Path, every: int = 1) -> None:
    """Takes the first recording of each EVERY, and the keywords that those say."""
    whole = read_set(folder, None)
    some = Reference(whole.transcripts[::every], whole.keywords)
    reference = Reference(some.transcripts, [each for each in some.keywords if some.said_in(each)])
    files = audio_files(reference, folder / AUDIO_FOLDER)
    calls = [(name, soundfile.read(path, dtype="int16")[0]) for name, path in files.items()]
    with tempfile.TemporaryDirectory() as scratch:
        _cpu_seconds(Index(Path(scratch, "warm")), calls[:1])
        keeping, again = (
            Index(Path(scratch, "keeping"), keep_audio="1d"),
            Index(Path(scratch, "again")),
        )
        with_keeping, without = (
            _cpu_seconds(keeping, calls),
            _cpu_seconds(again, list(_kept(keeping))),
        )
        status, wanted = keeping.status(), Search(limit=HITS_PER_KEYWORD, all=True)
        maps = [
            measure(reference, search_set(reference, i.folder, wanted).hits).map
            for i in (keeping, again)
        ]
    figures = {
        "recordings, keywords": f"{len(calls)}, {len(reference.keywords)}",
        "MB an hour": f"{status.audio_bytes / status.seconds * 3600 / 1e6:.2f}",
        "more CPU": f"{with_keeping / without - 1:.0%}",
        "MAP of the originals, and of what was kept": ", ".join(f"{each:.3f}" for each in maps),
    }
    print(table(["measure", "result"], [list(each) for each in figures.items()]))


if __name__ == "__main__":
    typer.run(main)
