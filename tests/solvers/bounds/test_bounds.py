"""The bound on its own, forced down the paths that only large markets take."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import mpp
from mpp.generate import tiers
from mpp.market.money import MICRO, WITHDRAWN
from mpp.solvers.bounds.branching import BoxTree, Resolution
from mpp.solvers.candidates import candidate_prices
from mpp.solvers.first_bound import bound_at_once
from mpp.solvers.relaxations.chain import arrangement
from mpp.solvers.relaxations.chain.lagrangian import DescentPlan, Lagrangian
from mpp.solvers.run import Run
from mpp.solvers.tree import frontier
from mpp.solvers.tree.cells import PriceDomain
from mpp.terms import BUDGET_MODELS, Limits
from tests.oracle import Case, cases, ruled_cases

COARSE = st.builds(Resolution, first_cells=st.integers(1, 3), most_cells=st.integers(2, 4), runs=st.integers(1, 3))
EVERY_CASE = cases(rules=True, top=9, consumers=10) | ruled_cases(line=(), top=8, consumers=8)


def in_units(problem, prices):
    return problem.unit.from_micros(np.array([WITHDRAWN if price is None else price * MICRO for price in prices]))


def in_blocks(patch):
    patch.setattr(arrangement, "MERGE_UP_TO", 0)
    patch.setattr(arrangement, "BLOCK_CONSUMERS", 2)


def prove(case, optimum, resolution, gap=None, start=None):
    """Branches from `start` or the highest prices, with no search, and checks the bound after each batch of boxes."""
    run = Run(case.problem(), Limits(gap=gap))
    run.offer(run.problem.allowed.highs if start is None else in_units(run.problem, start))
    bound_at_once(run)
    tree = BoxTree(run, run.offer, resolution)
    for _ in range(5000):
        tree.advance(1)
        assert run.problem.amount(run.upper_bound) >= float(optimum) - 1e-9
        assert not run.discarded
        if not tree.has_work:
            return run
    raise AssertionError("the proof does not end")


@settings(max_examples=150)
@given(case=EVERY_CASE, resolution=st.none() | COARSE, blocks=st.booleans())
def test_branching_reaches_the_optimum_and_never_bounds_below_it(case, resolution, blocks):
    optimum = case.optimum()
    assume(optimum is not None)
    with pytest.MonkeyPatch.context() as patch:
        if blocks:
            in_blocks(patch)
        run = prove(case, optimum, resolution)
    assert run.proven and run.problem.amount(run.value) == pytest.approx(float(optimum))


@pytest.mark.parametrize("model", BUDGET_MODELS)
def test_a_start_off_the_budgets_common_divisor_does_not_hide_an_optimum_just_above_it(model):
    # Every candidate earns a multiple of 10: 40 at best. The start earns 38, less than one such step below that.
    run = prove(Case(model, [[30], [20], [10]]), 40, None, start=[19])
    assert run.problem.amount(run.value) == 40


@settings(max_examples=50)
@given(case=cases(top=3, rules=True), data=st.data())
def test_branching_from_any_start_reaches_the_optimum_where_budgets_are_coarser_than_the_tick(case, data):
    case.budgets = [[3 * budget for budget in row] for row in case.budgets]
    case.rivals = [3 * price for price in case.rivals]
    by_value = sorted(case.price_lists(), key=case.value, reverse=True)
    assume(by_value)
    optimum = case.value(by_value[0])
    run = prove(case, optimum, None, start=data.draw(st.sampled_from(by_value[:30])))
    assert run.proven and run.problem.amount(run.value) == pytest.approx(float(optimum))


@settings(max_examples=30)
@given(case=cases(top=9, consumers=10), gap=st.sampled_from([0.05, 0.3]), resolution=COARSE)
def test_a_gap_discards_better_prices_but_keeps_them_under_the_bound(case, gap, resolution):
    assert prove(case, case.optimum(), resolution, gap).gap <= gap


@settings(max_examples=100)
@given(case=EVERY_CASE, count=st.integers(1, 4), runs=st.integers(1, 3), apart=st.booleans())
def test_no_price_list_earns_more_than_the_bound_of_a_coarse_cell_that_it_lies_in(case, count, runs, apart):
    assume(case.optimum() is not None)
    problem = case.problem()
    grid = PriceDomain(problem)
    with pytest.MonkeyPatch.context() as patch:
        in_blocks(patch)
        relaxation = Lagrangian(problem, grid.tops, lambda: False)
    box = relaxation.whole(grid.root(count), problem.allowed.highs, math.inf)
    box, *_ = relaxation.tighten(box, 0, -math.inf, DescentPlan(40, runs, 3, 0.1, 0.05, 0.5, apart))
    cells, best_inside = box.cells, None
    for listed in case.price_lists():
        prices = in_units(problem, listed)[cells.positions]
        inside = (cells.lows <= prices) & (prices <= cells.highs)
        if inside.sum() == case.size:
            value = case.value(listed)
            assert problem.amount(min(box.bound, box.bounds[inside].min())) >= float(value) - 1e-9
            best_inside = value if best_inside is None else max(best_inside, value)
    assert best_inside == case.optimum()


@settings(max_examples=100)
@given(EVERY_CASE)
def test_candidate_prices_hold_an_optimum(case):
    assume(case.optimum() is not None)
    problem = case.problem()
    candidates = candidate_prices(problem)
    assume(candidates is not None)
    among = [p for p in case.price_lists() if all(map(np.isin, in_units(problem, p), candidates))]
    assert max(map(case.value, among)) == case.optimum()


@pytest.mark.parametrize("objective", ["revenue", "profit"])
@pytest.mark.parametrize("model", BUDGET_MODELS)
def test_a_cent_in_twenty_billion_is_not_lost(model, objective):
    # Selling to both at the lower budget earns 20,000,000,000.00, a cent less than selling to one.
    cost = 5e9 * (objective == "profit")
    market = mpp.Market.from_arrays([[cost + 20_000_000_000.01], [cost + 1e10]], products=[mpp.Product("A", cost)])
    result = mpp.solve(market, model, objective=objective)
    assert (result.value, result.upper_bound, result.status) == (20_000_000_000.01, 20_000_000_000.01, "optimal")


@pytest.mark.parametrize("model", BUDGET_MODELS)
def test_a_small_survey_with_weights_of_many_decimals_ends_optimal(model):
    market = tiers(40, 4, seed=2, cents=True)
    weighted = replace(market, weights=np.random.default_rng(0).lognormal(0, 0.5, 40))
    assert mpp.solve(weighted, model).status == "optimal"


def test_without_splitting_near_ties_such_a_survey_is_not_called_optimal(monkeypatch):
    monkeypatch.setattr(frontier, "_MOST_NEAR_TIES", 0)
    result = mpp.solve(mpp.Market.from_arrays([[3], [6]], weights=[1 / 3, 1 / 3]))
    assert result.status == "feasible" and 0 < result.gap < 1e-9
