"""How a running daemon is doing. Totals are since its start."""

from msgspec import Struct


class SpoolHealth(Struct):
    indexed: int
    failed: int


class Health(Struct):
    uptime_seconds: float
    open_calls: int
    lag_seconds: float  # the age of the oldest audio that waits to be recognised
    dropped_seconds: float  # for overload, or for a full disk
    disk_bytes: int
    disk_free_bytes: int
    rechecks: bool  # searches that do not say
    spools: list[SpoolHealth]
