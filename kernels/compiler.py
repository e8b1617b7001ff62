"""Has numba optimise a kernel once, with all that it calls, and make machine code only of that.

Left alone, numba does both for every function on the way, its own `min` and `np.empty` too, and
then again in each caller. Much of what is overridden here is private to numba.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from types import SimpleNamespace
from typing import Any

from llvmlite import binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.environment import Environment
from numba.core.registry import CPUDispatcher
from numba.core.types.misc import unliteral

import phonespot.kernels.cpu.features  # noqa: F401  (before numba chooses its own)


class _Part(JITCodeLibrary):  # type: ignore[misc]
    """A function that is only ever linked into others."""

    def _optimize_functions(self, module: Any) -> None:
        """numba's own passes, without which some loops are not vectorised. Setting them up is
        slow, and numba does it for each function that is only declared."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, _name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        """Without machine code, numba has nowhere to put the function's Python environment."""
        return SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen


class _Whole(JITCodeLibrary):  # type: ignore[misc]
    """A wrapper for Python, with the parts that it calls."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        """What is internal is dropped once it has been inlined."""
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = llvm.Linkage.internal
        super()._optimize_final_module()

    def _get_module_for_linking(self) -> Any:
        """numba caches this and holds it in memory. Nothing links to a whole, so names will do."""
        names = (each.name for each in self.get_defined_functions())
        return llvm.parse_assembly("".join(f'define void @"{n}"() {{ ret void }}\n' for n in names))


@contextmanager
def _making_parts(codegen: Any) -> Iterator[None]:
    """The collector waits: it would spend a tenth of the time on numba's many small objects."""
    usual, was_collecting = codegen._library_class, gc.isenabled()
    codegen._library_class = _Part
    gc.disable()
    try:
        yield
    finally:
        codegen._library_class = usual
        if was_collecting:
            gc.enable()


class Callee(CPUDispatcher):  # type: ignore[misc]
    """A kernel as other kernels see it."""

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """Each constant argument would get a copy of its own."""
        return super().get_call_template([unliteral(each) for each in arguments], keywords)


class Entry(CPUDispatcher):  # type: ignore[misc]
    """A kernel as Python sees it: its `Callee`, in a wrapper that releases the GIL."""

    def __init__(self, callee: Callee, cache: Any) -> None:
        super().__init__(callee.py_func, targetoptions=callee.targetoptions)
        self._callee, self._cache, self._compiler.compile = callee, cache, self._wrap

    @property
    def _numba_type_(self) -> Any:
        return self._callee._numba_type_

    def compile(self, signature: Any) -> Any:
        with self._cache.turn_to_compile(signature, self.targetctx.codegen()):
            return super().compile(signature)

    def _wrap(self, arguments: Any, _result: Any) -> Any:
        codegen = self.targetctx.codegen()
        whole = _Whole(codegen, self.py_func.__qualname__)
        whole.enable_object_caching()
        with _making_parts(codegen):
            self._callee.compile(arguments)
            part = self._callee.overloads[tuple(arguments)]
            # The wrapper keeps constants in an environment. Callers cache the part's without them.
            described, context = copy(part.fndesc), part.target_context
            described.env_name += "_wrapped"
            environment = Environment.from_fndesc(described)
            whole.add_linking_library(part.library)
            with context.push_code_library(whole):
                context.create_cpython_wrapper(
                    whole, described, environment, part.call_helper, release_gil=True
                )
        return part._replace(
            library=whole,
            entry_point=context.get_executable(whole, described, environment),
            fndesc=described,
            environment=environment,
            metadata={},
        )
