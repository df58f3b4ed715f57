"""Multi-product pricing from budgets, choices or part-worths, with a proof of how close to optimal the prices are."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mpp.errors import InfeasibleError, InputError, MppError, TooLargeError

if TYPE_CHECKING:
    from mpp import generate
    from mpp.api import compare, evaluate, solve
    from mpp.estimation.request import fit
    from mpp.estimation.result import Fit
    from mpp.market import Market, Product, Study
    from mpp.readers import read
    from mpp.result import Comparison, Evaluation, Result

__version__ = "0.2.0"
__all__ = [
    "Comparison",
    "Evaluation",
    "Fit",
    "InfeasibleError",
    "InputError",
    "Market",
    "MppError",
    "Product",
    "Result",
    "Study",
    "TooLargeError",
    "compare",
    "evaluate",
    "fit",
    "generate",
    "read",
    "solve",
]

# Loaded on first use, so that `mpp --help` does not pay for NumPy.
_HOMES = {
    "Comparison": "result",
    "Evaluation": "result",
    "Fit": "estimation.result",
    "Market": "market",
    "Product": "market",
    "Result": "result",
    "Study": "market",
    "compare": "api",
    "evaluate": "api",
    "fit": "estimation.request",
    "read": "readers",
    "solve": "api",
}


def __getattr__(name: str) -> Any:
    if name == "generate":
        return import_module("mpp.generate")
    if name not in _HOMES:
        raise AttributeError(f"module 'mpp' has no attribute {name!r}")
    return getattr(import_module(f"mpp.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
