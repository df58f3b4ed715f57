"""Runs one relaxation alone, with no search, and holds it to enumeration."""

from dataclasses import replace

import numpy as np
import pytest

from mpp.solvers import plugins
from mpp.solvers.first_bound import bound_at_once
from mpp.solvers.plugins import search_for
from mpp.solvers.relaxations.chain import relaxation as chain
from mpp.solvers.relaxations.pairs import relaxation as pairs
from mpp.solvers.relaxations.relay import Relay
from mpp.solvers.relaxations.sales_check import SalesCheck
from mpp.solvers.run import Run
from mpp.solvers.scope import Scope
from mpp.solvers.tree.box import Box
from mpp.solvers.tree.boxes import BoxBranching
from mpp.solvers.tree.cells import Cells
from mpp.solvers.tree.narrowing import narrowed
from mpp.solvers.tree.tree import Tree
from mpp.terms import Limits
from tests.solvers.listed import KINDS

RELAXATIONS = {"boxes": chain.chain_relaxation, "pairs": pairs.pair_relaxation}
EVERY_PAIRING = [(name, kind) for name in RELAXATIONS for kind in KINDS if (name, kind) != ("pairs", "allocated")]


def started(problem, limits=None, start=None):
    """With the highest prices for an incumbent, if they keep the rules."""
    run = Run(problem, limits)
    run.offer(problem.allowed.highs if start is None else start)
    bound_at_once(run)
    return run


def relaxation_of(name, run, cells=None):
    """With so few `cells` a product, even a tiny market has wide ones."""
    with pytest.MonkeyPatch.context() as patch:
        if cells:
            patch.setattr(pairs, "_ALL_CELLS", cells * run.problem.size)
            patch.setattr(chain._Chain, "_cell_count", lambda *_: cells)
            patch.setattr(chain._Chain, "_utility_cells", lambda *_: cells)
        if name == "relay":
            return Relay(pairs.pair_relaxation(run), chain.chain_relaxation(run))
        return RELAXATIONS[name](run)


def tree_of(name, run, cells=None, adopt=lambda prices: None):
    return Tree(run, BoxBranching(relaxation_of(name, run, cells), SalesCheck(run.problem)), adopt)


def box_of(relaxation, prices):
    """The box that holds one price list."""
    cells = Cells.of(np.arange(len(prices) + 1), np.array(prices), np.array(prices))
    return Box.unexplored(cells, relaxation.first_multipliers(cells), relaxation.run.upper_bound)


def prove(name, listed, cells=None, limits=None, start=None, most_nodes=4000):
    """Branches to the end, and checks the bound after each batch of boxes."""
    run = started(listed.problem, limits, start)
    tree = tree_of(name, run, cells)
    while tree.has_work:
        tree.advance(1)
        assert run.upper_bound >= listed.best - listed.slack and not run.discarded
        assert tree.nodes < most_nodes
    return run


def check_optimum(run, listed):
    """Where prices have no upper limit, the run may do better with one that is too high to be listed."""
    if run.incumbent is None:
        assert run.infeasible and not len(listed.values)
        return
    slack = listed.slack + run.precision
    assert run.value >= listed.best - slack and run.upper_bound <= run.value + 1e-6 * abs(run.value) + 1e3 * slack
    assert run.value <= listed.best + slack or not (listed.prices == run.prices).all(axis=1).any()


def check_random_boxes(name, listed, rng, passes=6):
    """Descends through ever smaller boxes, each with the multipliers of the last. Returns how many it checked."""
    problem, checked = listed.problem, 0
    relaxation = relaxation_of(name, started(problem), [2, 3, 5, None][rng.integers(4)])
    box, sales = relaxation.root(), SalesCheck(problem)
    listed = listed.within(box.cells)
    for _ in range(passes if len(listed.values) else 0):
        goal = listed.best - rng.choice([0, 0.3]) * abs(listed.best)
        if rng.random() < 0.5:
            box = narrowed(box, problem)
            box = box and sales.within_limits(box)
            assert box is not None and listed.through(box.cells).any(axis=1).all()
        box = relaxation.tighten(box, goal, -np.inf).box
        least = listed.best_through(box.cells) - relaxation.error - listed.slack
        assert (box.bounds >= least).all() and box.bound >= least.max()
        checked, box = checked + 1, box._replace(passes=box.passes + 1)
        spared = listed.through(box.cells)[rng.integers(len(listed.values))]
        box = _with_wild_weights(box, rng).keep(spared | (rng.random(len(spared)) < 0.75))
        if rng.random() < 0.5:
            box = relaxation.refined(box, goal)
        else:
            chosen = (box.cells.lows < box.cells.highs) & (rng.random(len(box.mass)) < 0.4)
            box = box.with_cells(*relaxation.domain.split(box.cells, chosen))
        listed = listed.within(box.cells)  # Splitting, too, leaves out prices: those that cannot be best.
        if not len(listed.values):
            break
    return checked


def _with_wild_weights(box, rng):
    """Any multipliers must give a bound. Those on sales make the costs negative, or larger than any price."""
    if not hasattr(box.multipliers, "weights") or rng.random() < 0.5:
        return box
    given, scale = box.multipliers.weights, np.median(box.cells.lowest.clip(max=1e4)) * rng.choice([0.3, 3, 1000])
    wild = given._replace(
        on_prices=[rng.exponential(3, len(each)) for each in given.on_prices],
        on_sales=[rng.exponential(scale, len(each)) for each in given.on_sales],
        discounts=None if given.discounts is None else rng.exponential(2, len(given.discounts)),
    )
    return box._replace(multipliers=box.multipliers._replace(weights=wild))


def after_boxes(name, problem, most, gap=None, search_work=2e8):
    """The run after a search, and then a tree of about so many boxes at most."""
    run = Run(problem, Limits(gap=gap))
    bound_at_once(run)
    if search_work:
        search_for(problem).begin(run).advance(search_work)
    tree = tree_of(name, run)
    while tree.has_work and tree.nodes < most:
        tree.advance(1)
    assert not run.discarded
    return run


def only(patch, name):
    """Leaves the schedule one bound, even for problems that it would not be chosen for."""
    (method,) = (method for method in plugins.BOUNDS if method.name == name)
    patch.setattr(plugins, "BOUNDS", (replace(method, scope=Scope(honours=method.scope.honours)),))
