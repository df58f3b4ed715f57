"""Small synthetic problems that between them call every kernel, for `mpp compile`."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mpp.api import solve
from mpp.errors import MppError
from mpp.estimation.chain import Chain
from mpp.estimation.lanes import lay_out
from mpp.estimation.tasks import Tasks
from mpp.generate import study, tiers
from mpp.market import Market, Study
from mpp.problem import Problem
from mpp.solvers.first_bound import bound_at_once
from mpp.solvers.plugins import bounds_for, search_for
from mpp.solvers.registry import PAPER
from mpp.solvers.run import Run
from mpp.terms import BUDGET_RULES, Limits, Model, Terms

_WORK = 5e7  # for a search or a bound on its own
# For runs that need only get under way. The clock stands still while a kernel compiles.
_BRIEF: dict[str, Any] = {"gap": 0.01, "time_limit": 1.5}
_ON_BUDGETS: dict[str, dict[str, Any]] = {
    "logit": {"noise": 10, **_BRIEF},
    "mix": {"mix": {"rank": 0.5, "gain": 0.5}},
}


def rehearsals(model: str) -> Iterator[Callable[[], object]]:
    rule, has_ladder = Model.parse(model)
    terms: dict[str, Any] = {"model": model, "ladder": "listed" if has_ladder else None}
    if rule not in BUDGET_RULES:
        mix = {"logit": 0.5, "first": 0.5} if rule == "mix" else None
        yield from _under_each_kind_of_rule(study(12, 3), **terms, **_BRIEF, mix=mix)
        yield partial(_solve, study(20_000, 3), **terms, **_BRIEF, mix=mix)  # too many rows to bound at once
        yield partial(_try_each_method, study(12, 7), **terms, mix=mix, max_products=2)  # a choice among many
    if rule == "first":
        return
    terms |= _ON_BUDGETS.get(rule, {})
    yield from _under_each_kind_of_rule(tiers(16, 3), **terms)
    yield partial(_solve, _with_first(tiers(16, 3), cost=50), objective="profit", **terms)
    yield partial(_try_each_method, tiers(16, 7), max_products=2, **terms)
    for larger in (tiers(60, 50, interest=0.05), tiers(600, 6, cents=True)):
        yield partial(_solve, larger, **terms | _BRIEF)
    for market in (tiers(8, 3), _with_first(tiers(8, 3), stock=2)) if rule in BUDGET_RULES else ():
        for name, algorithm in PAPER.items():
            arrival = "random" if "arrival" in algorithm.options else None
            yield partial(_solve, market, algorithm=name, arrival=arrival, **terms)


def rehearse_fit() -> None:
    """One step for one person with one task."""
    one = np.zeros(1, np.int64)
    lanes, places = lay_out(Tasks(np.eye(2), np.array([0, 2]), one, one, 1))
    Chain(lanes, places, 0, np.zeros(2), np.random.SeedSequence(0)).advance(1)


def _under_each_kind_of_rule(market: Market | Study, **terms: Any) -> Iterator[Callable[[], object]]:
    stocked = _with_first(market, stock=len(market.weights) // 4)
    for way in (_solve, _try_each_method):
        yield partial(way, market, **terms)
        yield partial(way, market, links=["p1 >= p2 + 9"], min_buyers=0.3, max_products=2, **terms)
        yield partial(way, stocked, **terms)
        yield partial(way, stocked, links=["p1 >= p2 + 9"], **terms)


def _try_each_method(market: Market | Study, **options: Any) -> None:
    """A small problem is often solved before its search, or a later bound, has had a turn."""
    with suppress(MppError):
        terms = {key: value for key, value in options.items() if key not in _BRIEF and value is not None}
        problem = Problem.build(market, Terms(**terms))
        for bound in bounds_for(problem):
            run = Run(problem, Limits(threads=1))
            bound_at_once(run)
            search = search_for(problem).begin(run)
            search.advance(_WORK)
            bound.begin(run, search.adopt).advance(_WORK)


def _with_first(market: Market | Study, **keys: Any) -> Market | Study:
    first, *others = market.products
    return replace(market, products=(replace(first, **keys), *others))


def _solve(market: Market | Study, **options: Any) -> None:
    with suppress(MppError):  # A method may refuse the problem, or find that no prices keep its rules.
        solve(market, threads=1, **options)
