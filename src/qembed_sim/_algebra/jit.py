"""Compiling hot loops. Import this module, and those that use it, only where they are needed."""

from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from qembed_sim._algebra.jit_cache import KernelCache
from qembed_sim._support.progress import working

Function = TypeVar("Function", bound=Callable[..., Any])

# In a loop, `integer(0)` and not `0`: numba compiles a callee once more for a plain constant.
integer = cast(Callable[[Any], int], np.int64)
boolean = cast(Callable[[Any], bool], np.bool_)


def jit(**options: Any) -> Callable[[Function], Function]:
    """`numba.njit`, cached on disk wherever some cache folder is writable."""

    options = {"nogil": True, "no_cfunc_wrapper": True} | options

    def compile_lazily(function: Function) -> Function:
        compiled = numba.njit(**options)(function)
        with suppress(RuntimeError):  # numba found no folder to write to
            compiled._cache = KernelCache(function)
        return cast(Function, compiled)

    return compile_lazily


def inner(function: Function) -> Function:
    """For a private loop that Python never calls, and so needs no wrapper compiled."""
    return jit(no_cpython_wrapper=True)(function)


def borrowing(function: Function) -> Function:
    """For an `inner` loop that makes no array, and so need not count references."""
    return jit(no_cpython_wrapper=True, _nrt=False)(function)


class _Compiling(event.Listener):  # type: ignore[misc]
    """Shows progress while one of our loops is compiled, which happens once for an install."""

    def __init__(self) -> None:
        self._open: list[ExitStack] = []  # numba compiles under one lock, so the events nest

    def on_start(self, started: Any) -> None:
        self._open.append(stack := ExitStack())
        if str(started.data["dispatcher"].py_func.__module__).startswith("qembed_sim."):
            stack.enter_context(working("compiling loops, for the first use only"))

    def on_end(self, ended: Any) -> None:
        if self._open:
            self._open.pop().close()


event.register("numba:compile", _Compiling())
