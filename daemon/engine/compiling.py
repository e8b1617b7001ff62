"""Compiles the kernels that a command will need, on all cores, once one of them is missing.

Other processes do it, since the compiler holds the GIL and never gives its memory back.
"""

import gc
import logging
import multiprocessing
import os
import signal
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from typing import Any

from numba.core import event

from phonespot.kernels.cache import before_compiling

# Names of `warm_up.TASKS`.
INDEXING = ("network", "decoder", "index")
SEARCHING = ("words", "matching")

_BEGUN = "begun"
_BLAS = "scipy.linalg.cython_blas"
_BYTES_FOR_A_WORKER = 500 << 20  # with some left for the rest of the box

logger = logging.getLogger(__name__)
_tried: set[str] = set()


@cache
def _keep_blas_out() -> None:
    """To learn whether it is there, numba would load SciPy's BLAS, which no kernel uses."""
    if _BLAS not in sys.modules:
        sys.modules[_BLAS] = None  # type: ignore[assignment]
        try:
            import_module("numba.np.arraymath")
        finally:
            del sys.modules[_BLAS]


def expect(
    tasks: Sequence[str], pack: Path | None = None, on_miss: Callable[[], object] = lambda: None
) -> None:
    """Say which tasks' kernels are about to be used. It costs nothing if they are cached."""
    _keep_blas_out()
    wanted = [task for task in tasks if task not in _tried]
    before_compiling[:] = [partial(_compile_elsewhere, wanted, pack, on_miss)] if wanted else []


def expect_no_more(tasks: Sequence[str]) -> None:
    """Their kernels are loaded, so a miss from now on is of another."""
    _tried.update(tasks)
    before_compiling.clear()


def _compile_elsewhere(tasks: list[str], pack: Path | None, on_miss: Callable[[], object]) -> None:
    """Whatever this fails to compile, its caller compiles."""
    _tried.update(tasks)
    on_miss()
    command = [sys.executable, "-P", "-m", "phonespot.engine.warm_up", str(pack or ""), *tasks]
    done, has_begun = 0, False
    try:
        with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE) as child:
            for line in map(bytes.decode, child.stdout or ()):
                if line.strip() in tasks:
                    done += 1
                    if has_begun:
                        logger.info("compiled %d of %d: %s", done, len(tasks), line.strip())
                elif not has_begun:
                    has_begun = True
                    logger.info("compiling for this CPU, this once: %s", ", ".join(tasks))
    except OSError as error:
        logger.warning("compiling on one core: %s", error)


def _workers() -> int:
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return max(1, min(cores, memory // _BYTES_FOR_A_WORKER))


def _tell_parent(line: str) -> None:
    os.write(sys.stdout.fileno(), f"{line}\n".encode())


class _SayBegun(event.Listener):  # type: ignore[misc]
    def on_start(self, _: Any) -> None:
        _tell_parent(_BEGUN)

    def on_end(self, _: Any) -> None:
        pass


def share_out(tasks: Mapping[str, Callable[[], object]]) -> None:
    """The child's side: each worker takes the next task."""
    for number in (signal.SIGINT, signal.SIGPIPE):  # end with the parent, and quietly
        signal.signal(number, signal.SIG_DFL)
    gc.disable()
    event.register("numba:compile", _SayBegun())
    names, (queue, filling) = list(tasks), os.pipe()
    os.write(filling, bytes(range(len(names))))
    os.close(filling)

    def work() -> None:
        while taken := os.read(queue, 1):
            tasks[names[taken[0]]]()
            _tell_parent(names[taken[0]])
            gc.collect(0)

    context = multiprocessing.get_context("fork")
    workers = [context.Process(target=work) for _ in range(min(_workers(), len(names)))]
    for worker in workers:
        worker.start()
    for worker in workers:
        worker.join()
    os._exit(any(worker.exitcode for worker in workers))
