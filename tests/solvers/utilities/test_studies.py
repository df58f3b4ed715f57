import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import lambertw

import mpp
import mpp.generate
from mpp.problem import Problem
from mpp.solvers.improve import search_only
from mpp.solvers.run import Run
from mpp.terms import Limits, Terms
from tests.solvers.utilities.reference import StudyCase, feasible_cases, solved

RULES = pytest.mark.parametrize("rule", ["logit", "first"])


def require_optimum(seed, case):
    problem, lists = case.problem(), case.lists()
    result, best = solved(problem, "exact"), case.values(lists).max()
    prices = np.array([[np.inf if price is None else price for price in result.prices.values()]])
    assert case.values(prices)[0] == pytest.approx(best, abs=1e-6), seed
    assert result.upper_bound == pytest.approx(best, abs=1e-4), seed
    assert result.status == "optimal" or (case.model.startswith("logit") and np.isinf(lists).any()), seed


@RULES
def test_exact_finds_and_proves_the_optimum_of_enumeration(rule):
    for seed, case in feasible_cases(rule, 50):
        require_optimum(seed, case)


@RULES
def test_a_tick_of_a_millionth_is_solved_without_listing_prices(rule):
    """One row, with a utility of 3 - p. Under logit the best revenue is Lambert's W(e^2); else she pays 3."""
    case = StudyCase(f"{rule}-npl", np.array([[3.0]]), -1.0, 0.0, np.ones(1), [0], terms={"tick": 1e-6})
    result = solved(case.problem())
    assert result.value == pytest.approx(lambertw(np.e**2).real if rule == "logit" else 3, abs=1e-10)
    assert result.gap < 1e-9


def test_one_class_with_thirty_products_meets_its_closed_form():
    """With one slope -b, the best revenue is W(sum of e^(level - 1)) / b."""
    levels = np.random.default_rng(0).uniform(-4, 4, (1, 30))
    result = solved(StudyCase("logit-npl", levels, -0.01, 0.0, np.ones(1), [0] * 30).problem())
    best = lambertw(np.exp(levels - 1).sum()).real / 0.01
    assert result.value == pytest.approx(best, rel=1e-8)
    assert result.gap < 1e-4


def test_three_classes_with_twenty_products_are_proven():
    rng = np.random.default_rng(1)
    levels, slopes = rng.uniform(-5, 5, (3, 20)), -rng.uniform(0.02, 0.1, (3, 20))
    case = StudyCase("logit-npl", levels, slopes, 0.0, rng.random(3), [0] * 20)
    local = minimize(lambda prices: -case.values(prices[None])[0], np.full(20, 60.0), method="L-BFGS-B")
    result = solved(case.problem())
    assert result.value >= -local.fun * (1 - 1e-6)
    assert result.gap < 0.01


def test_logit_on_budgets_approaches_gain_as_the_noise_falls():
    """Under gain the best is 13, at 8 and 5. Logit must go a tick lower to win the ties."""
    market = mpp.Market.from_arrays([[10, 7], [0, 5]])
    results = [mpp.solve(market, "logit-npl", noise=noise, threads=1) for noise in (0.5, 1e-2, 1e-4, 1e-9)]
    assert results[0].value < results[1].value < results[2].value
    for result in results[2:]:
        assert list(result.prices.values()) == [7.98, 4.99]
        assert result.upper_bound == pytest.approx(12.97, abs=1e-2)


@pytest.mark.parametrize("model", ["logit-npl", "logit-pl", "first-npl"])
def test_a_study_of_five_products_is_proven_optimal(model):
    result = solved(Problem.build(mpp.generate.study(100, 5), Terms(model, "profit")), "exact")
    assert result.status == "optimal"


@RULES
def test_results_are_the_same_for_any_thread_count(rule):
    problem = Problem.build(mpp.generate.study(200, 6), Terms(f"{rule}-npl", "profit"))
    one, three = (solved(problem, threads=threads, gap=0.05) for threads in (1, 3))
    assert (one.prices, one.upper_bound, one.details) == (three.prices, three.upper_bound, three.details)
    assert one.gap > 0


def test_a_large_study_is_bounded_on_all_its_rows():
    """Its rows are many copies of a few, so that it has the optimum of the small study."""
    small = mpp.generate.study(50, 3)
    large = small.take(np.repeat(np.arange(50), 120), np.full(6000, 1 / 120))
    best = solved(Problem.build(small, Terms(objective="profit"))).value
    result = solved(Problem.build(large, Terms(objective="profit")), gap=0.001)
    assert result.value == pytest.approx(best, rel=1e-9)
    assert result.gap <= 0.001


def test_the_search_alone_finds_the_proven_optimum_of_a_study_with_local_optima():
    problem = Problem.build(mpp.generate.study(60, 4, seed=3), Terms("first-npl", "profit", tick=1))
    annealed = Run(problem, Limits(threads=1))
    search_only(annealed, 0.2)
    proven = solved(problem, "exact")
    assert (problem.amount(annealed.value), proven.status) == (pytest.approx(proven.value), "optimal")


def test_a_product_that_interests_nobody_leaves_no_gap():
    result = mpp.solve(mpp.Market.from_arrays([[5, 0], [7, 0]]), "logit-pl", noise=1, ladder="listed", threads=1)
    prices = np.arange(1, 2000) / 100
    assert result.value == pytest.approx((prices / (1 + np.exp(prices - 5)) + prices / (1 + np.exp(prices - 7))).max())
    assert result.gap < 1e-10
