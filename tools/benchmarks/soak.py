"""Days of audio through a daemon with --max-size, as fast as it takes them.

    python -m phonespot.tools.benchmarks.soak RECORDING... [--hours 72] [--max-size 2M]

One line stays open throughout. Each hour it carries the demo's sample, a minute of speech from the
recordings, and otherwise digital silence; and three short calls come and go beside it. The sample's
hits in the last hour must lie where they did in the first, a whole number of hours later.
"""

import argparse
import itertools
import os
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
import soundfile

from phonespot.audio.files import find_recordings, open_recording
from phonespot.audio.samples import SAMPLE_RATE
from phonespot.child_daemon import child_daemon
from phonespot.demo import SAMPLE
from phonespot.quantities import parse_size
from phonespot.rpc.client import Client

_HOUR = 3600
_SECOND_BYTES = 2 * SAMPLE_RATE
_PIECE_BYTES = 30 * _SECOND_BYTES
_SAMPLE_SLOT_SECONDS = 20
_LINE_SPEECH_SECONDS = 60
_CALLS, _CALL_SECONDS = 3, 25
_QUERIES = ("tracking page", "$25", "parcel")
_DISK_POLL_SECONDS = 0.02


class Hour(NamedTuple):
    resident: int
    open_files: int
    times: list[tuple[float, float]]  # of the sample's hits, from the start of the hour


class Speech:
    """The recordings, over and over."""

    def __init__(self, paths: list[Path]) -> None:
        self._blocks, self._held = self._read(list(find_recordings(paths))), b""

    def take(self, seconds: int) -> bytes:
        size = seconds * _SECOND_BYTES
        while len(self._held) < size:
            self._held += next(self._blocks)
        taken, self._held = self._held[:size], self._held[size:]
        return taken

    @staticmethod
    def _read(paths: list[Path]) -> Iterator[bytes]:
        for path in itertools.cycle(paths):
            with open_recording(path) as recording:
                for block in recording.blocks():
                    yield np.clip(block[0], -32768, 32767).astype("<i2").tobytes()


class DiskWatch(threading.Thread):
    """The most that a folder's files have held, unfinished ones included."""

    def __init__(self, folder: Path) -> None:
        super().__init__(daemon=True)
        self._folder, self.peak = folder, 0

    def run(self) -> None:
        while True:
            with suppress(FileNotFoundError), os.scandir(self._folder) as entries:
                self.peak = max(self.peak, sum(entry.stat().st_size for entry in entries))
            time.sleep(_DISK_POLL_SECONDS)


def _send(client: Client, stream: str, audio: bytes) -> None:
    for first in range(0, len(audio), _PIECE_BYTES):
        client.audio(stream, audio[first : first + _PIECE_BYTES])


def _run_hour(client: Client, daemon: psutil.Process, speech: Speech, hour: int) -> Hour:
    sample = soundfile.read(SAMPLE, dtype="int16")[0].astype("<i2").tobytes()
    spoken = sample.ljust(_SAMPLE_SLOT_SECONDS * _SECOND_BYTES, b"\0")
    spoken += speech.take(_LINE_SPEECH_SECONDS)
    _send(client, "line", spoken)
    silence = bytes(_PIECE_BYTES)
    for first in range(len(spoken), _HOUR * _SECOND_BYTES, _PIECE_BYTES):
        client.audio("line", silence[: _HOUR * _SECOND_BYTES - first])
    for number in range(_CALLS):
        _send(client, f"call-{hour}-{number}", speech.take(_CALL_SECONDS))
        client.end(f"call-{hour}-{number}")
    hits = [hit for q in _QUERIES for hit in client.search(q, stream="line", threshold=0.5).hits]
    times = sorted((hit.start - hour * _HOUR, hit.end - hour * _HOUR) for hit in hits)
    in_sample = [span for span in times if 0 <= span[0] < _SAMPLE_SLOT_SECONDS]
    return Hour(daemon.memory_info().rss, daemon.num_fds(), in_sample)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("recordings", type=Path, nargs="+")
    parser.add_argument("--hours", type=int, default=72)
    parser.add_argument("--max-size", default="2M")
    arguments = parser.parse_args()
    speech, limit = Speech(arguments.recordings), parse_size(arguments.max_size)
    with tempfile.TemporaryDirectory() as folder:
        index, options = Path(folder, "index"), ("--max-size", arguments.max_size)
        with child_daemon(index, f"ipc://{folder}/rpc", *options) as (process, client):
            daemon, disk, began = psutil.Process(process.pid), DiskWatch(index), time.monotonic()
            disk.start()
            hours = [_run_hour(client, daemon, speech, hour) for hour in range(arguments.hours)]
            took, busy = time.monotonic() - began, sum(daemon.cpu_times()[:2])
            kept = client.status().seconds / _HOUR

    first, last = hours[0].times, hours[-1].times
    if not first or len(first) != len(last):
        sys.exit(f"FAILED: the first hour's hits were at {first}, and the last one's at {last}")
    drift = float(np.abs(np.subtract(first, last)).max())
    spans = np.array_split(np.array([hour[:2] for hour in hours]), min(4, len(hours)))
    memory = ", ".join(f"{span[:, 0].max() / 1e6:.0f}" for span in spans)
    files = ", ".join(str(span[:, 1].max()) for span in spans)
    print("| measure | result |\n| --- | --- |")
    print(f"| time for {arguments.hours} h | {took:.0f} s, with {busy:.0f} s of the daemon's CPU |")
    print(f"| most resident memory, by quarter of the run | {memory} MB |")
    print(f"| most open files, by quarter of the run | {files} |")
    print(f"| most on disk, of `--max-size {arguments.max_size}` | {disk.peak / limit:.0%} |")
    print(f"| audio left in the index | {kept:.1f} h |")
    print(f"| shift of {len(last)} hits from the first hour to the last | {drift:.2f} s |")
    if disk.peak > limit or round(drift, 2):
        sys.exit("FAILED: the disk limit or the times did not hold")


if __name__ == "__main__":
    main()
