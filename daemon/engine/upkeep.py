"""Work that is done by the clock."""

import logging
import threading
from collections.abc import Callable

from phonespot.errors import PhonespotError

logger = logging.getLogger(__name__)


class Repeating:
    """Runs a task in a thread of its own. A failure is logged once, and retried ever less often."""

    def __init__(
        self, name: str, task: Callable[[], object], seconds: float, longest_seconds: float = 0
    ) -> None:
        self._name, self._task, self._stopping = name, task, threading.Event()
        self._seconds, self._longest = seconds, max(seconds, longest_seconds)
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._stopping.set()
        self._thread.join()

    def _run(self) -> None:
        pause, was_failing = self._seconds, False
        while not self._stopping.wait(pause):
            try:
                self._task()
            except Exception as error:
                if not was_failing:
                    is_bug = not isinstance(error, PhonespotError)
                    logger.error("%s failed: %s", self._name, error, exc_info=is_bug)
                pause, was_failing = min(2 * pause, self._longest), True
            else:
                if was_failing:
                    logger.info("%s works again", self._name)
                pause, was_failing = self._seconds, False
