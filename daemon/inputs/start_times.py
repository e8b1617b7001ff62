"""The time in a stream's id, which keeps the id unique."""

from datetime import UTC, datetime, timedelta

_STEP = timedelta(milliseconds=1)
_MAX_LEAD = timedelta(seconds=10)  # further ahead than this, the clock has been set back


class StartTimes:
    def __init__(self) -> None:
        self._earliest = datetime.now(UTC)

    def take(self) -> str:
        """The present in UTC, moved on by a millisecond if it has been taken already."""
        time = datetime.now(UTC)
        if time < self._earliest < time + _MAX_LEAD:
            time = self._earliest
        self._earliest = time + _STEP
        return time.strftime("%Y%m%dT%H%M%S.%f")[:-3] + "Z"
