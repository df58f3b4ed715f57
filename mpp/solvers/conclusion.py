"""Puts what a run found and proved into a result."""

import math
from dataclasses import fields, replace
from fractions import Fraction

import numpy as np

from mpp import wording
from mpp.errors import NoPricesError
from mpp.market import Market
from mpp.market.money import from_micros
from mpp.problem import Problem
from mpp.result import Result
from mpp.runtime.arrays import Ints, row_maxima
from mpp.scoring.evaluation import score
from mpp.scoring.gap_advice import Attempt, gap_advice
from mpp.scoring.other_models import values_under_other_models
from mpp.solvers.first_bound import bound_at_once
from mpp.solvers.paper.notes import STOPPED
from mpp.solvers.precision import relative_gap
from mpp.solvers.run import Incumbent, Run

_STOPGAP_SAMPLE = 20_000


def conclude(run: Run) -> Result:
    """The result as the run stands. It needs no kernel, so another thread can call it after an interrupt."""
    problem = run.problem
    held, bound = best_so_far(run)
    fitted = run.solver in ("solve", "exact")
    attempt = Attempt(run.solver, run.limits, run.expired, run.interrupted, bool(run.details.get("smoothed")))
    advice = gap_advice(problem, attempt, {"": open_gap(run)})
    warnings = [*run.warnings, *filter(None, [advice])]
    realised, prices = problem.realised(held.prices)
    scored = score(realised, realised.market_prices(prices), run.seconds, warnings, fitted)
    products = tuple(
        replace(product, tied_prices=tuple(map(from_micros, problem.unit.to_micros(run.ties[i]))))
        if i in run.ties
        else product
        for i, product in enumerate(scored.products)
    )
    scored = replace(scored, products=products)
    proven = bound == held.value
    upper_bound = stated_bound(problem.amount(bound), scored.value, proven)

    def stated(value: float) -> float:
        return scored.value if value == float(held.value) else float(f"{problem.amount(value):.15g}")

    return Result(
        **{key.name: getattr(scored, key.name) for key in fields(scored)},
        solver=run.solver,
        upper_bound=upper_bound,
        gap=relative_gap(scored.value, upper_bound),
        status="interrupted" if run.interrupted else "optimal" if proven else "feasible",
        guarantee=run.start.guarantee if run.start else None,
        guarantee_note=run.start.guarantee_note if run.start else STOPPED,
        base_value=scored.value if run.base_value is None else stated(run.base_value),
        single_price_value=None if run.single_value is None else stated(run.single_value),
        details=dict(run.details),
        other_models=values_under_other_models(realised, prices) if fitted and not run.interrupted else {},
        gap_advice=advice,
    )


def best_so_far(run: Run) -> tuple[Incumbent, Fraction | float]:
    """The incumbent and the bound, also of a run that was stopped before it had either."""
    if run.exact_bound == math.inf:
        bound_at_once(run)
    if run.incumbent is None:
        run.offer(_stopgap_prices(run.problem))
    held, bound = run.standing()
    if held is None:
        raise NoPricesError(
            "No price list that keeps the rules was found, and it is not proven that there is none. "
            f"Allow more time with {wording.option('time_limit')}, or loosen a rule."
        )
    return held, bound


def stated_bound(bound: float, value: float, proven: bool) -> float:
    """As a float, a bound equals the value only where that is proven."""
    return value if proven else max(bound, math.nextafter(value, math.inf))


def open_gap(run: Run) -> float:
    """The gap, or 0 where floats cannot tell the bound from the value, so that no more work would narrow it."""
    return 0.0 if run.upper_bound - run.value <= run.precision else run.gap


def _stopgap_prices(problem: Problem) -> Ints:
    """For a run stopped before it had prices, perhaps while compiling: one price for all, from the top budgets."""
    if not isinstance(problem.market, Market):
        return problem.allowed.highs
    everyone = len(problem.market.weights)
    market = problem.market.take(np.arange(0, everyone, 1 + everyone // _STOPGAP_SAMPLE))
    tops = problem.unit.from_micros(row_maxima(market.starts, market.budgets))
    falling = np.argsort(-tops)
    earnings = (tops[falling] - problem.costs.max()) * np.cumsum(market.weights[falling])
    return problem.nearest(np.full(problem.size, tops[falling[np.argmax(earnings)]]))
