"""A backlog on a Dask cluster. Workers write segments, and only this process commits them.

Dask gives the batches of a worker that dies to the others. Each batch's result is taken once.
"""

import logging
import time
import uuid
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from functools import partial
from itertools import islice
from queue import Empty, SimpleQueue

from distributed import Client, Future, KilledWorker

from phonespot.engine.backlog.batches import Outcome, batches
from phonespot.engine.backlog.offers import Offer
from phonespot.engine.backlog.worker import Order, PackName, Shipment, fulfil
from phonespot.engine.stores import Stores
from phonespot.errors import PhonespotError
from phonespot.index.retention import Retention
from phonespot.limits import MAX_CHANNELS
from phonespot.models.pack import Pack
from phonespot.records.results import Report

# An hour of G.711. A worker's death costs that much work, and a commit is shared among that much.
_LARGEST_BATCH = 32 << 20
_LOOK_SECONDS = 1  # between looks at the workers, which may come and go
_CLOSING_SECONDS = 1  # else Dask tries for 30 to reach a scheduler that is gone

logger = logging.getLogger(__name__)


class Cluster:
    def __init__(self, pack: Pack, address: str, retention: Retention) -> None:
        # A segment is smaller than its audio, in any codec.
        self._largest_batch = min(_LARGEST_BATCH, retention.grain_bytes)
        self._pack, self._address = PackName.of(pack), address
        self._threads, self._looked = -1, -float("inf")
        self._running: dict[Future, list[Offer]] = {}
        self._finished = SimpleQueue[Future]()
        # It would log a traceback for each failure that is reported here in a line.
        for name in ("distributed", "distributed.client"):
            logging.getLogger(name).setLevel(logging.CRITICAL)
        try:
            self._client = Client(address, set_as_default=False, name="phonespot")
        except (OSError, ValueError, TypeError, RuntimeError, AssertionError) as error:
            raise PhonespotError(f"no Dask scheduler answers at {address}: {error}") from error

    def hear(
        self, offers: Sequence[Offer], stores: Stores | None, revives: bool
    ) -> Iterator[Outcome]:
        """One file may be what kills workers. It must sink neither its batch nor the next."""
        self._stores, self._revives = stores, revives
        # A worker has a working folder of its own. Not the real path, whose suffix may differ.
        offers = [offer._replace(path=offer.path.absolute()) for offer in offers]
        waiting = batches(offers, self._largest_batch, lambda: self._threads)
        given_up = yield from self._run(waiting)
        suspects = yield from self._run([offer] for offer in given_up)
        for offer in suspects:  # Dask blames all that a worker held, so each now goes alone
            if (yield from self._run(iter([[offer]]))):
                failure = f"{offer.name}: each worker that took it died"
                yield Outcome([], Report(failures=[failure]), {}, [])

    def _run(self, waiting: Iterator[list[Offer]]) -> Generator[Outcome, None, list[Offer]]:
        """Returns the recordings that Dask gave up on."""
        given_up: list[Offer] = []
        while True:
            self._look_at_workers()
            # One more for each thread, so that none waits while a segment is committed.
            for batch in islice(waiting, max(0, 2 * max(1, self._threads) - len(self._running))):
                self._submit(batch)
            if not self._running:
                return given_up
            try:
                future = self._finished.get(timeout=_LOOK_SECONDS)
            except Empty:
                continue
            batch = self._running.pop(future)
            if (shipment := self._shipment(future)) is None:
                given_up += batch
                continue
            if shipment.segment and self._stores:
                write = partial(self._stores.writer.adopt, shipment.segment)
                for entry in self._stores.add_files(shipment.entries, write, self._revives):
                    shipment.outcome.report.leave_out(entry.seconds or 0)
                self._stores.tidy()
            yield shipment.outcome

    def close(self) -> None:
        with suppress(OSError):
            self._client.close(timeout=_CLOSING_SECONDS)

    def _submit(self, batch: list[Offer]) -> None:
        count = MAX_CHANNELS * len(batch)
        serials = self._stores.writer.new_serials(count) if self._stores else None
        # Bound, or Dask would search the order for keys of other tasks.
        task = partial(fulfil, Order(self._pack, batch, serials))
        try:
            future = self._client.submit(task, key=f"phonespot-{uuid.uuid4().hex}")
        except Exception as error:
            raise self._lost() from error
        self._running[future] = batch
        future.add_done_callback(lambda _: self._finished.put(future))

    def _shipment(self, future: Future) -> Shipment | None:
        """None if Dask has given up on it, after the deaths of several workers."""
        try:
            shipment: Shipment = future.result()
        except KilledWorker:
            return None
        except PhonespotError:
            raise
        except Exception as error:
            if isinstance(error, CancelledError) or self._client.status != "running":
                raise self._lost() from error
            raise PhonespotError(
                f"a worker failed ({error!r}); does each have this version of phonespot?"
            ) from error
        finally:
            future.release()
        return shipment

    def _look_at_workers(self) -> None:
        if time.monotonic() - self._looked < _LOOK_SECONDS:
            return
        try:
            threads = sum(self._client.nthreads().values())
        except Exception as error:
            raise self._lost() from error
        if threads == 0 != self._threads:
            logger.warning("waiting for workers; start some with `dask worker %s`", self._address)
        self._threads, self._looked = threads, time.monotonic()

    def _lost(self) -> PhonespotError:
        return PhonespotError(
            f"the scheduler at {self._address} went away; run this again to index the rest"
        )
