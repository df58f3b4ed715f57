"""Compiled kernels on disk, keyed to the source of the whole package.

Numba's own cache cannot serve. It looks only at the file that defines a kernel, so it runs old code after a callee has
changed; it fails on a damaged file; and it will not read a folder that it cannot write.
"""

import hashlib
import pickle
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numba
import numpy as np

from mpp.runtime import clock
from mpp.runtime.cache_folders import PACKAGE, VERSION_DIGITS, load, places, store

_CHECKSUM_BYTES = hashlib.sha256().digest_size
_NUMBA_SETTINGS = ("OPT", "BOUNDSCHECK", "LOOP_VECTORIZE", "SLP_VECTORIZE")  # those that change the machine code

# How many kernels this process has read from each folder or written to it. Under None, those that it could not keep.
kept: Counter[Path | None] = Counter()
_on_miss: Callable[[Callable[..., Any]], None] | None = None


@contextmanager
def on_miss(provide: Callable[[Callable[..., Any]], None] | None) -> Iterator[None]:
    """Within the block, `provide` is told of each function that the cache lacks, and may see that it gets there."""
    global _on_miss
    _on_miss = provide
    try:
        yield
    finally:
        _on_miss = None


def _source_digest() -> str:
    digest = hashlib.sha256()
    for path in sorted(PACKAGE.rglob("*.py")) or sorted(PACKAGE.rglob("*.pyc")):
        with suppress(OSError):  # An editor's lock file can be a link to nothing.
            digest.update(f"{path.relative_to(PACKAGE).as_posix()}\0".encode() + path.read_bytes())
    return digest.hexdigest()[:VERSION_DIGITS]


_VERSION = _source_digest()  # Taken now, or an upgrade during a long run would file old code under the new version.


class KernelCache:
    """Stands in for a dispatcher's cache, with one file for each compiled signature.

    Numba does not promise the interfaces used here. So any failure, like a missing or damaged file, costs a compile.
    """

    cache_path = None

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def load_overload(self, signature: Any, context: Any) -> Any:
        compiled = self._loaded(signature, context)
        if compiled is None and _on_miss is not None and not kept[None]:
            clock.pause()
            try:
                _on_miss(self._function)
            finally:
                clock.resume()
            compiled = self._loaded(signature, context)
        return compiled

    def _loaded(self, signature: Any, context: Any) -> Any:
        for folder in self._folders():
            with suppress(Exception):
                stored = load(folder / self._file_name(signature, context.codegen()))
                checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
                if hashlib.sha256(content).digest() == checksum:
                    compiled = _rebuilt(content, context)
                    kept[folder] += 1
                    return compiled
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        kept[self._saved_in(signature, compiled)] += 1

    def flush(self) -> None:
        """Numba calls it before it recompiles. No file is ever stale, so none is removed."""

    def _saved_in(self, signature: Any, compiled: Any) -> Path | None:
        with suppress(Exception):
            from numba.core.serialize import dumps

            if compiled.library.has_dynamic_globals:  # It holds addresses in this process.
                return None
            name, content = self._file_name(signature, compiled.codegen), dumps(compiled._reduce())
            for folder in self._folders(creating=True):
                with suppress(OSError):
                    store(folder / name, hashlib.sha256(content).digest() + content)
                    return folder
        return None

    def _folders(self, creating: bool = False) -> Iterator[Path]:
        return (place / _VERSION for place in places(creating))

    def _file_name(self, signature: Any, codegen: Any) -> str:
        function = self._function
        enclosed = [
            getattr(cell.cell_contents, "__qualname__", cell.cell_contents) for cell in function.__closure__ or ()
        ]
        settings = [getattr(numba.config, name, None) for name in _NUMBA_SETTINGS]
        processor = codegen.magic_tuple()  # its model and its instruction sets
        tools = sys.version, numba.__version__, np.__version__
        key = repr((function.__module__, function.__qualname__, enclosed, str(signature), settings, processor, tools))
        return f"{function.__name__}-{hashlib.sha256(key.encode()).hexdigest()[:32]}.kernel"


def _rebuilt(content: bytes, context: Any) -> Any:
    from numba.core.compiler import CompileResult
    from numba.core.runtime import rtsys

    # Machine code needs only Numba's memory manager. Numba's own cache loads the whole compiler here, which is slow.
    rtsys.initialize(context)
    return CompileResult._rebuild(context, *pickle.loads(content))
