"""What a counted effort must achieve on a synthetic market. Each test fails without the mechanism that it names."""

from dataclasses import replace
from fractions import Fraction

import pytest

import mpp
from mpp.generate import tiers
from mpp.problem import HedgedProblem, Problem
from mpp.terms import Terms
from tests.solvers.bounding import after_boxes

MARKET = tiers(300, 8, seed=1, cents=True)


def with_products(**keywords):
    return replace(MARKET, products=tuple(replace(product, **keywords) for product in MARKET.products))


def after(model, boxes):
    return after_boxes("boxes", Problem.build(tiers(300, 6, seed=1, cents=True), Terms(model)), boxes)


def test_the_descent_brings_the_first_box_within_ten_percent():
    assert after("rank-npl", 1).gap < 0.1  # 30% with no steps


def test_branching_closes_a_gap_that_no_multipliers_can():
    assert after("min-npl", 1000).proven  # 14% is left with one box


def test_pruning_cells_proves_a_ladder_in_a_few_boxes():
    assert after("rank-pl", 30).proven


@pytest.mark.parametrize(
    ("market", "terms", "most"),
    [
        (MARKET, Terms(links=["p1 <= 1.2 * p6"]), 14),
        (MARKET, Terms(links=[f"p{i} >= p{i + 1} + 60" for i in range(1, 6)]), 20),
        (MARKET, Terms(max_products=4), 45),
        (MARKET, Terms(max_prices=3), 35),
        (MARKET, Terms("rank-npl", max_prices=2), 90),
        (MARKET, Terms(min_buyers=1), 40),
        (with_products(min_units=30), Terms(), 80),
        (with_products(stock=20), Terms(), 11),
    ],
    ids=["link", "steps", "products", "prices", "levels", "buyers", "units", "stock"],
)
def test_a_rule_that_binds_is_proven_to_one_percent_in_few_boxes(market, terms, most):
    assert after_boxes("boxes", Problem.build(market, terms), most, gap=0.01).gap <= 0.01


def test_a_hedge_is_proven_to_one_percent_in_few_boxes():
    models = [Problem.build(MARKET, Terms(model)) for model in ("rank-pl", "min-pl")]
    best = [round(100 * mpp.solve(MARKET, model.model.name).value) for model in models]
    assert after_boxes("boxes", HedgedProblem.of(models, list(map(Fraction, best))), 50, gap=0.01).gap <= 0.01


@pytest.mark.parametrize(
    ("market", "terms"),
    [
        (with_products(max_price=500), Terms(links=["p3 > p1"])),  # The ladder says the opposite.
        (with_products(min_units=38), Terms()),  # That is 304 of 300 consumers.
        (with_products(min_price=200, max_price=500), Terms(links=["p2 >= 1.25 * p3"], max_prices=1)),
    ],
    ids=["cycle", "volume", "prices"],
)
def test_a_plain_clash_is_proven_in_few_boxes_with_no_search(market, terms):
    assert after_boxes("boxes", Problem.build(market, terms), 10, search_work=0).infeasible
