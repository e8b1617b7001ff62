"""What keeping audio costs, and how well what is kept can be searched.

python -m phonespot.tools.benchmarks.kept_audio SET [--every N]

Each recording is sent as a live call, with and without `keep_audio`. What was kept is sent again.
"""

import tempfile
import time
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


def _cpu_seconds(index: Index, name: str, samples: np.ndarray) -> float:
    began = time.process_time()
    with index.stream(name) as call:
        call.write(samples)
    return time.process_time() - began


def _in_turn(keeping: Index, again: Index, calls: dict[str, np.ndarray]) -> tuple[float, float]:
    """The CPU seconds of each. They take turns, so that a busy machine slows both alike."""
    with_keeping = without = 0.0
    with keeping, again:
        for name, samples in calls.items():
            with_keeping += _cpu_seconds(keeping, name, samples)
            (call,) = keeping.calls(stream=name)
            without += _cpu_seconds(again, name, np.frombuffer(keeping.samples(call).pcm, "<i2"))
    return with_keeping, without


def main(folder: Path, every: int = 1) -> None:
    """Takes the first recording of each EVERY, and the keywords that those say."""
    whole = read_set(folder, None)
    some = Reference(whole.transcripts[::every], whole.keywords)
    reference = Reference(some.transcripts, [each for each in some.keywords if some.said_in(each)])
    files = audio_files(reference, folder / AUDIO_FOLDER)
    calls = {name: soundfile.read(path, dtype="int16")[0] for name, path in files.items()}
    with tempfile.TemporaryDirectory() as scratch:
        with Index(Path(scratch, "warm"), keep_audio="1d") as warm:
            _cpu_seconds(warm, *next(iter(calls.items())))
        keeping = Index(Path(scratch, "keeping"), keep_audio="1d")
        again = Index(Path(scratch, "again"))
        with_keeping, without = _in_turn(keeping, again, calls)
        status, wanted = keeping.status(), Search(limit=HITS_PER_KEYWORD, all=True)
        maps = [
            measure(reference, search_set(reference, i.folder, wanted).hits).map
            for i in (keeping, again)
        ]
    figures = {
        "recordings, keywords": f"{len(calls)}, {len(reference.keywords)}",
        "MB an hour": f"{status.audio_bytes / status.seconds * 3600 / 1e6:.2f}",
        "CPU ms a second, keeping and not": ", ".join(
            f"{each / status.seconds * 1000:.2f}" for each in (with_keeping, without)
        ),
        "more CPU": f"{with_keeping / without - 1:.0%}",
        "MAP of the originals, and of what was kept": ", ".join(f"{each:.3f}" for each in maps),
    }
    print(table(["measure", "result"], [list(each) for each in figures.items()]))


if __name__ == "__main__":
    typer.run(main)
