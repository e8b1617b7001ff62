"""A backlog on this machine. Jobs are processes, since threads would queue for the interpreter."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from itertools import islice
from pathlib import Path

import numpy as np

from phonespot.audio.samples import SAMPLE_RATE
from phonespot.engine.backlog.batches import Outcome, batches, hear_batch
from phonespot.engine.backlog.offers import Offer
from phonespot.errors import PhonespotError
from phonespot.models.pack import Pack
from phonespot.recognition.recogniser import recognise

_LARGEST_BATCH = 2 << 20  # about a second's work
_CAN_FORK = sys.platform == "linux"

_pack: Pack | None = None  # in a job's process


class Processes:
    """Make it before starting any thread: it forks."""

    def __init__(self, pack: Pack, count: int) -> None:
        global _pack
        self._count = count
        if _CAN_FORK:  # the jobs inherit the kernels and share the weights
            noise = np.random.default_rng(0).normal(0, 1000, SAMPLE_RATE).astype(np.float32)
            recognise(pack, noise)
            _pack = pack
        context = multiprocessing.get_context("fork" if _CAN_FORK else "spawn")
        self._pool = ProcessPoolExecutor(count, context, _start_job, (pack.folder,))
        others = set(multiprocessing.active_children())
        for _ in range(count):
            self._pool.submit(os.getpid)
        self._jobs = set(multiprocessing.active_children()) - others

    def hear(self, offers: Sequence[Offer]) -> Iterator[Outcome]:
        waiting = batches(offers, _LARGEST_BATCH, lambda: self._count)
        running: set[Future[Outcome]] = set()
        try:
            while True:
                more = islice(waiting, 2 * self._count - len(running))
                running |= {self._pool.submit(_hear, batch) for batch in more}
                if not running:
                    return
                done, running = wait(running, return_when=FIRST_COMPLETED)
                yield from (future.result() for future in done)
        except BrokenProcessPool as error:
            raise PhonespotError(
                "a job was killed, perhaps for lack of memory; run this again to index the rest"
            ) from error

    def close(self) -> None:
        """Does not wait for recordings that are under way."""
        for job in self._jobs:
            job.kill()
        self._pool.shutdown(cancel_futures=True)


def _start_job(pack_folder: Path) -> None:
    global _pack
    _pack = _pack or Pack(pack_folder)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """An orphan would wait for ever, and hold the index's lock."""
    parent = multiprocessing.parent_process()
    assert parent
    parent.join()
    os._exit(1)


def _hear(batch: list[Offer]) -> Outcome:
    assert _pack
    return hear_batch(_pack, batch)
