import numpy as np
import pytest
from hypothesis import assume, given

from mpp.solvers.fit import fit
from mpp.solvers.run import Run
from mpp.solvers.search.shifts import ShiftSearch
from mpp.solvers.search.shifts.moves import anneal
from mpp.solvers.search.shifts.orders import buyer_sets, reorder
from mpp.solvers.search.shifts.state import Walk, assign_purchases, new_walker, price_list, search_space
from mpp.solvers.search.shifts.walks import explore
from tests.oracle import Case, cases, ruled_cases
from tests.solvers.search.listing import SECOND, as_listed


def assert_allowed_and_tracked(case, problem, space, walker):
    prices = as_listed(problem, price_list(space, walker.prices))
    assert case.admits(prices)
    assert all(price in case.allowed(i) for i, price in enumerate(prices))
    assert problem.amount(walker.value[0]) == pytest.approx(float(case.value(prices)), abs=1e-9)


@given(ruled_cases(line=(), tax=False, products=4, top=9))
def test_a_walker_keeps_to_the_rules_and_tracks_the_naive_value(case):
    assume(next(case.price_lists(), None))
    problem = case.problem()
    space = search_space(problem)
    walker = new_walker(space, problem.allowed.lows, 12345)
    for step in range(10):
        anneal(space, walker, Walk(5.0, 1.0, 400, problem.size, 50, -1 if step % 2 else 1))
        assert_allowed_and_tracked(case, problem, space, walker)


@pytest.mark.parametrize("has_ladder", [False, True])
def test_blocks_track_every_purchase_where_products_open_and_close_as_prices_rise(has_ladder):
    rng = np.random.default_rng(1)
    budgets = rng.integers(1, 40, (60, 6))
    case = Case("mix-pl" if has_ladder else "mix-npl", budgets.tolist(), costs=[3, 0, 5, 1, 2], rivals=[20])
    case.mix, case.min_budgets = dict.fromkeys(["rank", "max", "min", "gain"], 0.25), rng.integers(0, budgets).tolist()
    problem = case.problem()
    space = search_space(problem)
    walker, held = new_walker(space, problem.allowed.lows, 1), np.empty(len(space.weights), np.int32)
    for _ in range(500):
        anneal(space, walker, Walk(50.0, 50.0, 1, problem.size, 100, -1))
        assert assign_purchases(space, walker.prices, held) == walker.value[0]
        assert np.array_equal(held, walker.held)
    assert_allowed_and_tracked(case, problem, space, walker)


def test_one_move_stops_a_price_just_below_the_range_of_a_consumer_who_would_trade_down():
    # At 6 or more, p2 would take the first consumer from p1. The second pays up to 6.
    limits = {0: {"fixed_price": 20}, 1: {"max_price": 19}}
    problem = Case("min-npl", [[20, 19], [0, 6]], limits=limits, min_budgets=[[0, 6], [0, 0]]).problem()
    space = search_space(problem)
    walker = new_walker(space, np.array([20, 1]), 3)
    anneal(space, walker, Walk(0.0, 0.0, 300, 2, 0, -1))
    assert walker.prices.tolist() == [20, 5]


@given(ruled_cases(line=(), tax=False))
def test_the_search_reaches_the_enumerated_optimum_with_ranges_and_mixtures(case):
    assume(next(case.price_lists(), None))
    run = Run(case.problem())
    ShiftSearch(run).advance(0.02 * SECOND)
    assert case.value(as_listed(run.problem, run.prices)) == case.optimum()


@given(ruled_cases(line=(), tax=False))
def test_a_walk_keeps_to_the_rules_wherever_it_pauses(case):
    assume(next(case.price_lists(), None))
    problem = case.problem()
    space = search_space(problem)
    walker = new_walker(space, problem.allowed.lows, 12345)
    for _ in explore(space, walker, 1e6, np.random.default_rng(0)):
        assert_allowed_and_tracked(case, problem, space, walker)


def test_the_search_finds_gain_prices_that_are_no_budget():
    problem = Case("gain-npl", [[10, 7], [0, 5]]).problem()
    assert np.array_equal(fit(problem), [8, 5])


@given(cases(["max-npl"], rules=True, products=4, top=9))
def test_reordering_keeps_to_the_price_rules(case):
    assume(next(case.price_lists(), None))
    problem = case.problem()
    assume(len(problem.demand.items))
    space = search_space(problem)
    walker = new_walker(space, problem.allowed.lows, 7)
    for _ in reorder(space, buyer_sets(space), walker, 0):
        assert_allowed_and_tracked(case, problem, space, walker)


def test_many_consumers_who_can_afford_nothing_are_not_reordered():
    limits = {i: {"min_price": 900} for i in range(3)}
    case = Case("max-npl", [[j + 1, 3, 2] for j in range(600)], limits=limits)
    problem = case.problem()
    assert case.value(as_listed(problem, fit(problem))) == 0
