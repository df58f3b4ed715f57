"""What a counted effort must achieve on a synthetic market. Each test fails without the mechanism that it names."""

from mpp.generate import tiers
from mpp.problem import Problem
from mpp.solvers.bounds.branching import BoxTree
from mpp.solvers.first_bound import bound_at_once
from mpp.solvers.run import Run
from mpp.solvers.search.shifts.improve import Search
from mpp.terms import Terms


def after(model, work):
    run = Run(Problem.build(tiers(300, 6, seed=1, cents=True), Terms(model)))
    bound_at_once(run)
    Search(run).advance(0.05)
    BoxTree(run, run.offer).advance(work)
    return run


def test_the_descent_brings_the_first_box_within_ten_percent():
    assert after("rank-npl", 1).gap < 0.1  # 30% with no steps


def test_branching_closes_a_gap_that_no_multipliers_can():
    assert after("min-npl", 35e6).proven  # 14% is left with one box


def test_pruning_cells_proves_a_ladder_in_a_few_boxes():
    assert after("rank-pl", 5e6).proven
