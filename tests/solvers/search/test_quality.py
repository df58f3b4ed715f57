"""The search reaches known optima in a counted effort. Each market needs one of its parts."""

import numpy as np

import mpp
from mpp.problem import Problem
from mpp.solvers.run import Run
from mpp.solvers.search.shifts import ShiftSearch, population
from mpp.solvers.search.shifts import search as shift_module
from mpp.solvers.search.shifts.crossover import crossed
from mpp.solvers.search.shifts.state import search_space
from mpp.terms import Limits, Terms
from tests.solvers.search.enumeration import all_lists, random_budgets, revenues, side_by_side
from tests.solvers.search.listing import SECOND


def searched(budgets, model, seconds, seed=0):
    market = mpp.Market.from_arrays(budgets)
    problem = Problem.build(market, Terms(model, tick=1, ladder="listed" if model.endswith("-pl") else None))
    run = Run(problem, Limits(seed=seed))
    ShiftSearch(run).advance(seconds * SECOND)
    return problem.amount(run.value)


def test_many_products_reach_the_sum_of_the_optima_of_their_separate_markets():
    markets, lists = [random_budgets(seed, 14, 3, 16) for seed in range(60)], all_lists(range(1, 17), 3)
    optimum = sum(revenues(budgets, "gain", lists).max() for budgets in markets)
    assert searched(side_by_side(markets), "gain-npl", 0.3) == optimum


def test_a_small_market_reaches_the_best_order_of_the_prices():
    for seed in range(4):
        budgets = random_budgets(seed, 60, 4, 8, interest=0.9)
        assert searched(budgets, "max-npl", 0.3) == revenues(budgets, "max", all_lists(range(1, 9), 4)).max()


def test_reordering_alone_finds_the_best_order_of_the_prices(monkeypatch):
    monkeypatch.setattr(population, "explore", lambda *_: iter(()))
    for seed in range(3):
        budgets = random_budgets(seed, 520, 4, 7)
        assert searched(budgets, "max-npl", 0.3) == revenues(budgets, "max", all_lists(range(1, 8), 4)).max()


def flat_ladder(seed):
    """Each consumer wants one rung, and all are worth as much, so runs of them share a price. Also its optimum."""
    rng, rungs, prices = np.random.default_rng(seed), 12, np.arange(1, 301)
    budgets = np.zeros((300, rungs))
    budgets[np.arange(300), rng.integers(rungs, size=300)] = rng.integers(1, 300, 300)
    best = np.zeros(len(prices))  # by price: the most that the rungs so far earn if the last costs at least that
    for rung in range(rungs):
        best = np.maximum.accumulate((best + prices * (budgets[:, [rung]] >= prices).sum(axis=0))[::-1])[::-1]
    return budgets, best[0]


def test_most_flat_ladders_reach_the_optimum_of_a_dynamic_program():
    reached = [searched(budgets, "rank-pl", 0.3) == optimum for budgets, optimum in map(flat_ladder, range(8))]
    assert sum(reached) >= 6


def test_a_search_on_a_sample_is_polished_to_the_optimum_of_the_whole_market(monkeypatch):
    monkeypatch.setattr(shift_module, "SAMPLE", 300)
    budgets = random_budgets(0, 1000, 2, 60)
    assert searched(budgets, "rank-npl", 0.05) == revenues(budgets, "rank", all_lists(range(1, 61), 2)).max()


def test_crossing_joins_the_better_half_of_each_of_two_price_lists():
    problem = Problem.build(mpp.Market.from_arrays(np.eye(8) * 9), Terms("rank-npl", tick=1))
    space = search_space(problem)
    prices, value = crossed(space, np.array([9] * 4 + [2] * 4), 44.0, np.array([1] * 4 + [9] * 4))
    assert (prices.tolist(), value) == ([9] * 8, 72)
