"""Where compiled kernels are kept, and when they are stale.

numba looks only at a function's own file. A kernel also holds the code of those that it calls, so
here a change to any kernel's source makes them all stale.
"""

import fcntl
import hashlib
import logging
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile, NullCache

logger = logging.getLogger(__name__)

# Each is called once, when a kernel is next missing. It may put that one and others in the cache.
before_compiling: list[Callable[[], object]] = []
_calling_hooks = threading.Lock()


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


class _Files(IndexDataCacheFile):  # type: ignore[misc]
    """Also reads what the owner of an installed copy, such as a package, has compiled into it."""

    def __init__(self, folder: str, installed: Path, name: str, stamp: object) -> None:
        super().__init__(folder, name, stamp)
        self._places = [IndexDataCacheFile(folder, name, stamp)]
        if not os.access(installed, os.W_OK):
            self._places.append(IndexDataCacheFile(installed, name, stamp))

    def holder(self, key: object) -> Any:
        for place in self._places:
            with suppress(OSError, KeyError):
                if os.access(place._data_path(place._load_index()[key]), os.R_OK):
                    return place
        return None

    def load(self, key: object) -> Any:
        return (place := self.holder(key)) and place.load(key)


class _KernelCache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp(), _digest_of_all()
        installed = Path(function.__code__.co_filename).with_name("__pycache__")
        self._cache_file = _Files(self.cache_path, installed, self._impl.filename_base, stamp)

    @contextmanager
    def turn_to_compile(self, signature: Any, codegen: Any) -> Iterator[None]:
        """Of the processes that lack a kernel, one compiles it and the others wait."""
        with ExitStack() as held:
            if not self._cache_file.holder(self._index_key(signature, codegen)):
                with _calling_hooks:  # so that other threads wait for the outcome
                    while before_compiling:
                        before_compiling.pop()()
                with suppress(OSError):
                    path = Path(self.cache_path, f"{self._impl.filename_base}.lock")
                    lock = held.enter_context(path.open("a"))
                    fcntl.flock(lock, fcntl.LOCK_EX)
                    held.callback(fcntl.flock, lock, fcntl.LOCK_UN)  # a fork may hold it open
            yield

    def save_overload(self, *arguments: Any) -> None:
        try:
            super().save_overload(*arguments)
        except OSError:
            _say_uncached()


class _NoCache(NullCache):  # type: ignore[misc]
    def turn_to_compile(self, *_: Any) -> AbstractContextManager[None]:
        return nullcontext()

    def save_overload(self, *_: Any) -> None:
        _say_uncached()


def cache_for(function: Callable[..., Any]) -> Any:
    try:
        return _KernelCache(function)
    except RuntimeError:  # no folder is writable
        return _NoCache()
