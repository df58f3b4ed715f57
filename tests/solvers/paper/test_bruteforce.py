from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import mpp
from mpp.errors import TooLargeError
from mpp.solvers.paper.bruteforce import bruteforce
from mpp.solvers.run import Run
from mpp.terms import BUDGET_MODELS
from tests.oracle import Case, cases, ruled_cases
from tests.solvers.stock_reference import check_with_stock, stocked_cases


def assert_optimal(case):
    optimum = case.optimum()
    assume(optimum is not None)
    result = case.solve(algorithm="bruteforce")
    assert (result.value, result.status) == (case.check(result, optimum), "optimal")


@pytest.mark.parametrize("model", BUDGET_MODELS)
@given(data=st.data())
def test_it_finds_the_optimum_of_the_whole_grid(model, data):
    assert_optimal(data.draw(cases([model], rules=data.draw(st.booleans()), top=6)))


@given(cases(top=3, rules=True, consumers=4))
def test_it_needs_only_prices_near_the_budgets_when_they_are_far_apart(case):
    budgets = (4 * np.array(case.budgets)).tolist()
    costs = case.costs and [5 * cost for cost in case.costs]
    assert_optimal(replace(case, budgets=budgets, costs=costs, rivals=[4 * price for price in case.rivals]))


@given(stocked_cases(rules=True))
def test_it_finds_the_optimum_under_stock(case):
    assume(case.optimum() is not None)
    result = case.solve(algorithm="bruteforce")
    assert result.value == check_with_stock(case, result)


@pytest.mark.parametrize(
    ("case", "value", "prices"),
    [
        (Case("rank-pl", [[10, 4], [0, 6]], ranks=[[2, 1], [2, 1]]), 16, [10, 6]),
        (Case("min-pl", [[10, 4], [0, 6]]), 16, [10, 6]),
        (Case("max-npl", [[10, 8], [10, 0]], costs=[9, 0], objective="profit"), 8, [None, 8]),
        (Case("gain-npl", [[10, 7], [0, 5]]), 13, [8, 5]),
        (Case("min-npl", [[20, 9], [0, 9]], costs=[0, 5], objective="profit"), 20, [20, None]),
        (Case("max-pl", [[5, 0], [0, 9]], weights=[3, 1]), 20, [5, 5]),
    ],
)
def test_known_optima(case, value, prices):
    result = case.solve(algorithm="bruteforce")
    assert (result.value, list(result.prices.values())) == (value, prices)


def test_whole_budgets_under_gain_do_not_need_every_cent():
    market = mpp.Market.from_arrays([[100, 70, 0, 0], [0, 50, 0, 0], [0, 0, 99, 71], [0, 0, 0, 53]])
    assert mpp.solve(market, "gain-npl", algorithm="bruteforce").value == 80 + 50 + 81 + 53


@pytest.mark.parametrize("model", ["rank-pl", "gain-npl"])
def test_a_large_market_is_refused(model):
    market = mpp.Market.from_arrays(np.random.default_rng(0).integers(1, 10**4, (200, 12)))
    with pytest.raises(TooLargeError, match="mpp exact"):
        mpp.solve(market, model, algorithm="bruteforce")


def test_a_stopped_run_claims_no_optimum():
    run = Run(Case("max-pl", [[9, 4], [5, 3]]).problem())
    run.interrupt()
    assert not bruteforce(run.problem, run).optimal


@settings(max_examples=200)
@given(ruled_cases(line=(), mixes=False))
def test_it_equals_enumeration_with_budget_ranges_and_tax(case):
    assume(case.optimum() is not None)
    result = case.solve(algorithm="bruteforce")
    assert result.value == case.check(result)
