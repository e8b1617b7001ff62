"""Indexes a spool folder on a thread of its own, which gives way to live audio."""

import logging
import threading
from contextlib import suppress
from pathlib import Path

from phonespot.complaints import Complaints
from phonespot.engine.backlog.adding import Adding
from phonespot.engine.backlog.offers import Wishes
from phonespot.engine.engine import Engine
from phonespot.errors import StorageError
from phonespot.inputs.spool.folder import SETTLE_SECONDS, Spool

_GIVE_WAY_SECONDS = 1  # after each second of a recording, so the spool never quite starves
_RETRY_SETTLES = 6  # how long a recording waits after the disk has refused it

logger = logging.getLogger(__name__)


class _StoppedError(Exception):
    pass


class SpoolIndexer:
    def __init__(
        self,
        folder: Path,
        engine: Engine,
        wishes: Wishes | None = None,
        settle_seconds: float = SETTLE_SECONDS,
    ) -> None:
        self.indexed = self.failed = 0
        self._spool = Spool(folder, settle_seconds)
        self._adding = Adding(
            engine, engine.pack, wishes or Wishes(), on_progress=self._give_way, raises_alerts=True
        )
        self._ingest = engine.live()
        self._retry_seconds = _RETRY_SETTLES * settle_seconds
        # Else each restart would bring expired recordings back, and push newer speech out.
        self._expired_until = engine.stores.writer.expired_until()
        self._complaints = Complaints(logger)
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="spool")
        self._thread.start()

    def close(self) -> None:
        """A recording that is half done is left for the next start."""
        self._stopping.set()
        self._thread.join()

    def _run(self) -> None:
        with suppress(_StoppedError):
            for path in self._spool.watch(self._stopping):
                if self._has_expired(path):
                    self._complaints.warn(
                        "spool: skipping %s and others older than what the index keeps", path
                    )
                    continue
                while not self._index(path) and not self._stopping.wait(self._retry_seconds):
                    pass

    def _has_expired(self, path: Path) -> bool:
        try:
            return path.stat().st_ctime <= self._expired_until
        except OSError:
            return False

    def _index(self, path: Path) -> bool:
        """Return whether the recording is dealt with."""
        try:
            for report in self._adding.add([path]):
                self.indexed += report.indexed
                self.failed += len(report.failures)
                for line in (*report.warnings, *report.failures):
                    logger.warning("spool: %s", line)
                if report.forgotten:
                    self._complaints.warn("spool: skipping recordings that were forgotten")
        except StorageError as error:
            self._complaints.warn("spool: %s has to wait: %s", path, error)
            return False
        except _StoppedError:
            raise
        except Exception:  # one recording must not end the spool
            self.failed += 1
            logger.exception("spool: %s could not be indexed", path)
        return True

    def _give_way(self, _seconds: float) -> None:
        if self._stopping.is_set():
            raise _StoppedError
        self._ingest.catch_up(_GIVE_WAY_SECONDS)
