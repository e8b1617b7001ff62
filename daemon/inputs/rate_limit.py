"""A token bucket."""


class RateLimit:
    def __init__(self, per_second: float, burst: float, now: float) -> None:
        self._per_second, self._burst = per_second, burst
        self._left, self._time = burst, now

    def allows(self, amount: float, now: float) -> bool:
        self._left = min(self._burst, self._left + max(0, now - self._time) * self._per_second)
        self._time = now
        if amount > self._left:
            return False
        self._left -= amount
        return True
