"""Importing this refuses a CPU on which importing NumPy would be an illegal instruction."""

import ctypes
import os
import platform
import resource
import sys
from pathlib import Path

# What NumPy's wheels need from 2.4 on: SSSE3, SSE4.1, SSE4.2 and POPCNT, in ECX of CPUID's leaf 1.
_NEEDED = {"ssse3": 9, "sse4_1": 19, "sse4_2": 20, "popcnt": 23}
_ECX = 2
_ADVICE = (
    "this CPU lacks SSE4.2 or POPCNT, and the installed NumPy does not run on it. "
    "Run pip install 'numpy<2.4', or give a virtual machine the CPU type `host`"
)


def _is_old() -> bool:
    if (sys.platform, platform.machine()) != ("linux", "x86_64"):
        return False
    try:
        leaf = ctypes.CDLL(None)["__x86_get_cpuid_feature_leaf"]
    except AttributeError:  # it came with glibc 2.33
        flags = Path("/proc/cpuinfo")
        return flags.exists() and not _NEEDED.keys() <= set(flags.read_text().split())
    leaf.restype = ctypes.POINTER(ctypes.c_uint32)
    return not all(leaf(0)[_ECX] >> bit & 1 for bit in _NEEDED.values())


def _numpy_runs() -> bool:
    """Only trying tells, since it may have been built for this CPU."""
    if child := os.fork():
        return os.waitpid(child, 0)[1] == 0
    try:
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
        import numpy  # noqa: F401
    except BaseException:
        os._exit(1)
    os._exit(0)


if "numpy" not in sys.modules and _is_old() and not _numpy_runs():
    if "phonespot" in (Path(word).name for word in sys.orig_argv[1:4]):  # our command
        sys.exit(f"phonespot: {_ADVICE}")
    raise ImportError(_ADVICE)
