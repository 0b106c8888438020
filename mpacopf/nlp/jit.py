"""How kernels are compiled. Every kernel depends on this file, so an edit recompiles them all."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from mpacopf.nlp.kernel_cache import KernelCache, cache_folder, is_compiled, mark_compiled

__all__ = ["cache_folder", "inline", "is_compiled", "kernel", "mark_compiled"]

Function = TypeVar("Function", bound=Callable[..., Any])

# No flag that assumes finite values: a NaN has to survive until a check sees it.
_FAST_MATH = {"contract", "reassoc", "arcp", "nsz"}
_OPTIONS = {"error_model": "numpy", "fastmath": _FAST_MATH, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and may not allocate."""
    dispatcher = numba.njit(nogil=True, _nrt=False, **_OPTIONS)(function)
    if Path(function.__code__.co_filename).is_file():
        dispatcher._cache = KernelCache(function)
    return cast(Function, dispatcher)


def inline(function: Function) -> Function:
    """Compile a function that only kernels call, into its callers."""
    compiler = numba.njit(forceinline=True, no_cpython_wrapper=True, _nrt=False, **_OPTIONS)
    return cast(Function, compiler(function))
