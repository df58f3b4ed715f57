import threading
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import mpp
from mpp.problem import Problem
from mpp.solvers.conclusion import conclude
from mpp.solvers.milp import formulate, highs, proof
from mpp.solvers.milp.milp import solve_milp
from mpp.solvers.milp.proof import MilpProof
from mpp.solvers.milp.scope import suits_the_milp
from mpp.solvers.relaxations.scores import CellScores
from mpp.solvers.relaxations.stock import StockScores
from mpp.solvers.run import Run
from mpp.terms import BUDGET_MODELS, Limits, Terms
from tests.oracle import Case, cases
from tests.solvers.stock_reference import check_with_stock, stock_optimum, stocked_cases

GAIN = ("gain-pl", "gain-npl")


def solved(problem, **options):
    run = Run(problem)
    run.solver = "exact"
    solve_milp(run, **options)
    return conclude(run)


def random_case(model, seed, consumers=14, products=4, top=6):
    """Crowded enough that the relaxation is often fractional."""
    rng = np.random.default_rng(seed)
    budgets = rng.integers(1, top + 1, (consumers, products)) * (rng.random((consumers, products)) < 0.6)
    ranks = rng.integers(1, 4, budgets.shape).tolist()
    costs = rng.integers(0, 3, products).tolist()
    return Case(model, budgets.tolist(), ranks, costs=costs, objective="profit" if seed % 2 else "revenue")


FRACTIONAL = random_case("rank-npl", 2, consumers=30, top=5)


def hard_problem(model="rank-npl"):
    return random_case(model, 0, consumers=80, products=12, top=40).problem()


@pytest.mark.parametrize("model", BUDGET_MODELS)
@given(data=st.data())
@settings(max_examples=settings().max_examples // 6)
def test_milp_proves_the_enumerated_optimum(model, data):
    case = data.draw(cases([model], rules=data.draw(st.booleans())))
    assume((optimum := case.optimum()) is not None)
    result = solved(case.problem())
    assert result.value == result.upper_bound == case.check(result, optimum)


@pytest.mark.parametrize("model", BUDGET_MODELS)
@pytest.mark.parametrize("seed", range(2))
def test_milp_proves_the_optimum_of_crowded_markets(model, seed):
    case = random_case(model, seed, top=5)
    result = solved(case.problem())
    assert result.value == result.upper_bound == case.check(result)


@given(cases(GAIN, rules=True) | cases(GAIN), st.sampled_from([0, 1e10]))
def test_price_columns_prove_the_gain_optimum_with_and_without_cuts(case, work_before_cuts):
    assume((optimum := case.optimum()) is not None)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(formulate, "_GAIN_OPTIONS", 0)
        patch.setattr(proof, "_WORK_BEFORE_CUTS", work_before_cuts)
        result = solved(case.problem())
    assert result.value == result.upper_bound == case.check(result, optimum)


@pytest.mark.parametrize("model", GAIN)
def test_price_columns_honour_endings(model, monkeypatch):
    monkeypatch.setattr(formulate, "_GAIN_OPTIONS", 0)
    case = random_case(model, 3, products=3, top=30)
    case.points = [4, 9, 14, 19, 24, 29]
    result = solved(Problem.build(case.market(), Terms(model, "profit", tick=1, endings=["4", "9"])))
    assert result.value == result.upper_bound == case.check(result)


@given(stocked_cases(ranges=True) | stocked_cases(rules=True))
@settings(max_examples=settings().max_examples // 2)
def test_milp_proves_the_optimum_with_stock(case):
    assume(stock_optimum(case) is not None)
    result = solved(case.problem())
    assert result.value == result.upper_bound == check_with_stock(case, result)


@pytest.mark.parametrize("model", ["rank-npl", "gain-npl"])
def test_a_proof_in_short_turns_keeps_a_valid_bound_and_reaches_the_optimum(model, monkeypatch):
    monkeypatch.setattr(formulate, "_GAIN_OPTIONS", 0)
    case, adopted = random_case(model, 2, consumers=30, top=5), []
    run, optimum, turns = Run(case.problem()), case.optimum(), 0
    milp = MilpProof(run, adopted.append)
    while milp.has_work:
        milp.advance(1e5)
        turns += 1
        assert run.problem.amount(min(run.upper_bound, milp.bound)) >= optimum
        assert milp.work >= 1e5 * turns or not milp.has_work
    result = conclude(run)
    assert result.value == result.upper_bound == case.check(result, optimum)
    assert turns > 1
    assert adopted


def test_a_proof_puts_work_by_until_it_pays_for_the_first_linear_program(monkeypatch):
    monkeypatch.setattr(highs, "load", lambda *_: pytest.fail("A program was loaded."))
    milp = MilpProof(Run(hard_problem()), lambda prices: None)
    for _ in range(3):
        milp.advance(1e7)
    assert (milp.work, milp.bound, milp.has_work) == (3e7, np.inf, True)


def test_a_run_of_limited_effort_is_never_handed_to_branch_and_cut(monkeypatch):
    monkeypatch.setattr(formulate, "_GAIN_OPTIONS", 0)
    monkeypatch.setattr(proof, "_WORK_BEFORE_CUTS", 0)
    monkeypatch.setattr(proof, "BranchAndCut", lambda *_: pytest.fail("HiGHS took over."))
    run = Run(random_case("gain-npl", 0).problem())
    solve_milp(run)
    assert run.proven


def test_a_proof_has_no_work_where_the_model_is_too_large():
    budgets = np.random.default_rng(0).integers(1, 10**6, (3000, 2))
    problem = Problem.build(mpp.Market.from_arrays(budgets), Terms("rank-npl"))
    milp = MilpProof(Run(problem), lambda prices: None)
    milp.advance(1e9)
    assert not milp.has_work
    assert not suits_the_milp(problem)


def test_the_milp_suits_few_consumers_a_product_under_gain_or_with_rules():
    few, more = (random_case("gain-npl", 0, consumers) for consumers in (10, 50))
    assert suits_the_milp(few.problem())
    assert not suits_the_milp(more.problem())
    assert suits_the_milp(replace(more, stock=[5] * 4).problem())
    assert not suits_the_milp(replace(few, model="rank-npl").problem())


def test_gain_prices_leave_the_budget_values():
    result = solved(Problem.build(mpp.Market.from_arrays([[10, 7], [0, 5]]), Terms("gain-npl", tick="0.000001")))
    assert (result.prices, result.upper_bound) == ({"p1": 8, "p2": 5}, 13)


@pytest.mark.parametrize("model", ["rank-npl", "gain-npl"])
def test_one_cent_in_a_billion_is_not_lost_to_tolerances(model):
    # Selling to both earns one cent more than selling to the richer alone.
    market = mpp.Market.from_arrays([[999_999_999.99], [500_000_000]])
    run = Run(Problem.build(market, Terms(model)))
    run.offer(np.array([99_999_999_999]))
    solve_milp(run)
    assert conclude(run).value == 1_000_000_000


def test_a_tiny_weight_beside_a_huge_one_still_counts():
    case = Case("max-npl", [[5, 0], [0, 3], [0, 7]], weights=[10**6, 0.001, 0.001])
    result = solved(case.problem())
    assert result.value == result.upper_bound == 5_000_000.007


def test_a_model_too_large_is_refused_with_the_way_out():
    budgets = np.random.default_rng(0).integers(1, 10**6, (3000, 2))
    with pytest.raises(mpp.TooLargeError, match="coarser tick"):
        solved(Problem.build(mpp.Market.from_arrays(budgets), Terms("rank-npl")))


@pytest.mark.parametrize("model", ["rank-npl", "gain-npl"])
def test_an_interrupt_ends_the_search_and_its_thread(model, monkeypatch):
    monkeypatch.setattr(proof, "_WORK_BEFORE_CUTS", 0)
    run = Run(hard_problem(model), Limits(gap=1e-9))
    monkeypatch.setattr(highs, "wait", lambda *_: (run.interrupt(), SimpleNamespace(done=False))[1])
    solve_milp(run)
    assert conclude(run).status == "interrupted"
    for thread in threading.enumerate():
        if thread.name.startswith("highs"):
            thread.join(60)
            assert not thread.is_alive()


def test_a_gap_that_is_asked_for_ends_the_search():
    run = Run(FRACTIONAL.problem(), Limits(gap=0.5))
    solve_milp(run)
    assert 0 < run.gap <= 0.5


def test_exact_reaches_the_milp_where_the_other_bounds_leave_a_gap(monkeypatch):
    case = random_case("max-npl", 3, consumers=30, products=10, top=60)
    case.stock = [4] * 10
    monkeypatch.setattr(StockScores, "scores", lambda _, cells, *rest: _says_nothing(cells))
    result = case.solve(algorithm="exact")
    assert (result.status, result.details["engine"]) == ("optimal", "milp")


def _says_nothing(cells):
    ones = np.ones(len(cells.counts))
    return CellScores(np.full(len(cells.lows), 1e9), ones, ones, None, 1e7)
