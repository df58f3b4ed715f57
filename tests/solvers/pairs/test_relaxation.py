import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mpp.generate import tiers
from mpp.problem import Problem
from mpp.solvers.relaxations.pairs.relaxation import PairRelaxation, whole_box
from mpp.terms import Terms
from tests.solvers.pairs.small import TINY_CASES, coarse, enumerated


def bounded(model, box, heat, steps):
    relaxation = PairRelaxation(model, box)
    relaxation.descend(np.geomspace(heat, heat / 30, steps), -np.inf, lambda: False)
    return relaxation.bounded()[0]


@settings(max_examples=100, deadline=None, derandomize=True)
@given(TINY_CASES, st.integers(1, 5), st.randoms(use_true_random=False))
def test_no_price_list_earns_more_than_the_bound_of_any_of_its_cells(case, cells, random):
    problem = case.problem()
    domain, model = coarse(problem, cells)
    prices, values = enumerated(case, problem)
    box = whole_box(model, domain.root(cells), problem.allowed.highs, np.inf)
    while box is not None:
        box = bounded(model, box._replace(bounds=box.bounds + np.inf), 0.05 * model.gross + 1e-3, 25)
        column = prices[:, box.cells.positions]
        within = (box.cells.lows <= column) & (column <= box.cells.highs)
        inside = within.sum(axis=1) == problem.size
        assert (values[inside, None] <= box.bounds + model.error + 1e-12)[within[inside]].all()
        box = box.keep(np.array([random.random() < 0.75 for _ in box.bounds])) if len(box.mass) > problem.size else None


@pytest.mark.parametrize("name", ["gain-npl", "gain-pl", "min-npl", "rank-npl"])
def test_cells_beyond_the_first_lanes_bound_their_price_lists(name):
    problem, rng = Problem.build(tiers(80, 4, seed=3, cents=True), Terms(name)), np.random.default_rng(0)
    domain, model = coarse(problem, 40)
    box = bounded(model, whole_box(model, domain.root(40), problem.allowed.highs, np.inf), 0.01 * model.gross, 60)
    assert box.cells.counts.min() > 32
    for cell in range(len(box.bounds)):
        chosen = box.likeliest
        chosen[box.cells.positions[cell]] = cell
        prices = rng.integers(box.cells.lows[chosen], box.cells.highs[chosen] + 1)
        assert not problem.admits(prices) or problem.value(prices) <= box.bounds[chosen].min()
