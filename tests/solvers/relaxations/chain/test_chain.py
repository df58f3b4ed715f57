"""The Lagrangian bound on its own, forced down the paths that only large markets take."""

import math

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from mpp.solvers.relaxations.chain import arrangement
from mpp.solvers.relaxations.chain.lagrangian import DescentPlan, Lagrangian
from mpp.solvers.tree.box import Box
from mpp.solvers.tree.domain import PriceDomain
from tests.oracle import cases, ruled_cases
from tests.solvers.bounding import check_optimum, prove
from tests.solvers.listed import listed_case

EVERY_CASE = cases(rules=True, top=9, consumers=10) | ruled_cases(line=(), top=8, consumers=8)


def in_blocks(patch):
    patch.setattr(arrangement, "MERGE_UP_TO", 0)
    patch.setattr(arrangement, "BLOCK_CONSUMERS", 2)


@settings(max_examples=100)
@given(case=EVERY_CASE, cells=st.none() | st.integers(2, 4), blocks=st.booleans())
def test_branching_reaches_the_optimum_and_never_bounds_below_it(case, cells, blocks):
    assume(case.optimum() is not None)
    listed = listed_case(case)
    with pytest.MonkeyPatch.context() as patch:
        if blocks:
            in_blocks(patch)
        run = prove("boxes", listed, cells)
    check_optimum(run, listed)
    assert run.proven


@settings(max_examples=100)
@given(case=EVERY_CASE, count=st.integers(1, 4), runs=st.integers(1, 3), apart=st.booleans())
def test_no_price_list_earns_more_than_the_bound_of_a_coarse_cell_that_it_lies_in(case, count, runs, apart):
    assume(case.optimum() is not None)
    listed = listed_case(case)
    problem, domain = listed.problem, PriceDomain(listed.problem)
    with pytest.MonkeyPatch.context() as patch:
        in_blocks(patch)
        lagrangian = Lagrangian(problem, domain.tops, lambda: False)
    box = Box.unexplored(domain.root(count), lagrangian.first_multipliers(problem.allowed.highs), math.inf)
    box = lagrangian.tighten(box, 0, -math.inf, DescentPlan(40, runs, 3, 0.1, 0.05, 0.5, apart)).box
    least = listed.best_through(box.cells)
    assert (box.bounds >= least - 1000 * listed.slack).all()
    assert box.bound + 1000 * listed.slack >= least.max() == listed.best
