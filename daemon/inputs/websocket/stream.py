"""What the WebSocket protocols have in common. They touch no socket and no server library."""

from abc import ABC, abstractmethod

from phonespot.inputs.feed import Feed
from phonespot.inputs.intake import Intake
from phonespot.inputs.rate_limit import RateLimit

MAX_SPEED = 20  # times real time
_BURST_SECONDS = 60  # that may come at once, as after a stall

# Close codes (RFC 6455, section 7.4).
BAD_DATA, NOT_ALLOWED = 1007, 1008


class CloseError(Exception):
    """The connection is to be closed with this code. The message says what to change."""

    def __init__(self, code: int, advice: str) -> None:
        super().__init__(advice)
        self.code = code


class SocketStream(ABC):
    def __init__(self, intake: Intake, now: float) -> None:
        self._intake = intake
        self._feeds: list[Feed] = []
        self._speed = RateLimit(MAX_SPEED, _BURST_SECONDS, now)

    @property
    def has_begun(self) -> bool:
        return bool(self._feeds)

    @abstractmethod
    def receive(self, message: str | bytes, now: float) -> bool:
        """Return whether the call goes on. Raises CloseError."""

    def end(self) -> None:
        for feed in self._feeds:
            feed.end()

    def _check_speed(self, seconds: float, now: float) -> None:
        if not self._speed.allows(seconds, now):
            raise CloseError(NOT_ALLOWED, f"its audio comes over {MAX_SPEED} times too fast")
