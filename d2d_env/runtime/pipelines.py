"""Two savings in numba's compile time. Neither changes what a kernel computes.

Numba optimises each function and turns it into machine code, and does both again inside every
caller. For a function that only kernels call, the first time is wasted.
"""

import contextlib
import gc
from collections.abc import Iterator
from types import FunctionType

import llvmlite.binding as llvm
import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_LAST_TESTED_NUMBA = (0, 68)  # ``_PartLibrary`` leans on its insides, so later ones go without.


@contextlib.contextmanager
def compiling_allowed() -> Iterator[None]:
    """Keep our kernels compiled under ``NUMBA_DISABLE_JIT=1``, which is for a user's functions.

    Ours lean on machine integers and intrinsics, and would give other results as Python.
    """
    was_disabled, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, 0
    try:
        yield
    finally:
        numba.config.DISABLE_JIT = was_disabled


class KernelPipeline(Compiler):
    """Compiling makes millions of objects that live on, so collecting garbage only costs time."""

    def compile_extra(self, function: FunctionType) -> object:
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            with compiling_allowed():
                return super().compile_extra(function)
        finally:
            if was_collecting:
                gc.enable()


class PartPipeline(KernelPipeline):
    """The compiler's passes for a function that only kernels call."""

    def compile_extra(self, function: FunctionType) -> object:
        if numba.version_info.short <= _LAST_TESTED_NUMBA:
            self.state.library = _PartLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class _PartLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        """Keep the code for the callers, and leave none to be turned into machine code here."""
        self._finalized = True
        self._get_module_for_linking()
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "internal"
        passes = llvm.create_new_module_pass_manager()
        passes.add_global_dead_code_eliminate_pass()
        passes.run(self._final_module, self._codegen._pass_builder())
