"""Each relaxation alone against enumeration, on every kind of demand and under every kind of rule."""

import numpy as np
import pytest

import mpp
from mpp.generate import study, tiers
from mpp.market.money import WITHDRAWN
from mpp.problem import Problem
from mpp.terms import Terms
from tests.oracle import Case
from tests.solvers.bounding import (
    EVERY_PAIRING,
    RELAXATIONS,
    check_optimum,
    check_random_boxes,
    prove,
    relaxation_of,
    started,
)
from tests.solvers.listed import drawn, listed_by_evaluator, listed_case, listed_study
from tests.solvers.utilities.reference import StudyCase

EACH_RELAXATION = pytest.mark.parametrize("name", RELAXATIONS)


@pytest.mark.parametrize(("name", "kind"), EVERY_PAIRING)
def test_no_valid_price_list_earns_more_than_the_bound_of_any_of_its_cells(name, kind):
    checked = [check_random_boxes(name, listed, np.random.default_rng(seed)) for seed, listed in drawn(kind, range(30))]
    assert sum(checked) > 60


@EACH_RELAXATION
@pytest.mark.parametrize("noise", [1e-3, 0.05, 0.5, 3, 200])
@pytest.mark.parametrize("seed", range(3))
def test_logit_is_bounded_at_each_of_the_many_ticks_within_a_cell(name, noise, seed):
    rng = np.random.default_rng(seed)
    rows, limits = 1 + 2 * seed, {i: {"max_price": 20} for i in range(2)}
    levels, slopes = rng.uniform(2, 18, (rows, 2)) / noise, -rng.uniform(0.5, 1.5, (rows, 2)) / noise
    terms = {"tick": 0.125, "objective": "profit"}
    case = StudyCase("logit-npl", levels, slopes, 0.0, np.ones(rows), [0, 3 * seed], limits=limits, terms=terms)
    listed = listed_study(case)._replace(slack=1e-9 / noise)
    assert check_random_boxes(name, listed, rng, passes=10) == 10


@EACH_RELAXATION
@pytest.mark.parametrize("model", ["gain-npl", "gain-pl", "min-npl", "rank-npl", "max-npl", "logit-npl", "first-npl"])
def test_cells_beyond_the_first_lanes_bound_their_price_lists(name, model):
    market = study(80, 4) if model.startswith(("logit", "first")) else tiers(80, 4, seed=3, cents=True)
    problem, rng = Problem.build(market, Terms(model)), np.random.default_rng(0)
    relaxation = relaxation_of(name, started(problem))
    relaxation.first_cells = 40
    box = relaxation.root()
    for _ in range(3):
        box = relaxation.tighten(box, 0.5 * box.bound, -np.inf).box
    cells = box.cells
    assert cells.counts.min() > 32
    for cell in range(len(box.bounds)):
        chosen = np.flatnonzero(cells.highs == box.likeliest[cells.positions])
        chosen[cells.positions[cell]] = cell
        prices = rng.integers(cells.lows[chosen], cells.highs[chosen] + 1)
        assert not problem.admits(prices) or problem.value(prices) <= box.bounds[chosen].min() + relaxation.error


@EACH_RELAXATION
@pytest.mark.parametrize("rule", ["rank", "max", "min", "gain", "logit"])
@pytest.mark.parametrize("order", ["pl", "npl"])
def test_a_product_with_no_allowed_price_is_left_out_at_the_enumerated_optimum(name, rule, order):
    budgets, limits = [[6, 5, 2], [3, 7, 4], [0, 2, 3]], {1: {"min_price": 7}}
    case = Case(f"{rule}-{order}", budgets, points=[2, 3, 5, 6], limits=limits, max_products=2)
    if rule == "logit":
        listed = listed_by_evaluator(Problem.build(case.market(), Terms(**case.terms(), noise=1)))
    else:
        listed = listed_case(case)
    assert (listed.prices[:, 1] == WITHDRAWN).all()
    assert check_random_boxes(name, listed, np.random.default_rng(0))
    check_optimum(prove(name, listed), listed)


@EACH_RELAXATION
@pytest.mark.parametrize("model", ["logit-npl", "logit-pl"])
def test_a_product_that_interests_nobody_takes_nothing_from_the_bound(name, model):
    market, ladder = mpp.Market.from_arrays([[5, 0, 3], [7, 0, 0]]), "listed" if model.endswith("-pl") else None
    listed = listed_by_evaluator(Problem.build(market, Terms(model, ladder=ladder, noise=1, price_points=range(1, 9))))
    assert check_random_boxes(name, listed, np.random.default_rng(0))
    check_optimum(prove(name, listed), listed)
