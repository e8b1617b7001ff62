"""Gathers how the daemon's parts are doing, for the console."""

import shutil
import time
from collections.abc import Sequence

from phonespot.engine.engine import Engine
from phonespot.inputs.spool.indexer import SpoolIndexer
from phonespot.records.health import Health, SpoolHealth


def health_of(
    engine: Engine, spools: Sequence[SpoolIndexer], started: float, rechecks: bool
) -> Health:
    load, disk = engine.live().load(), shutil.disk_usage(engine.folder)
    return Health(
        round(time.monotonic() - started),
        engine.live().open_calls,
        round(load.lag_seconds, 1),
        round(load.refused_seconds + load.lost_seconds, 1),
        disk.total,
        disk.free,
        rechecks,
        [SpoolHealth(spool.indexed, spool.failed) for spool in spools],
    )
