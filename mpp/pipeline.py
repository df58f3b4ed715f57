"""Picks and chains the stages of a run."""

import inspect
from collections.abc import Callable
from importlib import import_module
from typing import Any

from mpp.algorithms.single_price import best_single_price
from mpp.arrays import Ints
from mpp.bounds.budget import budget_bound
from mpp.errors import InputError, did_you_mean
from mpp.problem import Problem
from mpp.result import Result
from mpp.run import Outcome, Run
from mpp.scoring import conclude
from mpp.search.improve import Search
from mpp.terms import Limits
from mpp.threads import using_threads

# Each is the function of that name in the module of that name: (problem, run, *, its own options) -> Outcome.
PAPER = ("ptas", "limited", "lp-round", "single-price", "bruteforce", "min-ladder", "two-budget", "linear-space")
ALGORITHMS = ("solve", "exact", *PAPER)


def execute(run: Run, algorithm: str = "solve", **options: Any) -> Result:
    """`options` are the algorithm's own, such as `k`; None means not given. One that it does not take is refused."""
    if algorithm not in ALGORITHMS:
        raise InputError(f'Unknown algorithm "{algorithm}". {did_you_mean(algorithm, ALGORITHMS)}')
    options = {name: value for name, value in options.items() if value is not None}
    run.solver = algorithm
    with using_threads(run.threads):
        run.tighten(budget_bound(run.problem))
        if (single := best_single_price(run.problem)) is not None:
            run.single_value = run.problem.value(single)
        improve = options.get("improve") or algorithm not in PAPER
        _run_paper(run, algorithm if algorithm in PAPER else "single-price", options)
        if improve and not run.problem.market.has_stock:
            Search(run).advance(0.2)
    return conclude(run)


def fit(problem: Problem, seed: int = 0) -> Ints:
    """Good prices soon, with no bound: for analyses that solve many markets."""
    run = Run(problem, Limits(seed=seed))
    single = best_single_price(problem)
    run.offer(run.prices if single is None else single)
    Search(run).advance(0.05)
    return run.prices


def _run_paper(run: Run, algorithm: str, options: dict[str, Any]) -> None:
    name = algorithm.replace("-", "_")
    function: Callable[..., Outcome] = getattr(import_module(f"mpp.algorithms.{name}"), name)
    options.pop("improve", False)
    if run.solver == algorithm:
        _refuse_unknown(function, algorithm, options)
    else:
        options = {}
    run.stage = algorithm
    outcome = function(run.problem, run, **options)
    run.base_value = run.accept(outcome)
    run.start = outcome


def _refuse_unknown(function: Callable[..., Any], algorithm: str, options: dict[str, Any]) -> None:
    parameters = inspect.signature(function).parameters.values()
    for name in options.keys() - {p.name for p in parameters if p.kind is p.KEYWORD_ONLY}:
        raise InputError(f"mpp {algorithm} takes no --{name.replace('_', '-')}. Drop it.")
