"""A set through a real daemon: its starts, memory, delays, and agreement with the files.

The set needs word times. All its keywords are watched. Every Nth recording goes in 20 ms pieces, to
measure the delays, and the others go faster.

python -m phonespot.tools.benchmarks.live SET [--every N]
"""

import os
import re
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import psutil
import typer
from msgspec.structs import replace
from numpy.typing import NDArray

from phonespot.audio.files import open_recording
from phonespot.audio.samples import SAMPLE_RATE
from phonespot.child_daemon import child_daemon
from phonespot.index.snapshot import read_index
from phonespot.local import Index
from phonespot.records.requests import Search
from phonespot.records.results import Hit
from phonespot.rpc.client import Client
from phonespot.search.searcher import search
from phonespot.tools.evaluation.markdown import table
from phonespot.tools.evaluation.searching import audio_files
from phonespot.tools.evaluation.set_folder import AUDIO_FOLDER, read_set

_PIECE, _LARGE_PIECE = 160, 10 * SAMPLE_RATE


def _untimed(hits: Iterable[Hit]) -> set[tuple[object, ...]]:
    return {(h.query, h.stream, h.start, h.end, h.score, h.decision, h.heard) for h in hits}


def _peak_megabytes(process: int) -> str:
    (kilobytes,) = re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{process}/status").read_text())
    return f"{int(kilobytes) * 1024 / 1e6:.0f} MB"


def _samples(path: Path) -> NDArray[np.int16]:
    with open_recording(path) as recording:
        return np.concatenate([block[0] for block in recording.blocks()]).astype("<i2")


class _Caller:
    """Streams files, and notes how much audio had been sent after a word's end when it showed."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self.search_delays: list[float] = []

    def upload(self, path: Path) -> None:
        samples = _samples(path)
        for first in range(0, len(samples), _LARGE_PIECE):
            self._client.audio(str(path), samples[first : first + _LARGE_PIECE].tobytes())
        self._client.end(str(path))

    def stream(self, path: Path, expected: list[Hit]) -> None:
        samples = _samples(path)
        waiting, length = list(expected), len(samples) / SAMPLE_RATE
        for first in range(0, len(samples), _PIECE):
            self._client.audio(str(path), samples[first : first + _PIECE].tobytes())
            sent = min(length, (first + _PIECE) / SAMPLE_RATE)
            for hit in [hit for hit in waiting if hit.end <= sent and self._is_found(hit)]:
                self.search_delays.append(sent - hit.end)
                waiting.remove(hit)
        self._client.end(str(path))
        self.search_delays += [length - hit.end for hit in waiting]

    def _is_found(self, hit: Hit) -> bool:
        found = self._client.search(hit.query, stream=hit.stream, threshold=0.99 * hit.score)
        return any(_coincide(hit, other) for other in found.hits)


def _coincide(one: Hit, other: Hit) -> bool:
    is_same_search = (one.query, one.stream) == (other.query, other.stream)
    return is_same_search and one.start < other.end and other.start < one.end


def _summary(delays: list[float]) -> str:
    return f"median {np.median(delays):.2f} s, longest {max(delays):.2f} s, of {len(delays)}"


def main(folder: Path, every: int = 1) -> None:
    """Prints a Markdown table. The first start has an empty kernel cache."""
    reference = read_set(folder)
    files, keywords = audio_files(reference, folder / AUDIO_FOLDER).values(), reference.keywords
    with tempfile.TemporaryDirectory(prefix="phonespot-") as scratch:
        with Index(Path(scratch, "files")) as archive:
            archive.add(files)
        snapshot, everything = read_index(Path(scratch, "files")), Search(all=True)
        filed = [
            hit
            for word in keywords
            for hit in search(snapshot, replace(everything, query=word)).hits
        ]

        os.environ["NUMBA_CACHE_DIR"] = f"{scratch}/kernels"
        rows, answers, accepted = [], [], [hit for hit in filed if hit.decision]
        for start in ("first", "second"):
            began = time.monotonic()
            with child_daemon(Path(scratch, "live"), f"ipc://{scratch}/rpc") as (process, client):
                wall, cpu = time.monotonic() - began, psutil.Process(process.pid).cpu_times()
                rows.append([f"{start} start", f"{wall:.1f} s, {sum(cpu[:4]):.1f} s of CPU"])
                if start == "first":
                    client.watch(*keywords)
                    caller = _Caller(client)
                    for number, path in enumerate(files):
                        if number % every:
                            caller.upload(path)
                        else:
                            caller.stream(path, [h for h in accepted if h.stream == str(path)])
                answers.append([h for word in keywords for h in client.search(word, all=True).hits])
                rows.append([f"peak memory after the {start} start", _peak_megabytes(process.pid)])

    rows += [
        ["candidates from the files", str(len(filed))],
        ["that differ over ZeroMQ", str(len(_untimed(filed) ^ _untimed(answers[0])))],
        ["that differ after a restart", str(len(set(answers[0]) ^ set(answers[1])))],
        ["audio from a word's end until a search finds it", _summary(caller.search_delays)],
    ]
    print(table([f"{len(files)} recordings, {reference.seconds / 60:.0f} minutes", ""], rows))


if __name__ == "__main__":
    typer.run(main)
