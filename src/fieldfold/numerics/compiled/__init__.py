"""How hot loops are compiled.

Compiling takes seconds, and the first command after installing waits for it. The loops that every
command needs are therefore `lean_kernel`s, which take about half as long.
"""

import gc
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import intrinsic, register_jitable

from fieldfold.numerics.compiled.kernel_cache import KernelCache, KernelFiles, remember_source

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"fastmath": {"contract"}, "error_model": "numpy", "no_cfunc_wrapper": True}
_LEAN = {"_nrt": False, "no_rewrites": True}
"""No reference counts, and no search for array expressions. A mixed tuple must be unpacked."""
_MAX_INTERPRETED_VALUES = 60_000
"""Python takes about as long to range-code this many values as Numba takes to compile the coder."""
_MAX_INTERPRETED_CALLS = 32
"""More calls than one model needs. A program that makes them will probably make many more."""

_interpreted_calls: list[int] = []


def kernel(function: Function) -> Function:
    """Compile with Numba on first use: cached on disk, without the GIL, with fused multiply-add."""
    return _dispatcher(function)


def lean_kernel(function: Function) -> Function:
    """A `kernel` that makes no arrays, so that it needs no reference counts."""
    return _dispatcher(function, **_LEAN)


def subroutine(function: Function) -> Function:
    """Let kernels call a function that makes no arrays. For Python it stays as it is."""
    remember_source(function)
    return cast(Function, register_jitable(**_OPTIONS, **_LEAN)(function))


def instruction(definition: Callable[..., Any]) -> Any:
    """A Numba intrinsic, whose changes reach the kernels that use it."""
    remember_source(definition)
    return intrinsic(definition)


def run_or_interpret(compiled: Any, *arrays: np.ndarray, values: int) -> None:
    """Run a kernel on arrays of integers, in Python for as long as compiling would not pay.

    The kernel must index its arrays by single elements, and must not overflow. Both ways then give
    the same result. The `values` interpreted are added up over all processes, so that the kernel
    is compiled once interpreting has cost as much as that would.
    """
    files = getattr(getattr(compiled, "_cache", None), "_cache_file", None)
    if (
        not isinstance(files, KernelFiles)
        or compiled.overloads
        or len(_interpreted_calls) >= _MAX_INTERPRETED_CALLS
        or files.has_code()
        or files.count_interpreted(values) > _MAX_INTERPRETED_VALUES
    ):
        compiled(*arrays)
    else:
        _interpreted_calls.append(values)
        compiled.py_func(*(array.data for array in arrays))


def _dispatcher(function: Function, **options: bool) -> Function:
    remember_source(function)
    compiled: Any = numba.njit(nogil=True, **_OPTIONS, **options)(function)
    if compiled is function:  # NUMBA_DISABLE_JIT is set
        return function
    with suppress(RuntimeError, OSError):  # no writable folder for the cache
        compiled._cache = KernelCache(function)
    compiled.compile = _without_collection(compiled.compile)
    return cast(Function, compiled)


def _without_collection(compile_for: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Pause the garbage collector, which otherwise takes a sixth of the time of compiling."""

    def paused(signature: Any) -> Any:
        was_enabled = gc.isenabled()
        gc.disable()
        try:
            return compile_for(signature)
        finally:
            if was_enabled:
                gc.enable()

    return paused


remember_source(kernel)
