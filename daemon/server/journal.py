"""The daemon's log: one line an event, no time stamp, and a priority if the journal reads it."""

import logging
import os
import sys
from collections.abc import Callable

_PRIORITIES = {logging.CRITICAL: 2, logging.ERROR: 3, logging.WARNING: 4, logging.INFO: 6}
_DEBUG_PRIORITY = 7


def _goes_to_journal() -> bool:
    try:
        status = os.fstat(sys.stderr.fileno())
    except OSError:
        return False
    return os.environ.get("JOURNAL_STREAM") == f"{status.st_dev}:{status.st_ino}"


class _Formatter(logging.Formatter):
    def __init__(self, escape: Callable[[str], str]) -> None:
        super().__init__()
        self._escape, self._has_priorities = escape, _goes_to_journal()

    def format(self, record: logging.LogRecord) -> str:
        lines = [record.getMessage()]
        if record.exc_info:
            lines += self.formatException(record.exc_info).splitlines()
        priority = _PRIORITIES.get(record.levelno, _DEBUG_PRIORITY)
        prefix = f"<{priority}>" if self._has_priorities else "phonespot: "
        return "\n".join(prefix + self._escape(line) for line in lines)


def start_log(escape: Callable[[str], str]) -> None:
    """`escape` keeps a stream's name from forging a line."""
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(escape))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("phonespot").setLevel(logging.INFO)
