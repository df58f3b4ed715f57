"""A bound that takes one pass and no kernel, so that a run has one from its first moment.

    value <= sum over consumers j of  w_j x the most that one purchase of hers can be expected to earn.

Under a rule on budgets, that is her largest budget less the cost. Under a rule on utilities it is the highest allowed
margin. Where a price has no upper limit, her utility falls along a line. With p0 the price at which it meets that of
buying nothing, she pays at most p0 under first choice. Under logit, with a slope of -b, she buys with a probability of
at most exp(-b (p - p0)), so what she is expected to pay beyond max(p0, 0) is below 1 / b for each product.
"""

import math

import numpy as np

from mpp.choice.first import TIE
from mpp.choice.utility_rule import UtilityRule
from mpp.market import LinearPrice
from mpp.market.money import MICRO, WITHDRAWN
from mpp.problem import HedgedProblem, Problem
from mpp.runtime.arrays import row_blocks, row_maxima
from mpp.runtime.threads import spread
from mpp.solvers.precision import relative_error
from mpp.solvers.run import Run
from mpp.solvers.scope import is_understood

_SLACK = 1 + 1e-9  # covers the rounding in a price worked out from utilities


def bound_at_once(run: Run) -> None:
    bound = first_bound(run.problem)
    # No term is negative, so the error is relative to the sum itself.
    run.tighten(bound, "the sum of the budgets", error=relative_error(run.problem) * bound)


def first_bound(problem: Problem) -> float:
    if isinstance(problem, HedgedProblem):
        return min(float(weight) * first_bound(model) for weight, model in problem.models)
    if not all(is_understood(rule) for _, rule in problem.choice.parts):
        return math.inf
    return sum(
        float(share) * (_utility_bound(problem, rule) if isinstance(rule, UtilityRule) else _budget_bound(problem))
        for share, rule in problem.choice.parts
    )


def _budget_bound(problem: Problem) -> float:
    market = problem.budgets
    highs, costs = np.zeros((2, len(market.products)), np.int64)  # a competitor's product earns nothing
    highs[problem.order], costs[problem.order] = problem.allowed.highs, problem.costs

    def block_total(rows: tuple[int, int]) -> float:
        starts = market.starts[rows[0] : rows[1] + 1]
        items, budgets = market.items[starts[0] : starts[-1]], market.budgets[starts[0] : starts[-1]]
        margins = np.minimum(budgets // problem.rules.tick * problem.tick, highs[items]) - costs[items]
        best = row_maxima(starts - starts[0], np.maximum(margins, 0))
        return float((best * market.weights[rows[0] : rows[1]]).sum())

    return sum(spread(block_total, row_blocks(market.starts, 1 << 18)))


def _utility_bound(problem: Problem, rule: UtilityRule) -> float:
    study, allowed = rule.study(problem.market), problem.allowed
    per_currency_unit = float(MICRO / problem.unit.size)
    most, beyond = np.zeros((2, len(study.weights)))
    counted = study.weights > 0
    for position, index in enumerate(problem.order):
        term, top = study.price_terms[index], allowed.floor(position, WITHDRAWN - 1)
        margins = np.where(np.isfinite(study.levels[index]), float(top), 0.0)
        if top > WITHDRAWN // 2:
            assert isinstance(term, LinearPrice) and study.none is not None
            fall = np.where(counted, -term.slopes / term.unit, 1.0)
            meets = term.origin + (study.levels[index] - study.none + TIE) / fall
            margins = np.maximum(meets, 0) * per_currency_unit * _SLACK
            if rule.is_random:
                # The product that stands for the designs may be offered several times.
                copies = problem.terms.max_products if study.open_design and index == problem.order[-1] else 1
                beyond += copies * np.isfinite(study.levels[index]) * per_currency_unit / (rule.scale * fall)
        most = np.maximum(most, margins - problem.costs[position])
    return float(((most + beyond) * study.weights).sum())
