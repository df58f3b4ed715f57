"""Runs the pairwise bound on markets that the registry would give to another engine."""

from dataclasses import replace

import numpy as np
from hypothesis import strategies as st

from mpp.market.money import MICRO, WITHDRAWN
from mpp.solvers.relaxations.pairs.model import PairModel
from mpp.solvers.run import Run
from mpp.solvers.tree.cells import PriceDomain
from tests.oracle import cases, ruled_cases

MODELS = ("gain-npl", "gain-pl", "min-npl", "min-pl", "rank-npl", "rank-pl")
TINY_CASES = st.one_of(
    cases(MODELS, top=9, products=3, consumers=8),
    cases(MODELS, top=5, products=4, consumers=8, costs=False),
    ruled_cases(MODELS, line=(), ranges=False, mixes=False),
).filter(lambda case: next(case.price_lists(), None) is not None)


def started(problem, limits=None):
    run = Run(problem, limits)
    run.offer(problem.allowed.highs)
    return run


def coarse(problem, cells):
    """Few cells and few classes of staircases, so that even a tiny market has wide ones."""
    domain = PriceDomain(problem)
    model = PairModel.of(problem, domain.tops)
    return domain, model._replace(tuning=replace(model.tuning, first_cells=cells, cells=cells + 2, classes=4))


def enumerated(case, problem):
    """Every price list in the problem's units, and what the oracle says that it earns in those."""
    unit, lists = problem.unit.size / MICRO, list(case.price_lists())
    prices = np.array([[WITHDRAWN if price is None else int(price / unit) for price in row] for row in lists])
    return prices, np.array([float(case.value(row)) / problem.amount(1) for row in lists])
