"""The features of this CPU that kernels are compiled for.

On Arm Linux, LLVM reports neither NEON nor its dot product, so NumPy is asked: it reads the flags
that the operating system gives the process.
"""

import platform
from collections.abc import Mapping
from importlib import import_module

from numba.core import config
from numba.core.codegen import get_host_cpu_features
from numba.core.registry import cpu_target

_ARM_NAMES = {"ASIMD": "neon", "ASIMDDP": "dotprod"}  # NumPy's, and LLVM's


def with_arm_flags(features: str, flags: Mapping[str, bool]) -> str:
    """`features` is in LLVM's form, such as "+aes,-sve". The last mention of one counts."""
    own = ("-+"[flags[flag]] + name for flag, name in _ARM_NAMES.items())
    return ",".join(filter(None, (features, *own)))


def _settle() -> str:
    """numba reads its setting once, which a program may have made it do before importing us."""
    if config.CPU_FEATURES is None and platform.machine() in ("aarch64", "arm64"):
        flags = import_module("numpy._core._multiarray_umath").__cpu_features__
        config.CPU_FEATURES = with_arm_flags(get_host_cpu_features(), flags)
    _triple, _cpu, features = cpu_target.target_context.codegen().magic_tuple()
    return str(features)


FEATURES = _settle()  # part of the key of numba's cache
