"""The tree with one relaxation, no search and a poor incumbent, against enumeration."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import mpp
from mpp.generate import tiers
from mpp.problem import Problem
from mpp.solvers.tree import frontier
from mpp.terms import BUDGET_MODELS, Limits, Terms
from tests.oracle import Case, cases, ruled_cases
from tests.solvers.bounding import EVERY_PAIRING, RELAXATIONS, check_optimum, prove, started, tree_of
from tests.solvers.listed import drawn, listed_case, listed_study
from tests.solvers.utilities.reference import StudyCase

EACH_RELAXATION = pytest.mark.parametrize("name", RELAXATIONS)


@pytest.mark.parametrize(("name", "kind"), EVERY_PAIRING)
def test_branching_alone_finds_the_enumerated_optimum_or_that_there_is_none(name, kind):
    for seed, listed in drawn(kind, range(100, 120)):
        check_optimum(prove(name, listed, [None, 2, 4][seed % 3]), listed)


@EACH_RELAXATION
@given(case=ruled_cases() | cases(rules=True), cells=st.none() | st.integers(2, 4))
def test_branching_alone_proves_the_optimum_of_a_degenerate_market(name, case, cells):
    try:
        listed = listed_case(case)
    except mpp.InfeasibleError:
        assume(False)
    run = prove(name, listed, cells)
    check_optimum(run, listed)
    assert run.proven or run.infeasible


@EACH_RELAXATION
@pytest.mark.parametrize("model", BUDGET_MODELS)
def test_a_start_off_the_budgets_common_divisor_does_not_hide_an_optimum_just_above_it(name, model):
    # Every candidate earns a multiple of 10: 40 at best. The start earns 38, less than one such step below that.
    assert prove(name, listed_case(Case(model, [[30], [20], [10]])), start=np.array([19])).value == 40


@EACH_RELAXATION
@settings(max_examples=40)
@given(case=cases(top=3, rules=True), place=st.integers(0, 29))
def test_branching_from_any_start_reaches_the_optimum_where_budgets_are_coarser_than_the_tick(name, case, place):
    case.budgets = [[3 * budget for budget in row] for row in case.budgets]
    case.rivals = [3 * price for price in case.rivals]
    assume(next(case.price_lists(), None))
    listed = listed_case(case)
    run = prove(name, listed, start=listed.prices[np.argsort(-listed.values)[place % len(listed.values)]])
    check_optimum(run, listed)
    assert run.proven


@EACH_RELAXATION
@settings(max_examples=30)
@given(case=cases(top=9, consumers=10), gap=st.sampled_from([0.05, 0.3]), cells=st.integers(2, 4))
def test_a_gap_discards_better_prices_but_keeps_them_under_the_bound(name, case, gap, cells):
    assert prove(name, listed_case(case), cells, Limits(gap=gap)).gap <= gap


@EACH_RELAXATION
def test_dropped_boxes_still_count_in_the_bound(name):
    problem = Problem.build(tiers(100, 4, seed=5, cents=True), Terms("gain-npl"))
    known = mpp.solve(problem.market, model="gain-npl", threads=1).value / problem.amount(1)
    run = started(problem, Limits(gap=0.3))
    tree_of(name, run, adopt=run.offer).advance(1e9)
    assert run.finished and run.value < known <= run.upper_bound <= run.value / 0.7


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


@EACH_RELAXATION
def test_the_prices_of_a_last_rung_that_interests_nobody_are_told_apart_in_the_end(name):
    listed = listed_case(Case("rank-pl", [[7, 0, 0], [0, 5, 0], [7, 6, 0]], links=[(1, ">=", 2, 2, -1)]))
    check_optimum(prove(name, listed, most_nodes=200), listed)


@EACH_RELAXATION
@pytest.mark.parametrize("scale", [1, 30, 1e4])
def test_under_logit_the_countless_prices_at_which_nothing_sells_are_not_listed(name, scale):
    """The first product is best left out, as it only takes sales from the second."""
    terms = {"tick": 1, "scale": scale, "objective": "profit"}
    case = StudyCase("logit-npl", np.array([[1003.0, 1012.5]]), -1.0, 1000.0, np.ones(1), [50, 0], terms=terms)
    listed = listed_study(case)
    run = prove(name, listed, most_nodes=200)
    check_optimum(run, listed)
    assert run.gap < 1e-6
