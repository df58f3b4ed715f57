"""Chains the stages of a run: a start, the search and the bound."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

from mpp import wording
from mpp.errors import InputError, NoPricesError, TooLargeError, did_you_mean
from mpp.problem.candidates import has_weak_bound
from mpp.problem.price_response import explaining_errors
from mpp.result import Result
from mpp.runtime.arrays import Ints
from mpp.runtime.threads import using_threads
from mpp.scoring.gap_advice import weak_bound
from mpp.solvers.clash import raise_if_infeasible
from mpp.solvers.conclusion import conclude
from mpp.solvers.first_bound import bound_at_once
from mpp.solvers.improve import search_and_prove, search_only
from mpp.solvers.paper import limited
from mpp.solvers.paper.single_price import best_single_price, single_price
from mpp.solvers.registry import PAPER, SINGLE_PRICE, paper_algorithm, start_for
from mpp.solvers.run import Outcome, Run
from mpp.solvers.settle import settle
from mpp.solvers.smooth import smoothed_prices
from mpp.solvers.ties import find_ties
from mpp.wording import option

ALGORITHMS = ("solve", "exact", *PAPER)
_OPTIONS = {
    "solve": ("k", "epsilon", "smooth"),
    "exact": ("backend", "write_model"),
    **{name: (*entry.options, "improve") for name, entry in PAPER.items()},
}
_NO_THEOREM = "The paper proves no factor for this problem."


def execute(run: Run, algorithm: str = "solve", **options: Any) -> Result:
    """`options` are the algorithm's own, such as `k`; None means not given. One that it does not take is refused."""
    if algorithm not in ALGORITHMS:
        raise InputError(f'Unknown algorithm "{algorithm}". {did_you_mean(algorithm, ALGORITHMS)}')
    options = {name: value for name, value in options.items() if value is not None and value is not False}
    for name in sorted(options.keys() - set(_OPTIONS[algorithm])):
        raise InputError(f"{wording.algorithm(algorithm)} takes no {option(name)}. Drop it.")
    run.solver = algorithm
    with using_threads(run.threads), stopping_on_ctrl_c(run), explaining_errors(run.problem.market, run.problem.terms):
        if algorithm in PAPER:
            _paper(run, algorithm, **options)
        elif algorithm == "exact":
            _exact(run, **options)
        elif options.pop("smooth", False):
            _smooth(run, options)
        else:
            solve(run, options)
        raise_if_infeasible(run)
        if algorithm not in PAPER:
            find_ties(run)
        return conclude(run)


@contextmanager
def stopping_on_ctrl_c(run: Run) -> Iterator[None]:
    """Ctrl-C in a Python program would otherwise wait for the other threads to finish their share."""
    try:
        yield
    except KeyboardInterrupt:
        run.interrupt()
        raise


def solve(run: Run, options: Mapping[str, Any]) -> None:
    """The three stages, from the paper's algorithm with the best factor for the problem."""
    problem, start = run.problem, start_for(run.problem)
    if options.keys() - set(start.options if start else ()):
        subject = "a market with stock" if problem.choice.allocates_stock else problem.model.name
        raise InputError(
            f"{option('k')} and {option('epsilon')} tune the scheme for rank-pl and max-pl. Drop them for {subject}."
        )
    single = _prepare(run)
    if start is None:
        _begin_at_single_price(run, single)
    else:
        run.details["start"] = start.name
        _begin(run, start.function(problem, run, **options), start.name, single)
    search_and_prove(run)
    settle(run)


def _paper(run: Run, name: str, improve: bool = False, **options: Any) -> None:
    entry = paper_algorithm(name, run.problem)
    single, run.stage = _prepare(run), name
    _begin(run, entry.function(run.problem, run, **options), name, single if improve else None)
    if improve:
        search_only(run, 1.0)
        settle(run)
        if "arrival" in options and run.start:  # The figures must be those of the prices reported.
            run.details |= limited.arrivals(run, run.prices, run.start.guarantee, **options)


def _exact(run: Run, backend: str | None = None, write_model: str | None = None) -> None:
    if has_weak_bound(run.problem) and run.limits.time_limit is None:
        advice = f"Or use {wording.algorithm('solve')}, which finds a good line all the same."
        raise TooLargeError(f"No line can be proven the best. {weak_bound(run.problem)} {advice}")
    _begin_at_single_price(run, _prepare(run))
    if backend is None and write_model is None:
        search_and_prove(run)
    else:
        from mpp.solvers.milp.milp import check_request, solve_milp  # late, as it loads HiGHS

        check_request(run.problem, backend, write_model)  # It fails before the search, not after it.
        search_only(run, 1.0)
        solve_milp(run, backend=backend, write_model=write_model)
    settle(run)


def _smooth(run: Run, options: Mapping[str, Any]) -> None:
    if options:
        raise InputError(
            f"{option('smooth')} does not start from the approximation scheme. "
            f"Drop {option('k')} and {option('epsilon')}."
        )
    _prepare(run)
    note = "Smoothed prices are fitted to perturbed budgets, so no factor is proven for these."
    run.details["smoothed"] = True
    with suppress(NoPricesError):  # The run below tells whether any price list keeps the rules.
        _begin(run, Outcome(smoothed_prices(run), guarantee_note=note), "smoothing", None)
    unsmoothed = run.beside(run.problem, gap=run.limits.gap)  # It serves only for the bound.
    bound_at_once(unsmoothed)
    unsmoothed.offer(run.prices)
    run.stage = "proving"
    search_and_prove(unsmoothed)
    run.warnings += unsmoothed.warnings
    if run.incumbent is None and unsmoothed.incumbent is not None:
        run.details["smoothed"] = False
        run.warnings.append("Smoothing found no price list that keeps the rules, so these prices are not smoothed.")
        _begin(run, Outcome(unsmoothed.prices, guarantee_note=_NO_THEOREM), "", None)
    run.tighten(unsmoothed.exact_bound, "the bound", error=0.0)


def _prepare(run: Run) -> Ints | None:
    """Gives the run a first bound and the value of the best single price, which it returns where there is one."""
    problem = run.problem
    bound_at_once(run)
    single = best_single_price(problem) if SINGLE_PRICE.scope.accepts(problem) else None
    run.single_value = None if single is None else problem.value(single)
    return single


def _begin_at_single_price(run: Run, single: Ints | None) -> None:
    if single is not None:
        run.details["start"] = SINGLE_PRICE.name
        _begin(run, single_price(run.problem, run), SINGLE_PRICE.name, None)
    elif SINGLE_PRICE.scope.accepts(run.problem):
        _begin(
            run, Outcome(run.prices, guarantee_note="The price rules admit no single price to start from."), "", None
        )
    else:
        run.start = Outcome(run.prices, guarantee_note=_NO_THEOREM)
        run.offer(run.prices)


def _begin(run: Run, start: Outcome, source: str, single: Ints | None) -> None:
    value = run.accept(start, source)
    run.start, run.base_value = start, value if run.incumbent else None
    if single is not None and run.single_value is not None and run.single_value > run.value:
        run.offer(single)
