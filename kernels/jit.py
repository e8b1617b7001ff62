"""The one way in which kernels are compiled, and the array types that they take."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from phonespot.kernels.cache import cache_for
from phonespot.kernels.compiler import Callee, Entry

Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]
Ints = NDArray[np.int32]
Longs = NDArray[np.int64]
Bytes = NDArray[np.uint8]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_NO_WRAPPERS = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def _callee(function: Callable[..., Any], **options: bool) -> Callee:
    common = {"nopython": True, "error_model": "numpy", **_NO_WRAPPERS}
    return Callee(function, targetoptions=common | options)


def kernel(function: _Function) -> _Function:
    """Compile on first use, cache the result, and run without the GIL."""
    return cast(_Function, Entry(_callee(function), cache_for(function)))


def bare_kernel(function: _Function) -> _Function:
    """Like `kernel`, but it cannot allocate, so it counts no references to its arrays."""
    return cast(_Function, Entry(_callee(function, _nrt=False), cache_for(function)))


def inner_kernel(function: _Function) -> _Function:
    """A `bare_kernel` that only kernels call. They hold its code, so it needs no cache."""
    return cast(_Function, _callee(function, _nrt=False, forceinline=True))


def specialised(function: _Function, *arguments: Any) -> _Function:
    """A kernel for arguments of exactly these types, which it then never checks.

    numba's check takes a tenth of a millisecond where the arguments hold a network's weights.
    """
    entry = cast(Entry, function)
    return cast(_Function, entry.compile(tuple(map(entry.typeof_pyval, arguments))))
