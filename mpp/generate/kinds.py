"""The kinds of `mpp generate`, and the options that each takes."""

import inspect
from collections.abc import Callable
from typing import Any

from mpp.errors import InputError
from mpp.generate.choices import ChoiceSurvey, choice_survey
from mpp.generate.constructions import harmonic, independent_set, max_sat, random_formula, random_graph
from mpp.generate.sources import read_formula, read_graph
from mpp.generate.studies import PartWorths, part_worths
from mpp.generate.synthetic import tiers, uniform
from mpp.market import Market

_PLAIN: dict[str, Callable[..., Any]] = {
    "tiers": tiers,
    "uniform": uniform,
    "harmonic": harmonic,
    "study": part_worths,
    "choices": choice_survey,
}


def generate(kind: str, path: str | None, options: dict[str, Any]) -> Market | PartWorths | ChoiceSurvey:
    """`options` holds those given. A seed is welcome everywhere: with nothing to draw, every seed gives the same."""

    def call(function: Callable[..., Any], *arguments: str) -> Any:
        taken = inspect.signature(function).parameters
        for name in (name for name in options if name not in (*taken, "seed")):
            command = f"mpp generate {kind}{' FILE' * bool(arguments)}"
            raise InputError(f"{command} takes no --{name.replace('_', '-')}. Drop it.")
        return function(*arguments, **{name: value for name, value in options.items() if name in taken})

    if kind == "max-sat":
        return max_sat(call(random_formula) if path is None else call(read_formula, path))
    if kind == "independent-set":
        return independent_set(*(call(random_graph) if path is None else call(read_graph, path)))
    if path is not None:
        raise InputError(f'mpp generate {kind} reads no file, but "{path}" is given. Sizes are given as options.')
    return call(_PLAIN[kind])
