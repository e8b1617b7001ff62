"""The one way in which kernels are compiled, and the array types that they take."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from phonespot.kernels.cache import cache_for

Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]
Ints = NDArray[np.int32]
Longs = NDArray[np.int64]
Bytes = NDArray[np.uint8]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def _cached(function: _Function, **options: bool) -> _Function:
    compiled = numba.njit(nogil=True, error_model="numpy", **options)(function)
    compiled._cache = cache_for(function)
    return cast(_Function, compiled)


def kernel(function: _Function) -> _Function:
    """Compile on first use, cache the result, and run without the GIL."""
    return _cached(function)


def bare_kernel(function: _Function) -> _Function:
    """Like `kernel`, but it cannot allocate, so it counts no references to its arrays."""
    return _cached(function, _nrt=False)


def inner_kernel(function: _Function) -> _Function:
    """A `bare_kernel` that only kernels call. They hold its code, so it needs no cache."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}
    return cast(_Function, numba.njit(error_model="numpy", _nrt=False, **options)(function))
