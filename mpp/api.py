"""The library's two verbs."""

import time
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from mpp.arrays import Ints
from mpp.errors import InputError, did_you_mean
from mpp.market import Market
from mpp.money import WITHDRAWN, Amount, format_micros, to_micros
from mpp.problem import Problem
from mpp.result import Evaluation, Result
from mpp.run import Run
from mpp.scoring import score
from mpp.terms import Limits, Terms

_ALGORITHM_OPTIONS = ("algorithm", "epsilon", "smooth", "improve", "arrival", "samples", "backend", "write_model")
_READING_OPTIONS = ("products", "columns", "ignore", "sheet", "delimiter", "decimal", "encoding")


def solve(market: Market, model: str = "rank-pl", k: int | None = None, **options: Any) -> Result:
    """Finds prices, and a bound on what any prices can earn.

    The options are those of `mpp solve`: `objective`, `ladder`, `tick`, `endings`, `price_points`, `fix`,
    `max_change`, `time_limit`, `gap`, `seed`, `threads` and `epsilon`. `algorithm` names another command to run in
    its place, such as "exact" or "ptas", and that command's options then apply.
    """
    from mpp.pipeline import execute

    began = time.monotonic()
    _check(market, options, [*_keys(Terms), *_keys(Limits), *_ALGORITHM_OPTIONS])
    terms, limits = Terms(model, **_take(Terms, options)), Limits(**_take(Limits, options))
    problem = Problem.build(market, terms)
    return execute(Run(problem, limits, time.monotonic() - began), k=k, **options)


def evaluate(market: Market, prices: Mapping[str, Amount | None], model: str = "rank-pl", **options: Any) -> Evaluation:
    """Scores a price for each of our products; None is "not offered". It takes `objective`, `ladder` and price rules.

    Prices that break the ladder or a price rule are scored all the same, with a warning.
    """
    began = time.monotonic()
    _check(market, options, _keys(Terms))
    if not hasattr(prices, "items"):
        raise InputError('prices must map products to prices, as in {"Pro": 90, "Basic": None} or result.prices.')
    problem = Problem.build(market, Terms(model, **_take(Terms, options)))
    return evaluate_problem(problem, prices, time.monotonic() - began)


def evaluate_problem(problem: Problem, prices: Mapping[str, Amount | None], seconds: float = 0.0) -> Evaluation:
    micros = given_prices(problem, prices)
    return score(problem, micros, seconds, _breaches(problem, micros[problem.order]))


def given_prices(problem: Problem, prices: Mapping[str, Amount | None]) -> Ints:
    """A user's price list as the evaluator takes it."""
    micros = problem.market_prices(np.full(problem.size, WITHDRAWN))
    for name, price in prices.items():
        index = problem.market.own_index(name, "prices")
        if price is not None:
            micros[index] = to_micros(price, f'price of "{name}"')
            if micros[index] == 0:
                raise InputError(f'price of "{name}" is 0. Prices are positive; null means not offered.')
    for name in problem.names:
        if name not in prices:
            raise InputError(f'prices: "{name}" has no price. Give one, or null if it is not offered.')
    return micros


def _breaches(problem: Problem, prices: Ints) -> list[str]:
    names, allowed, found = problem.names, problem.rules.allowed, []
    if problem.model.has_ladder:
        for rung in np.flatnonzero(np.diff(prices) > 0)[:1]:
            found.append(f'These prices break the ladder: "{names[rung + 1]}" is dearer than "{names[rung]}".')
    if problem.restricted:
        for i in np.flatnonzero(allowed.floor(np.arange(problem.size), prices) != prices):
            price = "being withdrawn" if prices[i] == WITHDRAWN else format_micros(prices[i])
            found.append(f'The price rules do not allow {price} for "{names[i]}".')
    return found


def _check(market: object, options: Mapping[str, Any], known: list[str]) -> None:
    if not isinstance(market, Market):
        raise InputError(f"Expected a Market, not {type(market).__name__}. Use mpp.read or mpp.Market.from_arrays.")
    for name in options:
        if name not in known:
            advice = "Give it to mpp.read." if name in _READING_OPTIONS else did_you_mean(name, known)
            raise InputError(f'Unknown option "{name}". {advice}')


def _keys(kind: type[Terms] | type[Limits]) -> list[str]:
    return [key.name for key in fields(kind)]


def _take(kind: type[Terms] | type[Limits], options: dict[str, Any]) -> dict[str, Any]:
    """Removes that kind's options, and returns those that are given: None asks for the default."""
    return {key: value for key in _keys(kind) if (value := options.pop(key, None)) is not None}
