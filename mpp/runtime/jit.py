"""The one way to compile a kernel: cached on disk where that is possible, and free of the GIL."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import intrinsic

from mpp.runtime import clock
from mpp.runtime.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

_SUBKERNEL = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """A function of plain arrays that Python or another kernel can call."""
    return _compile(function)


def lean_kernel(function: Function) -> Function:
    """A kernel that makes no array. It skips reference counting, so it compiles sooner and is cheap to call."""
    return _compile(function, _nrt=False)


def subkernel(function: Function) -> Function:
    """A lean kernel that only other kernels can call. Having no way in from Python, it compiles sooner still."""
    return cast(Function, numba.njit(**_SUBKERNEL)(function))


def vector_subkernel(function: Function) -> Function:
    """One that meets no NaN and whose sums may be taken in any order, so that its loops can use SIMD."""
    return cast(Function, numba.njit(fastmath={"nnan", "nsz", "reassoc"}, **_SUBKERNEL)(function))


def _compile(function: Function, **more: object) -> Function:
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **more)(function)
    compiled._cache = KernelCache(function)
    return cast(Function, compiled)


def inline(function: Function) -> Function:
    """A small function for kernels to call, compiled into each caller."""
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))


@inline
def zero() -> int:
    """Starts a count that is passed to another kernel, which Numba would compile a second time for a literal 0."""
    return np.int64(0)  # type: ignore[return-value]


def _population_count(_context: Any, _word: Any) -> Any:
    return numba.int64(numba.uint64), lambda _target, builder, _signature, words: builder.ctpop(words[0])


count_bits: Callable[[np.uint64], int] = intrinsic(_population_count)  # for kernels only


class _CompileWatcher(event.Listener):
    """Stops the clock of the time limits for as long as Numba compiles."""

    def on_start(self, _: object) -> None:
        clock.pause()

    def on_end(self, _: object) -> None:
        clock.resume()


event.register("numba:compile", _CompileWatcher())
