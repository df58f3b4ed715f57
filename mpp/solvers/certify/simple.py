"""Multipliers for the simple Lagrangian bound, which every certificate carries."""

import math
from dataclasses import replace

import numpy as np

from mpp.choice.max import Dearest
from mpp.problem import Problem
from mpp.runtime.arrays import Floats, row_of_entries, starts_of
from mpp.solvers.relaxations.chain.lagrangian import DescentPlan, Lagrangian
from mpp.solvers.run import Run
from mpp.solvers.tree.box import Box
from mpp.solvers.tree.domain import PriceDomain

_CELLS = 96
_PLAN = DescentPlan(steps=150, runs=1, first_step=1.0, last_step=0.02, farthest=0.04, temperature=0.5)


def simple_multipliers(run: Run) -> Floats:
    """One for each consumer of the market, in units. The bound holds for every rule, with competitors and stock."""
    problem = as_max_buying(run.problem)
    domain = PriceDomain(problem)
    lagrangian = Lagrangian(problem, domain.tops, lambda: run.interrupted, simple=True)
    box = Box.unexplored(domain.root(_CELLS), lagrangian.first_multipliers(run.prices), math.inf)
    return lagrangian.tighten(box, -math.inf, -math.inf, _PLAN).box.multipliers.consumers


def as_max_buying(problem: Problem) -> Problem:
    """The same prices and costs, with no competitor, no min_budget and no rule but that she buys at most one."""
    market = problem.budgets
    ours = np.isin(market.items, market.own)
    if problem.has_ranges or not ours.all():
        lengths = np.bincount(row_of_entries(market.starts)[ours], minlength=len(market.weights))
        starts, items, budgets = starts_of(lengths), market.items[ours], market.budgets[ours]
        market = replace(market, starts=starts, items=items, budgets=budgets, ranks=None, min_budgets=None)
    return replace(problem, market=market, line=()).under(Dearest())
