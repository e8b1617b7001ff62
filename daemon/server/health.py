"""Gathers how the daemon's parts are doing, for the console."""

import shutil
import time
from collections.abc import Sequence

from phonespot.engine.engine import Engine
from phonespot.inputs.counters import Counters
from phonespot.inputs.intake import Intake
from phonespot.inputs.spool.indexer import SpoolIndexer
from phonespot.records.health import Health, SourceHealth, SpoolHealth


def health_of(
    engine: Engine, sources: Sequence[Intake], spools: Sequence[SpoolIndexer], started: float
) -> Health:
    load, disk = engine.live().load(), shutil.disk_usage(engine.folder)
    # The WebSocket routes are there whether they are wanted or not.
    counters = [(s.name, s.counters) for s in sources if s.address or s.counters != Counters()]
    return Health(
        round(time.monotonic() - started),
        engine.live().open_calls,
        round(load.lag_seconds, 1),
        round(load.refused_seconds + load.lost_seconds, 1),
        disk.total,
        disk.free,
        [
            SourceHealth(name, c.streams, c.open_streams, c.refused_peers + c.refused_streams)
            for name, c in counters
        ],
        [SpoolHealth(spool.indexed, spool.failed) for spool in spools],
    )
