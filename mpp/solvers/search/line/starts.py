"""Where the line search begins: prices that ignore the rules on the whole line, cut down to its count limits."""

from collections.abc import Iterator

import numpy as np

from mpp.choice.budget_rule import BudgetRule
from mpp.market.money import WITHDRAWN
from mpp.problem import Problem
from mpp.runtime.arrays import Ints
from mpp.solvers.search.line.walker import LineWalker
from mpp.solvers.search.shifts.population import Population
from mpp.solvers.search.shifts.state import assign_purchases, price_list, search_space
from mpp.solvers.search.shifts.walks import READ_WORK, sweep_reads
from mpp.solvers.search.turns import SLICE

MANY_PRODUCTS = 12  # With more, a walk over all of them is too slow to find the lie of the prices.
_UPDATES, _SWEEPS = 16, 400  # of the multipliers, and of the shift search between two updates
_FIRST_STEP = 0.2  # of the mean budget. A multiplier's step is halved whenever it turns.

Suggestions = Iterator[tuple[float, Ints | None]]  # the work done since the last item, and any prices that it gave


def suggestions(model: Problem, sample_number: int, rng: np.random.Generator) -> Suggestions:
    """Starting prices from methods that are quicker than walks, but ignore some of the problem.

    Only the first sample gets them, but for allocated stock, where its prices are too rough, the second does too.
    """
    on_budgets = all(isinstance(rule, BudgetRule) for _, rule in model.choice.parts)
    if model.choice.allocates_stock and sample_number < 2:
        from mpp.solvers.search.line.scarce_stock import spread_prices

        yield from spread_prices(model)
    elif on_budgets and model.size > MANY_PRODUCTS and not sample_number:
        yield from _shifted_prices(model, rng)


def _shifted_prices(model: Problem, rng: np.random.Generator) -> Suggestions:
    """To the shift search, a limit on sales is a multiplier that makes each sale which helps it worth so much more."""
    space, prices = search_space(model), model.allowed.highs
    limits = [limit for rule in model.line if rule.statement is not None for limit in rule.statement.sales]
    signs = np.array([[each.sign * (i in each.positions) for i in range(model.size)] for each in limits], float)
    signs, least = signs.reshape(-1, model.size), np.array([each.sign * float(each.limit) for each in limits])
    multipliers, was_broken = np.zeros(len(limits)), np.ones(len(limits), np.bool_)
    steps = np.full(len(limits), _FIRST_STEP * space.caps.sum() / max(1, len(space.caps)))
    held = np.empty(len(space.weights), np.int32)
    for _ in range(_UPDATES if limits else 1):
        population = Population(space._replace(costs=model.costs - (multipliers @ signs).astype(np.int64)), prices, rng)
        while (before := population.work) < _SWEEPS * READ_WORK * sweep_reads(space):
            population.advance(SLICE, lambda: False)
            yield population.work - before, None
        prices = population.best.prices
        yield 0.0, price_list(space, prices)
        assign_purchases(space, prices, held)
        is_broken = signs @ np.bincount(space.items[held[held >= 0]], space.weights[held >= 0], model.size) < least
        steps[(is_broken != was_broken) & (multipliers > 0)] /= 2
        multipliers, was_broken = np.maximum(0, multipliers + np.where(is_broken, steps, -steps)), is_broken


def middle_prices(walker: LineWalker) -> Ints:
    """Each product's middle breakpoint, were it offered alone or beside those that must be."""
    domains = walker.rules.domains
    base = np.where(domains["optional"], WITHDRAWN, domains["high"])
    found = [walker.breakpoints(0, base, position) for position in range(len(base))]
    prices = np.array([each[len(each) // 2] for each in found])
    return np.sort(prices)[::-1].copy() if walker.rules.has_ladder else prices


def cut_down(walker: LineWalker, prices: Ints, rng: np.random.Generator) -> Ints:
    """A random list within the count limits. It favours the products that earn the most, and their prices."""
    rules, prices, domains = walker.rules, prices.copy(), walker.rules.domains
    if min(rules.most_products, rules.most_prices) == len(prices):
        return prices
    earned = walker.scorers[0].units(prices, prices[None])[0] * np.where(prices == WITHDRAWN, 0, prices)
    priority = (earned + earned.mean() / len(prices) + 1) * rng.lognormal(size=len(prices)) * (prices != WITHDRAWN)
    order = np.lexsort((-priority, domains["optional"], domains["optional"] | (domains["low"] < domains["high"])))
    prices[order[rules.most_products :]] = WITHDRAWN
    offered = order[prices[order] != WITHDRAWN]
    levels = np.array(list(dict.fromkeys(prices[offered].tolist()))[: rules.most_prices])
    if len(offered) and rules.most_prices < len(prices):
        prices[offered] = levels[np.abs(prices[offered, None] - levels).argmin(axis=1)]
    return prices
