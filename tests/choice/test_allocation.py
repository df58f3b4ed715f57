from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

import mpp
from tests.oracle import Case, cases
from tests.solvers.stock_reference import acceptable, allocation_value, stocked_cases

PRICES = st.lists(st.none() | st.integers(1, 5), min_size=5, max_size=5)


def evaluate(case, prices):
    return mpp.evaluate(case.market(), dict(zip(case.names, prices, strict=False)), **case.terms())


@given(stocked_cases(products=5, consumers=8), PRICES)
def test_the_value_is_that_of_the_best_allocation(case, prices):
    assert evaluate(case, prices).value == float(allocation_value(case, prices[: case.size]))


@pytest.mark.parametrize("seed", range(12))
def test_long_chains_of_handovers_match_a_linear_program(seed):
    rng = np.random.default_rng(seed)
    budgets = rng.integers(5, 20, (60, 14)) * (rng.random((60, 14)) < 0.25)
    weights = 3 * rng.random(60) if seed % 2 else np.ones(60)
    case = Case("max-npl", budgets.tolist(), weights=weights.tolist(), stock=rng.integers(1, 9, 14).tolist())
    prices = rng.integers(3, 12, 14).tolist()
    rows, items = np.array([(j, i) for j in range(60) for i in acceptable(case, j, prices)]).T
    uses = np.vstack([rows == np.arange(60)[:, None], items == np.arange(14)[:, None]])
    expected = -linprog(-np.array(prices)[items], A_ub=uses, b_ub=[*weights, *case.stock]).fun
    result = evaluate(case, prices)
    assert result.value == pytest.approx(expected)
    assert all(product.units <= copies + 1e-12 for product, copies in zip(result.products, case.stock, strict=True))


@given(cases(["max-npl"]), PRICES)
def test_ample_stock_changes_no_sale_under_revenue(case, prices):
    case.objective = "revenue"
    assert evaluate(replace(case, stock=[99] * case.size), prices).products == evaluate(case, prices).products


def test_under_profit_the_highest_margin_is_served_first_and_no_loss_is_made():
    case = Case("max-npl", [[10, 8], [10, 0]], costs=[9, 0], objective="profit", stock=[5, 5])
    assert evaluate(case, [10, 8]).value == 8 + 1
    assert evaluate(case, [7, 8]).value == 8


def test_decimal_weights_fill_a_shelf_exactly():
    case = Case("max-npl", [[9, 4]] * 3, weights=[0.1, 0.2, 0.4], stock=[0.3, None])
    assert [product.units for product in evaluate(case, [9, 4]).products] == [0.3, 0.4]


def test_a_consumer_who_finds_the_shelf_empty_goes_to_the_competitor():
    problem = Case("max-npl", [[9, 5], [9, 0]], rivals=[5], stock=[1]).problem()
    bought = problem.purchases(problem.market_prices(np.array([9])))
    assert (bought.consumers.tolist(), bought.items.tolist()) == ([0, 1], [1, 0])
