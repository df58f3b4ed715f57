"""Fast sales figures for each kind of demand. They steer the line search, and are never reported."""

from typing import Protocol

from mpp.choice.utility_rule import UtilityRule
from mpp.problem import Problem
from mpp.runtime.arrays import Floats, Ints


class Scorer(Protocol):
    """For a problem under one choice rule, whose rules on the whole line it ignores. It serves one thread."""

    work: float  # so far, in about nanoseconds

    def units(self, base: Ints, lists: Ints) -> Floats:
        """What each position sells under each price list, a row each. The lists differ from `base` in few places."""

    def breakpoints(self, base: Ints, position: int) -> Ints:
        """Prices among which the best for this position is likely to be while the others stay, in any order."""


def scorer_for(part: Problem) -> Scorer:
    """Each kind's kernels load only when needed."""
    if isinstance(part.choice, UtilityRule):
        from mpp.solvers.search.line.scorers.utilities import UtilityScorer

        return UtilityScorer(part)
    if part.choice.allocates_stock:
        from mpp.solvers.search.line.scorers.stock import StockScorer

        return StockScorer(part)
    from mpp.solvers.search.line.scorers.budgets import BudgetScorer

    return BudgetScorer(part)
