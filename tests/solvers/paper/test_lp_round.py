import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

import mpp
from mpp.market.money import WITHDRAWN
from mpp.solvers.conclusion import conclude
from mpp.solvers.paper import lp_round as module
from mpp.solvers.paper.lottery import Lottery
from mpp.solvers.paper.lp_relaxation import Menu
from mpp.solvers.paper.lp_round import lp_round_start
from mpp.solvers.registry import PAPER
from mpp.solvers.run import Run
from tests.oracle import Case, cases
from tests.solvers.milp.test_milp import random_case

MAX_NPL = ["max-npl"]
FACTOR = math.e / (math.e - 1)


def equal_margins(case):
    return case.objective == "revenue" or len(set(case.costs or [0])) == 1


def papers_lp(case):
    """The program as the paper writes it, over every price."""
    budgets = np.array(case.budgets)
    (m, n), prices = budgets.shape, np.arange(1, budgets.max() + 1)
    x, y = np.split(np.eye((n + m) * len(prices)).reshape(n + m, len(prices), -1), [n])
    offered = [y[j, p] - x[budgets[j] >= prices[p], p].sum(axis=0) for j in range(m) for p in range(len(prices))]
    limits = [0] * len(offered) + [1] * m
    return -linprog(-(prices @ y).sum(axis=0), [*offered, *y.sum(axis=1)], limits, x.sum(axis=1), [1] * n).fun


@given(cases(MAX_NPL), st.booleans())
def test_factor_and_bound_hold_against_enumeration(case, through_dual):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(module, "_SOLVED_IN_FULL", -1 if through_dual else 10**6)
        patch.setattr(module, "_MOST_STEPS", 100)
        result = case.solve(algorithm="lp-round")
    case.check(result)
    assert result.guarantee == (FACTOR if equal_margins(case) else None)


@given(cases(MAX_NPL).filter(equal_margins), st.integers(0, 99))
def test_derandomised_value_is_at_least_the_expectation(case, seed):
    problem = case.problem()
    menu = Menu.of(problem, problem.demand)
    lottery = Lottery(menu, np.random.default_rng(seed).random(len(menu.margins)), offers=10**6 if seed % 2 else 1)

    def value(prices):
        return float(case.value([None if p == WITHDRAWN else int(problem.amount(p)) for p in prices]))

    draws = map(list, itertools.product(*itertools.starmap(range, itertools.pairwise(lottery.starts))))
    expectation = sum(lottery.chances[draw].prod() * value(lottery.prices[draw]) for draw in draws)
    assert problem.amount(lottery.expectation()) == pytest.approx(expectation)
    assert value(lottery.derandomised(Run(problem))) >= expectation - 1e-9
    assert expectation >= problem.amount(lottery.lp_value()) / FACTOR - 1e-9


@pytest.mark.parametrize(("in_full", "accuracy"), [(10**6, 1e-8), (0, 1e-3)])
def test_the_bound_is_the_value_of_the_papers_lp(in_full, accuracy, monkeypatch):
    monkeypatch.setattr(module, "_SOLVED_IN_FULL", in_full)
    case = random_case("max-npl", 2, consumers=25, products=5, top=12)
    result, value = case.solve(algorithm="lp-round"), papers_lp(case)
    assert value * (1 - accuracy) <= result.details["lp_lower"] <= value * (1 + 1e-8)
    assert value * (1 - 1e-8) <= result.details["lp_upper"] <= value * (1 + accuracy)
    assert result.upper_bound == math.floor(value + 1e-6)


def test_random_roundings_follow_the_seed_and_average_the_expectation():
    case = Case("max-npl", [[2, 2, 0], [0, 2, 2], [2, 0, 2], [1, 1, 0], [0, 1, 1], [1, 0, 1]])
    first, again = (case.solve(algorithm="lp-round", samples=400, seed=5) for _ in range(2))
    # Every product is at 1 or 2 by the toss of a coin: a rich consumer pays 1.75 on average, a poor one 0.75.
    assert first.details["expected_value"] == 7.5
    assert first.details["mean_value"] == pytest.approx(7.5, abs=0.2)
    assert (first.prices, first.details) == (again.prices, again.details)
    assert first.value == case.check(first) == 8


def test_profit_lp_claims_no_factor_when_costs_differ():
    case = Case("max-npl", [[10, 8], [10, 0]], costs=[9, 0], objective="profit")
    result = case.solve(algorithm="lp-round")
    assert (result.prices, result.value, result.upper_bound) == ({"p1": 10, "p2": 8}, 2, 9)
    assert result.guarantee is None
    assert case.optimum() == 8


@given(cases(MAX_NPL), st.sampled_from([2, 1000]))
def test_the_start_for_solve_claims_only_what_holds_even_from_a_sample(case, entries):
    run = Run(case.problem())
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(module, "_START_ENTRIES", entries)
        patch.setattr(module, "_START_STEPS", 20)
        run.start = lp_round_start(run.problem, run)
    run.accept(run.start, "lp-round")
    case.check(conclude(run))


def test_a_sampled_lp_says_that_it_gives_no_bound(monkeypatch):
    monkeypatch.setattr(module, "_MOST_ENTRIES", 10)
    case = random_case("max-npl", 0, products=3)
    result = case.solve(algorithm="lp-round")
    case.check(result)
    assert "sample" in result.warnings[0]


def test_a_back_end_solves_the_same_lp(tmp_path):
    case = random_case("max-npl", 2)
    result = case.solve(algorithm="lp-round", backend="pulp-highs", write_model=str(tmp_path / "model.lp"))
    assert result.details["lp_upper"] == pytest.approx(papers_lp(case), rel=1e-6)
    assert "p1_at_" in (tmp_path / "model.lp").read_text()


@pytest.mark.parametrize("algorithm", ["lp-round", "two-budget"])
@pytest.mark.parametrize(
    ("case", "command"),
    [
        (Case("rank-pl", [[3]]), "mpp ptas"),
        (Case("max-npl", [[3]], stock=[1]), "mpp solve"),
        (Case("max-npl", [[3]], points=[2]), "mpp solve"),
    ],
)
def test_what_is_not_covered_is_refused_naming_the_command(algorithm, case, command):
    with pytest.raises(mpp.InputError, match=command):
        case.solve(algorithm=algorithm)
    assert not PAPER["lp-round"].scope.accepts(case.problem())
