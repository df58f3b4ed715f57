"""Where the line search begins: good prices that ignore the rules on the whole line, cut down to its count limits."""

import numpy as np

from mpp.market.money import WITHDRAWN
from mpp.problem import Problem
from mpp.problem.entries import by_product
from mpp.rules.line import VolumeLimit
from mpp.runtime.arrays import Ints
from mpp.solvers.parts import Scorer
from mpp.solvers.run import Run
from mpp.solvers.search.line.constraints import PriceConstraints
from mpp.solvers.search.shifts.improve import searched_demand, usual_work
from mpp.solvers.search.shifts.population import Population
from mpp.solvers.search.shifts.state import assign_purchases, price_list, search_space

_RELAXED_EFFORT = 0.05  # of a default run of the main search
_UPDATES = 16  # of the multipliers, at most
_FIRST_STEP = 0.2  # of the mean budget. A multiplier's step is halved whenever it turns.
_LEAST_PRIORITY = 0.1  # of the mean earnings, so that a product which sells nothing may be kept too


def middle_prices(rules: PriceConstraints, scorer: Scorer) -> Ints:
    """Each product's middle breakpoint, were it offered alone or beside those that must be."""
    domains = rules.domains
    base, prices = np.where(domains["optional"], WITHDRAWN, domains["high"]), domains["low"].copy()
    for position in range(len(prices)):
        found = scorer.breakpoints(base, position)
        if len(found := found[found != WITHDRAWN]):
            prices[position] = found[len(found) // 2]
    return np.sort(prices)[::-1].copy() if rules.has_ladder else prices


def relaxed_prices(run: Run, model: Problem, rules: PriceConstraints) -> Ints:
    """What the main search finds for a model on budgets, under the ladder and the rules on single prices.

    A limit on sales enters as a multiplier, which makes each sale that helps to keep it worth so much more.
    """
    demand = searched_demand(model.demand, run.rng(0))
    space = search_space(model, demand, by_product(demand, model.size))
    prices = np.minimum(rules.domains["high"], space.ceiling)
    space = space._replace(highs=prices, has_ladder=rules.has_ladder and bool((np.diff(prices) <= 0).all()))
    limits = [rule for rule in model.line if isinstance(rule, VolumeLimit)]
    multipliers, steps = (
        np.zeros(len(limits)),
        np.full(len(limits), _FIRST_STEP * demand.caps.mean() if len(demand.caps) else 0),
    )
    was_broken, held = np.ones(len(limits), np.bool_), np.empty(len(demand.weights), np.int32)
    work, budget = 0, _RELAXED_EFFORT * usual_work(space) * (2 if limits else 1)
    while work < budget and not run.expired:
        costs = model.costs.copy()
        for limit, multiplier in zip(limits, multipliers.astype(np.int64), strict=True):
            costs[list(limit.positions)] -= limit.sign * multiplier
        population = Population(space._replace(costs=costs), prices, run.limits.seed + work, lambda: run.expired)
        while population.work < budget / (_UPDATES if limits else 1) and not run.expired:
            population.advance()
        prices, work = population.best.prices, work + population.work
        assign_purchases(space, prices, held)
        sold = np.bincount(demand.items[held[held >= 0]], demand.weights[held >= 0], model.size).tolist()
        is_broken = np.array([limit.slack(sold) < 0 for limit in limits], np.bool_)
        steps[(is_broken != was_broken) & (multipliers > 0)] /= 2
        multipliers, was_broken = np.maximum(0, multipliers + np.where(is_broken, steps, -steps)), is_broken
    return price_list(space, prices)


def cut_down(rules: PriceConstraints, prices: Ints, scorer: Scorer, rng: np.random.Generator) -> Ints:
    """A random list within the count limits. It favours the products that earn the most, and their prices."""
    prices, domains = prices.copy(), rules.domains
    earned = scorer.units(prices, prices[None])[0] * np.where(prices == WITHDRAWN, 0, prices)
    priority = (earned + _LEAST_PRIORITY * earned.mean() + 1) * rng.lognormal(size=len(prices)) * (prices != WITHDRAWN)
    order = np.lexsort((-priority, domains["optional"], domains["optional"] | (domains["low"] < domains["high"])))
    prices[order[rules.most_products :]] = WITHDRAWN
    if len(rules.links):  # Withdrawing a product frees those that are linked to it.
        prices[domains["optional"] & (rng.random(len(prices)) * len(prices) < 0.5)] = WITHDRAWN
    offered = order[prices[order] != WITHDRAWN]
    levels = np.array(list(dict.fromkeys(prices[offered].tolist()))[: rules.most_prices])
    if len(offered) and rules.most_prices < len(prices):
        prices[offered] = levels[np.abs(prices[offered, None] - levels).argmin(axis=1)]
    return prices
