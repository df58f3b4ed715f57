"""Puts the evaluator's figures, and what a run proved, into a result."""

from dataclasses import fields

import numpy as np

from mpp import choice
from mpp.analysis.cautions import cautions
from mpp.analysis.what_if import what_if, what_if_warnings
from mpp.arrays import Ints, row_maxima
from mpp.bounds.budget import budget_bound
from mpp.money import MICRO, WITHDRAWN, from_micros
from mpp.problem import Problem
from mpp.result import Evaluation, ProductSales, Result
from mpp.run import Run, reaches, relative_gap

_STOPGAP_SAMPLE = 20_000


def score(
    problem: Problem, market_prices: Ints, seconds: float, warnings: list[str], fitted: bool = False
) -> Evaluation:
    """`fitted` says that the prices were tuned to these consumers, and so may lean on too few of them."""
    market = problem.market
    bought = problem.purchases(market_prices)
    sales = choice.sales(market, market_prices, bought)
    products = tuple(
        ProductSales(
            name=market.names[i],
            price=None if market_prices[i] == WITHDRAWN else from_micros(market_prices[i]),
            units=float(sales.units[i]),
            revenue=float(sales.revenue[i]),
            profit=float(sales.profit[i]),
            unsold=sales.units[i] == 0,
            at_limit=limits.get(int(market_prices[i])),
        )
        for i, limits in zip(problem.order, problem.rules.limits, strict=True)
    )
    doubts = cautions(market, market_prices, bought) if fitted else []
    if problem.objective == "profit" and not market.costs.any():
        doubts.insert(0, "Profit equals revenue here, as no product has a cost. Give costs with --products.")
    return Evaluation(
        model=problem.model.name,
        objective=problem.objective,
        value=float(sales.total(problem.objective)),
        revenue=float(sales.total("revenue")),
        profit=float(sales.total("profit")),
        prices={product.name: product.price for product in products},
        products=products,
        ladder=tuple(problem.names) if problem.model.has_ladder else None,
        ladder_inferred=problem.ladder_inferred,
        consumers=float(choice.total_weight(market.weights)),
        buyers=float(sum(sales.units[i] for i in problem.order)),
        what_if=what_if(problem, bought, sales),
        seconds=round(seconds, 3),
        warnings=(*market.warnings, *warnings, *what_if_warnings(problem), *doubts),
    )


def conclude(run: Run) -> Result:
    """The result as the run stands. It needs no kernel, so another thread can call it after an interrupt."""
    problem = run.problem
    # The bound is read first: it can only fall, and the prices only improve, while the run goes on.
    bound = run.upper_bound if run.upper_bound < np.inf else budget_bound(problem)
    held = run.incumbent
    prices = held.prices if held else _stopgap_prices(problem)
    fitted = run.solver in ("solve", "exact")
    scored = score(problem, problem.market_prices(prices), run.seconds, [*run.warnings, *_missed_gap(run)], fitted)
    value = held.value if held else scored.value * MICRO / problem.unit
    if bound < value - 1e-9 * abs(value):
        raise AssertionError(f"the bound {bound} is below the value {value}")
    proven = reaches(value, bound)
    upper_bound = scored.value if proven else float(f"{problem.amount(bound):.15g}")
    base_value = value if run.base_value is None else run.base_value
    return Result(
        **{key.name: getattr(scored, key.name) for key in fields(scored)},
        solver=run.solver,
        upper_bound=upper_bound,
        gap=relative_gap(scored.value, upper_bound),
        status="interrupted" if run.interrupted else "optimal" if proven else "feasible",
        guarantee=run.start.guarantee if run.start else None,
        guarantee_note=run.start.guarantee_note if run.start else "The run stopped before its algorithm finished.",
        base_value=_amount(problem, base_value, value, scored.value),
        single_price_value=None
        if run.single_value is None
        else _amount(problem, run.single_value, value, scored.value),
        details=dict(run.details),
    )


def _missed_gap(run: Run) -> list[str]:
    if run.limits.gap is None or run.finished:
        return []
    advice = "" if run.solver == "exact" else " mpp exact goes on until it is."
    return [f"The run ended before --gap {run.limits.gap * 100:g}% was proven.{advice}"]


def _stopgap_prices(problem: Problem) -> Ints:
    """For a run stopped before it had prices, perhaps while compiling: one price for all, from the top budgets."""
    everyone = len(problem.market.weights)
    market = problem.market.take(np.arange(0, everyone, 1 + everyone // _STOPGAP_SAMPLE))
    tops = row_maxima(market.starts, market.budgets) // problem.unit
    falling = np.argsort(-tops)
    earnings = (tops[falling] - problem.costs.max()) * np.cumsum(market.weights[falling])
    return problem.nearest(np.full(problem.size, tops[falling[np.argmax(earnings)]]))


def _amount(problem: Problem, value: float, best: float, best_amount: float) -> float:
    return best_amount if value == best else float(f"{problem.amount(value):.15g}")
