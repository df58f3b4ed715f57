import numpy as np
import pytest
from hypothesis import given, reject
from hypothesis import strategies as st

import mpp
from mpp.market.money import WITHDRAWN
from mpp.problem import Problem
from mpp.solvers.search.line.scorers import scorer_for
from mpp.terms import Terms
from tests.oracle import Case, ruled_cases
from tests.solvers.search.listing import as_listed
from tests.solvers.stock_reference import allocation_value, stocked_cases
from tests.solvers.utilities.reference import feasible_cases, in_units


@given(ruled_cases(line=["min_buyers"], products=4, consumers=8))
def test_the_units_of_any_batch_are_the_naive_ones(case):
    try:
        problem = case.problem()
    except mpp.InfeasibleError:
        reject()
    rng, scorer = np.random.default_rng(0), scorer_for(problem)
    choices = [
        np.append(problem.allowed.up_to(i, 8 * problem.tick), problem.allowed.highs[i]) for i in range(case.size)
    ]
    for count in (1, 5, 35):
        base, *others = np.array([rng.choice(prices, count + 1) for prices in choices]).T.copy()
        lists = np.where(rng.random(case.size) < 0.6, others, base)
        for prices, sold in zip(lists[-6:], scorer.units(base, lists)[-6:], strict=True):
            assert np.allclose(sold, np.array(case.units(as_listed(problem, prices)), float))


def test_breakpoints_are_where_a_consumer_switches_or_is_about_to_come_in():
    # With p2 at 5, the first consumer gains 2 there and so pays up to 8 for p1. The second looks at p1 from 4 to 6.
    problem = Case("gain-npl", [[10, 7], [6, 0]], min_budgets=[[0, 0], [4, 0]]).problem()
    assert sorted(scorer_for(problem).breakpoints(np.array([WITHDRAWN, 5]), 0)) == [3, 6, 8]


@pytest.mark.parametrize("rule", ["logit", "first"])
@pytest.mark.parametrize("moving", [0.3, 1.0])
def test_the_units_of_a_study_are_the_naive_ones_however_many_positions_move(rule, moving):
    for seed, case in feasible_cases(rule, 60):
        problem, rng, every = case.problem(), np.random.default_rng(seed), case.lists()
        drawn = every[rng.integers(len(every), size=32)]
        lists = np.where(rng.random(problem.size) < moving, drawn, drawn[0])
        prices = in_units(problem, lists)
        assert np.allclose(scorer_for(problem).units(prices[0], prices), case.units(lists))


def test_a_breakpoint_under_first_choice_is_the_last_price_at_which_she_buys():
    # Her utility is 10.375 - 0.01 x price, and that of buying nothing is 0.
    problem = Problem.build(mpp.Study.from_arrays([[10.375], [50]], none=0, price=-0.01), Terms("first-npl", tick=1))
    assert 1037 * problem.tick in scorer_for(problem).breakpoints(np.array([WITHDRAWN]), 0)


@given(stocked_cases(ranges=True), st.lists(st.integers(1, 7), min_size=3, max_size=3))
def test_the_units_of_allocated_stock_earn_the_value_of_the_best_allocation(case, prices):
    case.tick = 1
    problem, prices = case.problem(), np.array(prices[: case.size])
    units = scorer_for(problem).units(prices, prices[None])[0]
    assert units @ (prices - problem.costs) == pytest.approx(float(allocation_value(case, prices.tolist())))
