"""Both searches keep to the turns that they are given."""

import numpy as np
import pytest

from mpp.generate import tiers
from mpp.problem import Problem
from mpp.runtime.threads import using_threads
from mpp.solvers.run import Run
from mpp.solvers.search.line import LineSearch
from mpp.solvers.search.shifts import ShiftSearch
from mpp.terms import Terms
from tests.solvers.search.listing import SECOND

SEARCHES = pytest.mark.parametrize("kind", [ShiftSearch, LineSearch])


def begun(kind, consumers=600, products=14):
    run = Run(Problem.build(tiers(consumers, products, 1), Terms("max-npl")))
    return run, kind(run)


@SEARCHES
def test_short_turns_add_up_to_about_the_work_that_was_given(kind):
    run, search = begun(kind)
    for _ in range(20):
        search.advance(0.005 * SECOND)
    assert 0.1 * SECOND <= search.work <= 0.2 * SECOND
    assert run.incumbent is not None


@SEARCHES
def test_the_prices_do_not_depend_on_the_threads(kind):
    found = []
    for threads in (1, 3):
        with using_threads(threads):
            run, search = begun(kind)
            for _ in range(5):
                search.advance(0.02 * SECOND)
        found.append((run.prices.tolist(), search.work))
    assert found[0] == found[1]


@SEARCHES
def test_poor_prices_are_cheap_to_adopt(kind):
    run, search = begun(kind, products=6)
    search.advance(0.05 * SECOND)
    for price in range(1, 301):
        search.adopt(run.problem.nearest(np.full(6, price)))
    assert search.work < 0.2 * SECOND


@SEARCHES
def test_adopted_prices_reach_the_run_from_a_sample_with_no_further_turn(kind):
    run, search = begun(kind, consumers=41_000, products=2)
    prices = run.problem.nearest(np.full(2, 5))
    search.adopt(prices)
    assert run.value > run.problem.value(prices)
