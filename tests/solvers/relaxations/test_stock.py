import itertools

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from mpp.market.money import WITHDRAWN
from mpp.solvers.relaxations.stock import StockScores, stock_sales_ranges
from mpp.solvers.tree.cells import Cells
from tests.oracle import Case
from tests.solvers.stock_reference import check_with_stock, stocked_cases

LOWS, HIGHS = [1, 3, 4, WITHDRAWN], [2, 3, 6, WITHDRAWN]


def box(size, lows=LOWS, highs=HIGHS):
    return Cells.of(np.arange(size + 1) * len(lows), np.tile(lows, size), np.tile(highs, size))


@given(
    stocked_cases(["max-npl"], ranges=True, products=2),
    st.lists(st.integers(-30, 30) | st.integers(-3, 3), min_size=2, max_size=2),
    st.integers(0, 9),
)
def test_no_price_list_in_a_box_passes_its_scores_whatever_the_costs_and_multipliers(case, shifts, seed):
    case.tick = 1
    problem, cells = case.problem(), box(case.size)
    costs = problem.costs + np.array(shifts[: case.size], float)
    multipliers = np.random.default_rng(seed).integers(0, 1 + seed, len(case.budgets)) / 2 if seed else None
    found = StockScores(problem).scores(cells, costs, multipliers, np.zeros(len(cells.lows)))
    least, most, _ = stock_sales_ranges(problem, cells)
    for prices in map(np.array, itertools.product([1, 2, 3, 4, 6, WITHDRAWN], repeat=case.size)):
        units = np.array(problem.purchases(problem.market_prices(prices)).units[: case.size], float)
        own = cells.starts[:-1] + np.searchsorted(HIGHS, prices)
        assert units @ (prices - costs) <= found.scores[own].sum()
        assert ((least[own] <= units) & (units <= most[own])).all()


def test_the_bound_uses_the_stock_and_that_a_consumer_buys_once():
    # The best is 10 + 6. Budgets alone allow 10 + 6 + 6, and stock alone 10 + 10.
    scorer = StockScores(Case("max-npl", [[10, 10], [6, 6], [6, 6]], stock=[1, 1]).problem())

    def bound(prices):
        scores = scorer.scores(box(2, prices, prices), np.zeros(2), None, np.zeros(2 * len(prices))).scores
        return scores.reshape(2, -1).max(axis=1).sum()

    assert 16 <= bound([6, 10]) < 16.5
    assert bound([6]) == pytest.approx(12)


@given(stocked_cases(rules=True, ranges=True))
def test_solve_honours_stock(case):
    assume(case.optimum() is not None)
    result = case.solve()
    assert (result.value, result.status) == (check_with_stock(case, result), "optimal")


def test_a_scarce_product_is_priced_to_sell_out_and_an_ample_one_for_the_most_revenue():
    budgets = [[b, 0] for b in range(1, 21)] + [[0, b] for b in range(1, 21)]
    assert Case("max-npl", budgets, stock=[3, None]).solve().value == 3 * 18 + 10 * 11
