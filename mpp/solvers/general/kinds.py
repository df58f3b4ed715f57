"""Gives a part the scorer and the relaxation for its kind of demand. Each kind's kernels load only when needed."""

from mpp.choice.utility_rule import UtilityRule
from mpp.problem import Problem
from mpp.runtime.arrays import Ints
from mpp.solvers.relaxations.chain.terms import BudgetRelaxation, PartRelaxation, ProtocolRelaxation


def relaxation_for(part: Problem, tops: Ints) -> PartRelaxation:
    if isinstance(part.choice, UtilityRule):
        from mpp.solvers.utilities.part import UtilityBound

        return ProtocolRelaxation(part, UtilityBound(part))
    if part.choice.allocates_stock:
        from mpp.solvers.stock.parts import StockBound

        return ProtocolRelaxation(part, StockBound(part))
    return BudgetRelaxation(part, tops)
