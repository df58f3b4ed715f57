"""Picks and chains the stages of a run."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy
from importlib import import_module
from typing import Any

from mpp import stages
from mpp.algorithms.single_price import best_single_price, fallback_prices, single_price
from mpp.arrays import Ints
from mpp.bounds.budget import budget_bound
from mpp.errors import InputError, did_you_mean
from mpp.problem import Problem
from mpp.result import Result
from mpp.run import Outcome, Run
from mpp.scoring import conclude
from mpp.search.improve import Search
from mpp.search.settle import settle
from mpp.terms import Limits
from mpp.threads import using_threads

# Each is the function of that name in the module of that name: (problem, run, *, its own options) -> Outcome.
PAPER = ("ptas", "limited", "lp-round", "single-price", "bruteforce", "min-ladder", "two-budget", "linear-space")
ALGORITHMS = ("solve", "exact", *PAPER)


def execute(run: Run, algorithm: str = "solve", **options: Any) -> Result:
    """`options` are the algorithm's own, such as `k`; None means not given. One that it does not take is refused."""
    if algorithm not in ALGORITHMS:
        raise InputError(f'Unknown algorithm "{algorithm}". {did_you_mean(algorithm, ALGORITHMS)}')
    options = {name: value for name, value in options.items() if value is not None and value is not False}
    run.solver = algorithm
    with using_threads(run.threads), _stopping_on_ctrl_c(run):
        run.tighten(budget_bound(run.problem))
        single = best_single_price(run.problem)
        run.single_value = None if single is None else run.problem.value(single)
        if algorithm in PAPER:
            _paper(run, single, algorithm, options)
        else:
            command: Callable[..., None] = _solve if algorithm == "solve" else _exact
            _refuse_unknown(command, algorithm, options)
            command(run, single, **options)
        return conclude(run)


@contextmanager
def _stopping_on_ctrl_c(run: Run) -> Iterator[None]:
    """Ctrl-C in a Python program would otherwise wait for the other threads to finish their share."""
    try:
        yield
    except KeyboardInterrupt:
        run.interrupt()
        raise


def fit(problem: Problem, seed: int = 0, within: Run | None = None) -> Ints:
    """Good prices soon, with no bound: for analyses that solve many markets.

    As a stage `within` another run, it stops when that is interrupted, or has half of its remaining time left.
    """
    time_limit = max(within.remaining / 2, 1e-9) if within and within.limits.time_limit else None
    run = Run(problem, Limits(seed=seed, time_limit=time_limit))
    if within is not None:
        run.stop_flag = within.stop_flag
    run.offer(fallback_prices(problem))
    if problem.market.has_stock:
        stages.improve(run)
    else:
        Search(run).advance(0.05)
    return run.prices


def _paper(run: Run, single: Ints | None, algorithm: str, options: dict[str, Any]) -> None:
    function, improve = _paper_algorithm(algorithm), options.pop("improve", False)
    _refuse_unknown(function, algorithm, options)
    run.stage = algorithm
    _begin(run, function(run.problem, run, **options), single if improve else None)
    if improve:
        stages.improve(run)
        settle(run)
        if "arrival" in options and run.start:  # The figures must be those of the prices reported.
            run.details |= _module("limited").arrivals(run, run.prices, run.start.guarantee, **options)


def _solve(
    run: Run, single: Ints | None, *, k: int | None = None, epsilon: float | None = None, smooth: bool = False
) -> None:
    if not smooth:
        _begin(run, _start(run, single, k, epsilon), single)
        stages.improve_and_prove(run, exact=False)
        settle(run)
        return
    from mpp.analysis.smooth import smoothed_prices

    if k is not None or epsilon is not None:
        raise InputError("--smooth does not start from the approximation scheme. Drop --k and --epsilon.")
    unsmoothed = copy(run)  # It shares the clock and the interrupt, and serves only for the bound.
    note = "Smoothed prices are fitted to perturbed budgets, so no factor is proven for these."
    _begin(run, Outcome(smoothed_prices(run), guarantee_note=note), None)
    unsmoothed.offer(run.prices)
    stages.improve_and_prove(unsmoothed, exact=False)
    run.tighten(unsmoothed.upper_bound)


def _exact(run: Run, single: Ints | None, *, backend: str | None = None, write_model: str | None = None) -> None:
    _begin(run, _from_single_price(run, single), single)
    if backend is None and write_model is None:
        stages.improve_and_prove(run, exact=True)
    else:
        from mpp.exact.backends import find_backend
        from mpp.exact.export import check_model_path
        from mpp.exact.milp import solve_milp

        find_backend(backend)  # Both fail before the search, not after it.
        check_model_path(write_model)
        stages.improve(run)
        solve_milp(run, backend=backend, write_model=write_model)
    settle(run)


def _begin(run: Run, start: Outcome, single: Ints | None) -> None:
    run.base_value = run.accept(start)
    run.start = start
    if single is not None and run.single_value is not None and run.single_value > run.value:
        run.offer(single)


def _start(run: Run, single: Ints | None, k: int | None, epsilon: float | None) -> Outcome:
    """The paper's algorithm with the best factor for this problem."""
    problem = run.problem
    model, stocked = problem.model.name, problem.market.has_stock
    if model in ("rank-pl", "max-pl") and not stocked:
        return _named(run, "ptas", _module("ptas").ptas_start(problem, run, k, epsilon))
    if k is not None or epsilon is not None:
        subject = "a market with stock" if stocked else model
        raise InputError(f"--k and --epsilon tune the scheme for rank-pl and max-pl. Drop them for {subject}.")
    for algorithm in ("min-ladder",) * (model == "min-pl") + ("two-budget",) * (model == "max-npl"):
        if _module(algorithm).applies(problem):
            return _named(run, algorithm, _paper_algorithm(algorithm)(problem, run))
    if model == "max-pl" and not problem.rules.restricting:
        return _named(run, "limited", _paper_algorithm("limited")(problem, run))
    if model == "max-npl" and (rounded := _module("lp-round").lp_round_start(problem, run)):
        return _named(run, "lp-round", rounded)
    return _from_single_price(run, single)


def _from_single_price(run: Run, single: Ints | None) -> Outcome:
    if single is None:
        return Outcome(run.problem.allowed.highs, guarantee_note="The price rules admit no single price to start from.")
    return _named(run, "single-price", single_price(run.problem, run))


def _named(run: Run, algorithm: str, start: Outcome) -> Outcome:
    run.details["start"] = algorithm
    return start


def _module(algorithm: str) -> Any:
    return import_module(f"mpp.algorithms.{algorithm.replace('-', '_')}")


def _paper_algorithm(algorithm: str) -> Callable[..., Outcome]:
    return getattr(_module(algorithm), algorithm.replace("-", "_"))


def _refuse_unknown(function: Callable[..., Any], algorithm: str, options: dict[str, Any]) -> None:
    parameters = inspect.signature(function).parameters.values()
    for name in sorted(options.keys() - {p.name for p in parameters if p.kind is p.KEYWORD_ONLY}):
        raise InputError(f"mpp {algorithm} takes no --{name.replace('_', '-')}. Drop it.")
