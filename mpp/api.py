"""The library's verbs."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any, Never, TypeVar

from mpp.errors import InputError, did_you_mean
from mpp.market import BaseMarket, Market, Study
from mpp.problem import Problem
from mpp.problem.given_prices import with_named_designs
from mpp.result import Comparison, Evaluation, Result
from mpp.scoring.evaluation import evaluate_problem
from mpp.terms import Amount, Limits, Terms

_Request = TypeVar("_Request", Terms, Limits)
_READING_OPTIONS = ("products", "columns", "ignore", "only", "missing", "sheet", "delimiter", "decimal", "encoding")
_ALGORITHM_OPTIONS = ("k", "epsilon", "smooth", "improve", "arrival", "samples", "backend", "write_model")


def solve(
    market: Market | Study,
    model: str | None = None,
    k: int | None = None,
    *,
    objective: str | None = "revenue",
    ladder: Sequence[str] | str | None = None,
    tax: float | None = None,
    mix: Mapping[str, float] | None = None,
    scale: float | None = None,
    noise: float | None = None,
    calibrate: bool = False,
    tick: Amount | None = None,
    endings: Sequence[Amount] | Amount | None = None,
    price_points: Sequence[Amount] | Amount | None = None,
    tested_prices: bool = False,
    fix: Mapping[str, Amount] | None = None,
    max_change: float | None = None,
    links: Sequence[str] | str | None = None,
    max_products: int | None = None,
    max_prices: int | None = None,
    min_buyers: float | None = None,
    time_limit: float | None = None,
    gap: float | None = None,
    seed: int | None = 0,
    threads: int | None = None,
    algorithm: str = "solve",
    epsilon: float | None = None,
    smooth: bool = False,
    improve: bool = False,
    arrival: str | None = None,
    samples: int | None = None,
    backend: str | None = None,
    write_model: str | None = None,
    **unknown: Never,
) -> Result:
    """Finds prices, and a bound on what any prices can earn.

    The model is rank-pl by default, logit-npl for a study, and mix-pl with `mix`. The keywords are the options of
    `mpp solve`. `algorithm` names another command to run in its place, such as "exact" or "ptas", and that command's
    options then apply. Any other keyword raises `InputError`.
    """
    given, began = _checked(locals()), time.monotonic()
    from mpp.solvers.pipeline import execute  # late, as it loads Numba
    from mpp.solvers.run import Run

    limits, problem = _request(Limits, given), Problem.build(market, _request(Terms, given))
    options = {name: given[name] for name in _ALGORITHM_OPTIONS}
    return execute(Run(problem, limits, time.monotonic() - began), algorithm, **options)


def evaluate(
    market: Market | Study,
    prices: Mapping[str, Amount | None],
    model: str | None = None,
    *,
    objective: str | None = "revenue",
    ladder: Sequence[str] | str | None = None,
    tax: float | None = None,
    mix: Mapping[str, float] | None = None,
    scale: float | None = None,
    noise: float | None = None,
    calibrate: bool = False,
    tick: Amount | None = None,
    endings: Sequence[Amount] | Amount | None = None,
    price_points: Sequence[Amount] | Amount | None = None,
    tested_prices: bool = False,
    fix: Mapping[str, Amount] | None = None,
    max_change: float | None = None,
    links: Sequence[str] | str | None = None,
    max_products: int | None = None,
    max_prices: int | None = None,
    min_buyers: float | None = None,
    **unknown: Never,
) -> Evaluation:
    """Scores a price for each of our products; None is "not offered".

    Prices that break the ladder or another rule are scored all the same, with a warning. In a study with a design,
    the names say which designs are offered.
    """
    given, began = _checked(locals()), time.monotonic()
    if not hasattr(prices, "items"):
        raise InputError('prices must map products to prices, as in {"Pro": 90, "Basic": None} or result.prices.')
    problem = Problem.build(with_named_designs(market, prices), _request(Terms, given))
    return evaluate_problem(problem, prices, time.monotonic() - began)


def compare(
    market: Market | Study,
    models: Sequence[str] | str | None = None,
    *,
    model: str | None = None,
    objective: str | None = "revenue",
    ladder: Sequence[str] | str | None = None,
    tax: float | None = None,
    mix: Mapping[str, float] | None = None,
    scale: float | None = None,
    noise: float | None = None,
    calibrate: bool = False,
    tick: Amount | None = None,
    endings: Sequence[Amount] | Amount | None = None,
    price_points: Sequence[Amount] | Amount | None = None,
    tested_prices: bool = False,
    fix: Mapping[str, Amount] | None = None,
    max_change: float | None = None,
    links: Sequence[str] | str | None = None,
    max_products: int | None = None,
    max_prices: int | None = None,
    min_buyers: float | None = None,
    time_limit: float | None = None,
    gap: float | None = None,
    seed: int | None = 0,
    threads: int | None = None,
    k: int | None = None,
    epsilon: float | None = None,
    **unknown: Never,
) -> Comparison:
    """Solves under each model, scores each price list under all of them, and finds prices that hold under all.

    The models are rank-pl, gain-pl and min-pl by default, and logit-npl and first-npl for a study. `model` or `mix`
    adds one to them. The other keywords are those of `solve`, and the time limit is for the whole comparison.
    """
    given, began = _checked(locals()), time.monotonic()
    from mpp.analysis.compared_models import compared_problems
    from mpp.analysis.comparison import Comparer  # late, as it loads Numba
    from mpp.solvers.run import Run

    limits, problems = _request(Limits, given), compared_problems(market, _request(Terms, given), models)
    return Comparer(Run(problems[0], limits, time.monotonic() - began), problems).compare(k=k, epsilon=epsilon)


def _checked(arguments: Mapping[str, Any]) -> dict[str, Any]:
    given = dict(arguments)
    if not isinstance(market := given.pop("market"), BaseMarket):
        raise InputError(f"Expected a Market, not {type(market).__name__}. Use mpp.read or mpp.Market.from_arrays.")
    for name in given.pop("unknown"):
        advice = "Give it to mpp.read." if name in _READING_OPTIONS else did_you_mean(name, given)
        raise InputError(f'Unknown option "{name}". {advice}')
    return given


def _request(kind: type[_Request], given: Mapping[str, Any]) -> _Request:
    """None asks for the default."""
    return kind(**{key.name: given[key.name] for key in fields(kind) if given.get(key.name) is not None})
