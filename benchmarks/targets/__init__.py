"""Sections of the benchmark on one subject each. Every module here is found by its name, and has `run(bench)`.

`python -m benchmarks --section NAME` runs one alone.
"""

import pkgutil
from collections.abc import Callable
from importlib import import_module

from benchmarks.bench import Bench


def sections() -> dict[str, Callable[[Bench], None]]:
    names = sorted(module.name for module in pkgutil.iter_modules(__path__))
    return {name.replace("_", "-"): import_module(f"{__name__}.{name}").run for name in names}
