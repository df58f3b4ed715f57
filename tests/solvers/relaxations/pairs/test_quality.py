"""What a counted number of boxes must achieve on a synthetic market."""

import numpy as np
import pytest

from mpp.generate import study, tiers
from mpp.problem import Problem
from mpp.runtime.threads import using_threads
from mpp.solvers.relaxations.pairs import blocking
from mpp.solvers.relaxations.weighing import Weighing
from mpp.terms import Terms
from tests.oracle import Case
from tests.solvers.bounding import after_boxes, relaxation_of, started


@pytest.mark.parametrize(
    ("model", "products", "most"), [("gain-npl", 6, 40), ("min-npl", 8, 30), ("gain-pl", 8, 30), ("rank-npl", 12, 12)]
)
def test_few_boxes_prove_one_percent(model, products, most):
    problem = Problem.build(tiers(400, products, seed=7, cents=True), Terms(model))
    assert after_boxes("pairs", problem, most, gap=0.01).gap <= 0.01


@pytest.mark.parametrize(
    ("market", "terms"),
    [
        (tiers(200, 6, seed=1, cents=True), Terms("logit-npl", noise=10)),
        (study(200, 6), Terms("first-npl", "profit")),
        (tiers(200, 6, seed=1, cents=True), Terms("gain-npl", min_buyers=0.9)),
        (tiers(200, 6, seed=1, cents=True), Terms("mix-npl", mix={"gain": 0.6, "min": 0.4})),
    ],
    ids=["logit", "first", "buyers", "mixture"],
)
def test_the_tables_leave_half_the_gap_that_single_prices_do(market, terms):
    pairs, chain = (after_boxes(name, Problem.build(market, terms), 8) for name in ("pairs", "boxes"))
    assert pairs.gap < chain.gap / 2


@pytest.mark.parametrize("name", ["pairs", "boxes"])
def test_two_cells_that_break_a_link_between_them_add_nothing_to_the_bound(name):
    # Free prices earn 9 + 2. With one price for both, the best is 9. Either product may be left out, so no cell goes.
    case = Case("gain-pl", [[9, 0], [0, 2]], links=[(0, "=", 1, 1, 0)], max_products=2)
    relaxation = relaxation_of(name, started(case.problem()))
    box = relaxation.root()
    while (wide := box.cells.lows < box.cells.highs).any():
        box = box.with_cells(*relaxation.domain.split(box.cells, wide))
    assert relaxation.tighten(box, 9, -np.inf).box.bound == pytest.approx(9, abs=0.1)


@pytest.mark.parametrize("shared_from", [1, blocking._LARGE])
def test_the_thread_count_changes_nothing(shared_from, monkeypatch):
    monkeypatch.setattr(blocking, "_LARGE", shared_from)

    def outcome(threads):
        with using_threads(threads):
            run = after_boxes("pairs", Problem.build(tiers(200, 6, seed=2, cents=True), Terms("gain-npl")), 12)
        return run.exact_bound, run.prices.tolist()

    assert outcome(1) == outcome(3)


def test_no_more_is_sold_than_there_are_consumers_where_a_multiplier_makes_a_cost_negative(monkeypatch):
    sales, move = [], Weighing.move_on_sales
    monkeypatch.setattr(Weighing, "move_on_sales", lambda self, sold: (sales.append(sold[0].sum()), move(self, sold)))
    problem = Problem.build(tiers(100, 3, seed=1, cents=True), Terms("logit-npl", noise=10, min_buyers=0.9))
    after_boxes("pairs", problem, 12)
    assert sales and max(sales) <= 3 * 100  # The relaxation may sell her each product.
