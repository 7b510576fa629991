"""Quicker compilation, by way of Numba's private names. `jit` does without it if one is gone."""

from __future__ import annotations

import copy
from typing import Any

from numba import version_info
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.cpu import CPUTargetOptions

_NEWEST_KNOWN_NUMBA = (0, 68)
"""Later versions compile helpers in the slower, ordinary way."""


def private_options(helper: bool) -> dict[str, Any]:
    """No counting of references and no needless wrappers, as far as this Numba offers that."""
    wanted = {"_nrt": False, "no_cfunc_wrapper": True} | (
        {"no_cpython_wrapper": True} if helper else {}
    )
    return {name: value for name, value in wanted.items() if hasattr(CPUTargetOptions, name)}


def helper_pipeline() -> dict[str, Any]:
    """The option that leaves a helper's machine code to the kernels that call it."""
    return {"pipeline_class": _HelperCompiler} if version_info.short <= _NEWEST_KNOWN_NUMBA else {}


class _Unfinished(JITCodeLibrary):
    """Code that is only ever linked into kernels, which optimise it and make the machine code."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _HelperCompiler(Compiler):
    def define_pipelines(self) -> Any:
        state = self.state
        codegen = copy.copy(state.targetctx.codegen())
        codegen.set_env = lambda *_: None  # there is no machine code to write an address into
        state.library = _Unfinished(codegen, state.func_id.func_qualname)
        return super().define_pipelines()
