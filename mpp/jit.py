"""The one way to compile a kernel: cached on disk where that is possible, and free of the GIL."""

import os
import stat
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import intrinsic

from mpp import clock

Function = TypeVar("Function", bound=Callable[..., Any])

_SUBKERNEL = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Numba refreshes a cached kernel only when its own file changes: after editing a callee, touch its callers."""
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
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **more}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # Neither the package nor the home folder is writable.
        folder = _private_temporary_folder()
        if folder:
            numba.config.CACHE_DIR = folder
        return cast(Function, numba.njit(cache=bool(folder), **options)(function))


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


def _private_temporary_folder() -> str | None:
    """The cache holds pickles, so it may only live where no other user can write."""
    if not hasattr(os, "getuid"):
        return None
    try:
        folder = Path(tempfile.gettempdir(), f"mpp-cache-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
    except OSError:
        return None
    private = stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o077
    return str(folder) if private and os.access(folder, os.W_OK) else None


class _CompileWatcher(event.Listener):
    def on_start(self, _: object) -> None:
        clock.pause()

    def on_end(self, _: object) -> None:
        clock.resume()


event.register("numba:compile", _CompileWatcher())
