"""The daemon's first start, which compiles, and its peak memory, beside another version's (Linux).

python -m phonespot.tools.benchmarks.first_start [OTHER_CHECKOUT]
"""

import compileall
import os
import re
import shutil
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Annotated, NamedTuple

import psutil
import soundfile
import typer

from phonespot.child_daemon import child_daemon
from phonespot.demo import SAMPLE
from phonespot.tools.evaluation.markdown import table

_POLL_SECONDS = 0.2
_HEADER = [
    "",
    "seconds until it answers",
    "its longest chain, CPU seconds",
    "seconds until all is compiled",
    "CPU seconds in all",
    "peak MB",
    "peak MB at the next start",
]


class Start(NamedTuple):
    seconds: float
    chain_seconds: float  # what `seconds` would be with the cores to itself
    last_seconds: float
    cpu_seconds: float
    peak_megabytes: float  # of the daemon's own process, after a call and a search


class _Family(threading.Thread):
    """Follows the CPU time of this process's descendants."""

    def __init__(self) -> None:
        super().__init__(daemon=True)
        self.is_wanted = True
        self.members: dict[int, tuple[int, float]] = {}  # each one's parent and seconds

    def run(self) -> None:
        while self.is_wanted:
            time.sleep(_POLL_SECONDS)
            for each in psutil.Process().children(recursive=True):
                with suppress(psutil.Error):
                    self.members[each.pid] = each.ppid(), sum(each.cpu_times()[:2])

    def chain(self, process: int) -> float:
        """A parent waits for its children, which run at the same time."""
        children = [pid for pid, (parent, _) in self.members.copy().items() if parent == process]
        return self.members[process][1] + max(map(self.chain, children), default=0)


def _start(scratch: Path, environment: dict[str, str]) -> Start:
    index, family, began = Path(tempfile.mkdtemp(dir=scratch)), _Family(), time.monotonic()
    family.start()
    with child_daemon(index, f"ipc://{scratch}/rpc", env=environment) as (daemon, client):
        seconds, chain = time.monotonic() - began, family.chain(daemon.pid)
        while psutil.Process(daemon.pid).children():
            time.sleep(_POLL_SECONDS)
        last_seconds = time.monotonic() - began
        client.audio("call", soundfile.read(SAMPLE, dtype="int16")[0].tobytes())
        client.end("call")
        if not client.search("refund").hits:
            raise SystemExit("the daemon did not find a word of the sample")
        (peak,) = re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{daemon.pid}/status").read_text())
    family.is_wanted = False
    family.join()
    total = sum(own for _, own in family.members.values())
    return Start(seconds, chain, last_seconds, total, int(peak) * 1024 / 1e6)


def _figures(checkout: Path | None) -> list[float]:
    with tempfile.TemporaryDirectory(prefix="phonespot-") as folder:
        scratch = Path(folder)
        environment = os.environ | {"NUMBA_CACHE_DIR": str(scratch / "kernels")}
        if checkout:
            shutil.copytree(checkout / "daemon", scratch / "phonespot")
            for name in ("kernels", "models", "tools"):
                shutil.copytree(checkout / name, scratch / "phonespot" / name)
            compileall.compile_dir(scratch / "phonespot", quiet=1)
            environment["PYTHONPATH"] = folder
        return [*_start(scratch, environment), _start(scratch, environment).peak_megabytes]


def main(other: Annotated[Path | None, typer.Argument(metavar="OTHER_CHECKOUT")] = None) -> None:
    """Prints a Markdown table."""
    rows = {"this": _figures(None)}
    if other:
        rows["other"] = _figures(other)
        rows["ratio"] = [own / its for own, its in zip(rows["this"], rows["other"], strict=True)]
    print(table(_HEADER, [[name, *(f"{n:.2f}" for n in row)] for name, row in rows.items()]))


if __name__ == "__main__":
    typer.run(main)
