"""The MILP under ranges, tax, mixtures and the rules for the whole line, against enumeration."""

import numpy as np
import pytest
from hypothesis import given, settings

import mpp
from mpp.problem import Problem
from mpp.solvers.conclusion import conclude
from mpp.solvers.milp import formulate
from mpp.solvers.milp.backends import solve_linear
from mpp.solvers.milp.level_model import LevelModel
from mpp.solvers.milp.levels import Levels
from mpp.solvers.milp.milp import solve_milp
from mpp.solvers.milp.scope import MILP
from mpp.solvers.run import Run
from mpp.terms import Terms
from tests.oracle import LINE_RULES, Case, ruled_cases
from tests.solvers.milp.test_milp import GAIN, random_case


def check(case, **options):
    run, optimum = Run(case.problem()), case.optimum()
    solve_milp(run, **options)
    assert run.infeasible == (optimum is None)
    if optimum is not None:
        result = conclude(run)
        assert result.value == result.upper_bound == case.check(result, optimum)


def check_if_prices_exist(case):
    try:
        case.problem()
    except mpp.InfeasibleError:
        assert case.optimum() is None
    else:
        check(case)


@given(ruled_cases(line=()))
@settings(max_examples=settings().max_examples // 2)
def test_ranges_tax_and_mixtures(case):
    check_if_prices_exist(case)


@given(ruled_cases())
def test_rules_for_the_line_in_any_combination(case):
    check_if_prices_exist(case)


@given(ruled_cases(GAIN, line=("min_buyers", "min_units", "stock"), ranges=False, mixes=False))
@settings(max_examples=settings().max_examples // 2)
def test_price_columns_keep_limits_on_sales(case):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(formulate, "_GAIN_OPTIONS", 0)
        check_if_prices_exist(case)


def ruled_crowded_case(model, kind, seed):
    """Budgets are three ticks apart, so the best prices often lie between them."""
    case = random_case(model, seed, consumers=8, products=3, top=3)
    case.budgets = (3 * np.array(case.budgets)).tolist()
    setting = {
        "links": [(0, ">=", 1, 1, 2), (2, ">=", 0.5, 0, 1)],
        "max_products": 2,
        "max_prices": 2,
        "min_buyers": 0.75,
        "min_units": {1: 2, 2: 1},
        "stock": [1, 2, 3],
    }
    setattr(case, kind, setting[kind])
    return case


@pytest.mark.parametrize("kind", LINE_RULES)
@pytest.mark.parametrize("model", ["rank-npl", "rank-pl", "min-npl"])
def test_each_rule_where_prices_leave_the_budgets(model, kind):
    check(ruled_crowded_case(model, kind, len(model)))


def test_stock_can_force_a_chain_of_undercuts():
    # At equal prices the earlier product would take a second buyer, for whom there is no copy.
    budgets = [[9, 0, 0, 0], [9, 9, 0, 0], [0, 9, 9, 0], [0, 0, 9, 9]]
    run = Run(Case("rank-npl", budgets, stock=[1, 1, 1, 1]).problem())
    solve_milp(run)
    assert list(conclude(run).prices.values()) == [9, 8, 7, 6]
    assert run.proven


@pytest.mark.parametrize("min_units", [{1: 2}, {1: 9}])
def test_a_back_end_keeps_the_rules_and_is_not_trusted_that_none_fit(min_units):
    case = ruled_crowded_case("min-npl", "stock", 0)
    case.min_units = min_units
    check(case, backend="pulp-highs")


def test_what_the_milp_cannot_state_is_refused_before_any_work(tmp_path):
    market, path = Case("max-npl", [[5, 4], [3, 0]]).market(), tmp_path / "model.lp"
    with pytest.raises(mpp.InputError, match="cannot honour the logit rule. Drop write_model"):
        mpp.solve(market, "logit-npl", noise=1, algorithm="exact", write_model=str(path))
    assert not path.exists()
    allocated = Case("max-npl", [[5, 4], [3, 0]], stock=[1, 1], min_buyers=1)
    assert "together with stock under max" in MILP.refusal(allocated.problem())


def test_free_ties_do_not_let_her_pass_over_a_cheaper_level():
    # Only the first product has the level 5. There it must take both consumers, and it has one copy.
    problem = Case("rank-npl", [[9, 9], [5, 0]], stock=[1, 1]).problem()
    levels = Levels.of([np.array([5, 9]), np.array([9])])
    program = LevelModel(problem, problem.demand, levels, wide_prices=levels.prices).program
    assert solve_linear(None, program, Run(problem)).bound == pytest.approx(9)


def test_links_that_would_need_every_cent_as_a_level_are_refused(monkeypatch):
    monkeypatch.setattr("mpp.solvers.milp.levels.MOST_ITEMS", 100_000)
    terms = Terms("rank-npl", links=["p1 <= p2 + 1", "p2 <= p3 + 0.01"], min_buyers=0.5, max_prices=2)
    with pytest.raises(mpp.TooLargeError, match="price levels"):
        solve_milp(Run(Problem.build(mpp.generate.tiers(60, 4, cents=True), terms)))
