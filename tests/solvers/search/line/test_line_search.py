from dataclasses import replace
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from hypothesis import given, reject

import mpp
from mpp.problem import HedgedProblem, Problem
from mpp.rules.line.rule import LineRule
from mpp.solvers.search.line import search as line_module
from mpp.solvers.search.line.scorers.budgets import BudgetScorer
from mpp.solvers.search.line.starts import suggestions
from mpp.terms import Terms
from tests.oracle import ruled_cases
from tests.solvers.search.enumeration import ABSENT, all_lists, random_budgets, revenues, side_by_side, units
from tests.solvers.search.listing import SECOND, as_listed, line_search
from tests.solvers.stock_reference import stock_optimum, stocked_cases
from tests.solvers.utilities.reference import feasible_cases

POINTS = [4, 6, 8, 10, 12, 15]
BUDGETS = random_budgets(1, 80, 5, 20)
LISTS = all_lists(POINTS, 5)
OFFERED = LISTS < ABSENT


@cache
def sold(rule):
    return units(BUDGETS, rule, LISTS)


def earned(rule):
    return (sold(rule) * LISTS).sum(axis=1)


def problem_of(budgets, model, product=None, **terms):
    products = [mpp.Product(f"p{i + 1}", **(product or {})) for i in range(budgets.shape[1])]
    return Problem.build(mpp.Market.from_arrays(budgets, products=products), Terms(model, tick=1, **terms))


def searched(problem, seconds):
    run, search = line_search(problem)
    search.advance(seconds * SECOND)
    return problem.amount(run.value)


@given(ruled_cases())
def test_the_search_reaches_the_enumerated_optimum_under_any_rules_for_the_line(case):
    try:
        problem = case.problem()
    except mpp.InfeasibleError:
        reject()
    run, search = line_search(problem)
    search.advance(0.03 * SECOND)
    optimum = case.optimum()
    if optimum is not None:  # A link can call for a price beyond those that are enumerated, and that may be better.
        assert case.value(as_listed(problem, run.prices)) >= optimum
    if run.incumbent is not None:
        assert case.admits(as_listed(problem, run.prices))


RULES = {
    "max_products": ({"max_products": 2}, lambda: OFFERED.sum(axis=1) <= 2),
    "max_prices": ({"max_prices": 1}, lambda: (~OFFERED | (LISTS.min(axis=1, keepdims=True) == LISTS)).all(axis=1)),
    "min_buyers": ({"min_buyers": 0.95}, lambda: sold("gain").sum(axis=1) >= 76),
    "min_units": ({"product": {"min_units": 8}}, lambda: (sold("gain") >= 8).all(axis=1)),
    "stock": ({"product": {"stock": 9}}, lambda: (sold("gain") <= 9).all(axis=1)),
}


@pytest.mark.parametrize("rule", RULES)
def test_five_products_reach_the_enumerated_optimum_under_a_rule_that_binds(rule):
    terms, keeps = RULES[rule]
    optimum = earned("gain")[keeps()].max()
    assert optimum < earned("gain").max()
    assert searched(problem_of(BUDGETS, "gain-npl", price_points=POINTS, **terms), 0.5) == optimum


@pytest.mark.parametrize("least_buyers", [0, 72])
def test_hedged_prices_have_the_enumerated_worst_share(least_buyers):
    rules = ("rank", "gain", "min")
    keeps = np.all([sold(rule).sum(axis=1) >= least_buyers for rule in rules], axis=0)
    bests = [earned(rule)[keeps].max() for rule in rules]
    shares = np.min([earned(rule)[keeps] / best for rule, best in zip(rules, bests, strict=True)], axis=0)
    problems = [problem_of(BUDGETS, f"{rule}-npl", price_points=POINTS, min_buyers=least_buyers / 80) for rule in rules]
    hedge = HedgedProblem.of(problems, [Fraction(best) * problems[0].tick for best in bests])
    assert searched(hedge, 0.3) / hedge.amount(hedge.full_share) == pytest.approx(shares.max())


def test_a_chain_of_equalities_moves_as_one():
    budgets, lowest = random_budgets(2, 80, 4, 300), np.arange(4, 300, 4)[:, None]
    lists = np.hstack([lowest * 9 // 4 + 7, lowest * 9 // 4, lowest * 3 // 2, lowest])
    links = ["p1 = p2 + 7", "p2 = 1.5 * p3", "p3 = 1.5 * p4"]
    problem = problem_of(budgets, "rank-npl", {"max_price": 700}, links=links)
    assert searched(problem, 0.1) == revenues(budgets, "rank", lists).max()


def test_many_products_reach_the_sum_of_the_optima_of_their_separate_markets():
    markets, lists = [random_budgets(seed, 14, 3, 12) for seed in range(16)], all_lists(range(1, 14), 3)
    lists = lists[(lists[:, 0] > lists[:, 1]) | (lists[:, :2] == ABSENT).any(axis=1)]
    optimum = sum(revenues(budgets, "gain", lists).max() for budgets in markets)
    links = [f"p{3 * k + 1} > p{3 * k + 2}" for k in range(len(markets))]
    assert searched(problem_of(side_by_side(markets), "gain-npl", links=links), 1) == optimum


def test_twelve_limits_that_are_dear_to_keep_are_kept_at_once():
    markets, lists = [random_budgets(seed, 50, 3, 16, interest=0.9) for seed in range(4)], all_lists(range(1, 17), 3)
    counts = [units(budgets, "gain", lists) for budgets in markets]
    optimum = sum((each * lists).sum(axis=1)[(each >= 14).all(axis=1)].max() for each in counts)
    assert searched(problem_of(side_by_side(markets), "gain-npl", {"min_units": 14}), 1) == optimum


def test_the_start_from_the_shift_search_comes_close_to_a_limit_on_sales():
    budgets, shares = side_by_side([random_budgets(seed, 30, 3, 200, interest=1) for seed in range(8)]), []
    for least in (None, 0.97):
        problem = problem_of(budgets, "gain-npl", min_buyers=least)
        *_, (_, prices) = suggestions(problem, 0, np.random.default_rng(0))
        shares.append(
            units(budgets, "gain", np.array([[price or ABSENT for price in as_listed(problem, prices)]])).sum() / 240
        )
    assert shares[0] < 0.9 < 0.94 < shares[1]


def test_a_market_that_is_searched_on_samples_ends_at_the_optimum_of_all_its_consumers():
    budgets, lists = random_budgets(3, 4100, 2, 30), all_lists(range(1, 25), 2)
    counts = units(budgets, "rank", lists)
    optimum = (counts * lists).sum(axis=1)[counts.sum(axis=1) >= 0.8 * len(budgets)].max()
    assert searched(problem_of(budgets, "rank-npl", min_buyers=0.8), 0.1) == optimum


def test_under_logit_a_least_share_gives_the_common_price_that_just_keeps_it():
    # With one class of consumers, the best prices for any total share are equal.
    levels, share = np.linspace(4, 7, 12), 0.99
    study = mpp.Study.from_arrays([levels], none=0, price=-0.01)
    price = 100 * np.log(np.exp(levels).sum() * (1 - share) / share)
    problem = Problem.build(study, Terms("logit-npl", min_buyers=share))
    assert searched(problem, 0.3) == pytest.approx(share * price, rel=0.001)


def test_a_scorer_that_overstates_one_list_does_not_hide_better_ones(monkeypatch):
    class Overstating(BudgetScorer):
        def units(self, base, lists):
            return super().units(base, lists) * np.where((lists == 4 * problem.tick).all(axis=1, keepdims=True), 10, 1)

    problem = problem_of(BUDGETS, "gain-npl", price_points=POINTS)
    monkeypatch.setattr(line_module, "scorer_for", Overstating)
    run, search = line_search(problem)
    search.adopt(np.full(5, 4 * run.problem.tick))
    search.advance(0.3 * SECOND)
    assert run.problem.amount(run.value) == earned("gain").max()


class Unstated(LineRule):
    """A rule that says only whether it holds."""

    kind = label = "unstated"

    def __init__(self, keeps, on_sales=False):
        self.keeps, self.on_sales = keeps, on_sales

    def holds(self, prices, units):
        return bool(self.keeps(np.array(units if self.on_sales else prices, float)))

    def binds(self, prices, units, allowed):
        return False


def under(rule):
    return replace(problem_of(BUDGETS, "gain-npl", price_points=POINTS), line=(rule,))


def test_a_rule_on_prices_with_no_statement_is_kept_at_the_enumerated_optimum():
    problem = under(Unstated(lambda prices: prices.sum() <= 2800))  # in cents
    assert searched(problem, 0.3) == earned("gain")[LISTS.sum(axis=1) <= 28].max()


def test_a_rule_on_sales_with_no_statement_is_kept_at_the_enumerated_optimum():
    problem = under(Unstated(lambda sales: sales[0] >= 3 * sales[1:].sum(), on_sales=True))
    assert searched(problem, 2) == earned("gain")[sold("gain")[:, 0] >= 3 * sold("gain")[:, 1:].sum(axis=1)].max()


def test_a_rule_that_nothing_keeps_leaves_no_prices():
    assert searched(under(Unstated(lambda _: False)), 0.05) == -np.inf


@given(stocked_cases(ranges=True))
def test_allocated_stock_reaches_the_enumerated_optimum(case):
    assert searched(case.problem(), 0.03) == pytest.approx(float(stock_optimum(case)))


@pytest.mark.parametrize("rule", ["logit", "first"])
def test_a_study_reaches_the_enumerated_optimum(rule):
    for _, case in feasible_cases(rule, 40):
        assert searched(case.problem(), 0.03) >= case.values(case.lists()).max() - 1e-9
