"""Where compiled kernels are kept, and when they are stale.

numba looks only at a function's own file. A kernel also holds the code of those that it calls, so
here a change to any kernel's source makes them all stale.
"""

import hashlib
import logging
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile, NullCache

logger = logging.getLogger(__name__)


@cache
def _digest_of_all() -> bytes:
    sources = sorted(Path(__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"\0".join(path.read_bytes() for path in sources)).digest()


@cache
def _say_uncached() -> None:
    logger.warning(
        "compiled kernels cannot be saved, so each start will compile them again; "
        "set NUMBA_CACHE_DIR to a writable folder with room"
    )


class _KernelCache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp(), _digest_of_all()
        self._cache_file = IndexDataCacheFile(self.cache_path, self._impl.filename_base, stamp)

    def save_overload(self, *arguments: Any) -> None:
        try:
            super().save_overload(*arguments)
        except OSError:
            _say_uncached()


class _NoCache(NullCache):  # type: ignore[misc]
    def save_overload(self, *_: Any) -> None:
        _say_uncached()


def cache_for(function: Callable[..., Any]) -> Any:
    try:
        return _KernelCache(function)
    except RuntimeError:  # no folder is writable
        return _NoCache()


def can_be_cached() -> bool:
    return isinstance(cache_for(_digest_of_all.__wrapped__), _KernelCache)
