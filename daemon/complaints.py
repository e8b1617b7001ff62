"""Warnings about faults that can recur with every packet."""

import logging
import time

_REPEAT_SECONDS = 600.0  # a lasting fault stays visible in the journal without flooding it


class Complaints:
    def __init__(self, log: logging.Logger) -> None:
        self._log = log
        self._last_logged: dict[str, float] = {}
        self._latest: tuple[float, str, tuple[object, ...]] | None = None

    def warn(self, template: str, *values: object, traceback: bool = False) -> None:
        """Log a warning, unless one with the same template was logged lately."""
        now, self._latest = time.monotonic(), (time.time(), template, values)
        last = self._last_logged.get(template)
        if last is None or now - last >= _REPEAT_SECONDS:
            self._last_logged[template] = now
            self._log.warning(template, *values, exc_info=traceback)

    def latest(self) -> tuple[float, str] | None:
        """The Unix time and the text of the last one, logged or not."""
        if self._latest is None:
            return None
        when, template, values = self._latest
        return when, template % values if values else template
