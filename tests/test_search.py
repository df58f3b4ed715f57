import numpy as np
import pytest
from hypothesis import assume, given, settings

from mpp.money import WITHDRAWN
from mpp.pipeline import fit
from mpp.search.moves import anneal
from mpp.search.state import Walk, landscape_of, lifted, new_walker
from tests.oracle import Case, cases


def as_listed(problem, prices):
    return [None if price == WITHDRAWN else int(problem.amount(price)) for price in prices]


@settings(max_examples=300)
@given(cases(rules=True, products=4, top=9))
def test_a_walker_keeps_to_the_rules_and_tracks_the_naive_value(case):
    assume(next(case.price_lists(), None))
    problem = case.problem()
    land = landscape_of(problem, problem.demand, problem.columns)
    walker = new_walker(land, problem.allowed.lows, 12345)
    for step in range(40):
        anneal(land, walker, Walk(5.0, 1.0, 100, case.size, 50, -1 if step % 2 else 1))
        prices = as_listed(problem, lifted(land, walker.prices))
        assert case.admits(prices)
        assert all(price in case.allowed(i) for i, price in enumerate(prices))
        assert problem.amount(walker.values[0]) == pytest.approx(float(case.value(prices)), abs=1e-9)


def test_the_search_finds_gain_prices_that_are_no_budget():
    problem = Case("gain-npl", [[10, 7], [0, 5]]).problem()
    assert np.array_equal(fit(problem), [8, 5])
