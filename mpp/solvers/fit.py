"""Good prices soon, with no bound: for analyses that solve many markets."""

from mpp.errors import NoPricesError
from mpp.problem import Problem
from mpp.runtime.arrays import Ints
from mpp.solvers.improve import search_only
from mpp.solvers.paper.single_price import fallback_prices
from mpp.solvers.registry import SINGLE_PRICE
from mpp.solvers.run import Run
from mpp.terms import Limits

_EFFORT = 0.05  # of a default run's search


def fit(problem: Problem, seed: int = 0, within: Run | None = None) -> Ints:
    """As a stage `within` another run, it takes that run's seed and half of its remaining time, and stops with it."""
    run = Run(problem, Limits(seed=seed)) if within is None else within.beside(problem, share=0.5)
    run.offer(fallback_prices(problem) if SINGLE_PRICE.scope.accepts(problem) else run.prices)
    for effort in (_EFFORT, 1.0):
        search_only(run, effort)
        if run.incumbent is not None:
            return run.prices
    raise NoPricesError("No price list that keeps the rules was found, and none is proven not to exist.")
