"""Theorem 3: for max-npl, draw each price from the linear program's solution, or derandomise the draw."""

import math
from dataclasses import replace
from numbers import Integral

import numpy as np

from mpp.errors import InputError, TooLargeError
from mpp.problem import Problem
from mpp.problem.demand import Demand
from mpp.runtime.arrays import Ints
from mpp.solvers.milp.scope import MOST_ITEMS
from mpp.solvers.paper import notes
from mpp.solvers.paper.lottery import Lottery
from mpp.solvers.paper.lp_relaxation import Fractional, Menu, through_dual, written_out
from mpp.solvers.paper.single_price import fallback_prices
from mpp.solvers.precision import reaches, round_down
from mpp.solvers.run import Outcome, Run
from mpp.wording import option

FACTOR = math.e / (math.e - 1)

_SOLVED_IN_FULL = 40_000  # pairs of an entry and a price; beyond, the dual method is faster than the simplex method
_MOST_ENTRIES, _WORK, _MOST_STEPS = 1_500_000, 100_000_000, 3000  # work is entries x steps
_START_ENTRIES, _START_WORK, _START_STEPS = 125_000, 7_000_000, 200
_OFFERS, _QUICK_OFFERS = 3_000_000, 800_000
_UNEQUAL_COSTS = notes.not_covered("unequal costs, with which the dearest product need not earn the most")


def lp_round(
    problem: Problem,
    run: Run,
    *,
    samples: int | None = None,
    backend: str | None = None,
    write_model: str | None = None,
) -> Outcome:
    """With `samples`, the best of that many random roundings."""
    if samples is not None and not (isinstance(samples, Integral) and samples >= 1):
        raise InputError(f"{option('samples', samples)} is out of range. Give a whole number, 1 or more.")
    demand = _at_most(problem.demand, _MOST_ENTRIES, run)
    menu = Menu.of(problem, demand)
    if demand is not problem.demand and (backend or write_model):
        raise TooLargeError(
            f"The LP is far too large to write out. Drop {option('backend')} and {option('write_model')}."
        )
    fractional = _solve(problem, run, menu, backend, write_model)
    if run.expired and len(menu.first) > _START_ENTRIES:
        return Outcome(fallback_prices(problem), guarantee_note=notes.STOPPED)
    lottery = Lottery(menu, fractional.shares, _OFFERS if run.remaining > 5 else _QUICK_OFFERS)
    if demand is not problem.demand:
        sampled = f"The LP was solved for a sample of {len(demand.weights):,} consumers, so it gives no bound."
        outcome = _rounded(problem, run, lottery, math.inf, samples)
        return replace(outcome, warnings=(sampled,))
    return _rounded(problem, run, lottery, fractional.bound, samples)


def lp_round_start(problem: Problem, run: Run) -> Outcome:
    """The same within a small, fixed amount of work."""
    demand = _at_most(problem.demand, _START_ENTRIES, run)
    menu = Menu.of(problem, demand)
    fractional = through_dual(menu, min(_START_STEPS, _START_WORK // (len(menu.first) + 1)), run, share_of_time=0.2)
    bound = fractional.bound if demand is problem.demand else math.inf
    return _rounded(problem, run, Lottery(menu, fractional.shares, _QUICK_OFFERS), bound, None)


def _at_most(demand: Demand, entries: int, run: Run) -> Demand:
    """The demand, or a sample of it with about this many entries. Consumers who want many products count for more."""
    widths = np.diff(demand.starts)
    share = entries / max(len(demand.items), int(widths @ widths) / 30, 1)
    if share >= 1:
        return demand
    rows = np.sort(run.rng(3).choice(len(widths), math.ceil(share * len(widths)), replace=False))
    return demand.take(rows, demand.weights[rows])


def _solve(problem: Problem, run: Run, menu: Menu, backend: str | None, write_model: str | None) -> Fractional:
    from mpp.solvers.milp.backends import find_backend, solve_linear  # late, as `solve` has no use for HiGHS here
    from mpp.solvers.milp.export import check_model_path, export

    solver = find_backend(backend)
    check_model_path(write_model)
    if (solver or write_model) and menu.options > MOST_ITEMS:
        raise TooLargeError(
            f"Written out, the LP has {menu.options:,} coefficients, where {MOST_ITEMS:,} is the limit. "
            f"Use a coarser {option('tick')}, or drop {option('backend')} and {option('write_model')}."
        )
    if write_model:
        export(problem, written_out(menu), menu.names(problem), write_model)
    if solver or menu.options <= _SOLVED_IN_FULL:
        values, bound = solve_linear(solver, written_out(menu), run)
        if values is not None:
            return Fractional(values[: len(menu.margins)], bound)
    return through_dual(menu, min(_MOST_STEPS, _WORK // (len(menu.first) + 1)), run, share_of_time=0.7)


def _rounded(problem: Problem, run: Run, lottery: Lottery, bound: float, samples: int | None) -> Outcome:
    details: dict[str, float] = {}
    if math.isfinite(bound):
        figures = {
            "lp_lower": min(lottery.lp_value(), bound),
            "lp_upper": bound,
            "expected_value": lottery.expectation(),
        }
        details = {key: float(f"{problem.amount(figure):.9g}") for key, figure in figures.items()}
    if samples is None:
        prices = lottery.derandomised(run)
    else:
        prices, values = _best_draw(problem, run, lottery, samples)
        details |= {"samples": len(values), "mean_value": problem.amount(float(np.mean(values)))}
    if np.ptp(problem.costs):
        return Outcome(prices, bound, guarantee_note=_UNEQUAL_COSTS, details=details)
    # The theorem promises this of an exact LP solution, derandomised. Checking it covers every other case as well.
    best = min(round_down(bound + run.rounding_error(bound), problem.value_step), run.upper_bound)
    if reaches(FACTOR * problem.value(prices), float(best)):
        return Outcome(prices, bound, guarantee=FACTOR, details=details)
    note = "These prices are not proven to be within the factor, which holds on average and for the whole LP."
    return Outcome(prices, bound, guarantee_note=notes.STOPPED if run.expired else note, details=details)


def _best_draw(problem: Problem, run: Run, lottery: Lottery, samples: int) -> tuple[Ints, list[float]]:
    rng = run.rng(4)
    best = lottery.draw(rng)
    values = [top := problem.value(best)]
    while len(values) < samples and not run.expired:
        values.append(problem.value(prices := lottery.draw(rng)))
        if values[-1] > top:
            best, top = prices, values[-1]
    return best, values
