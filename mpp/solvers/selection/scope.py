"""Which problems are a choice among many products. Other packages can ask here without loading Numba."""

from mpp.problem import Problem
from mpp.problem.candidates import is_listable
from mpp.rules.line import Statement

_MANY = 3  # times the number that may be offered


def most_offered(problem: Problem) -> int | None:
    stated = (rule.statement or Statement() for rule in problem.line)
    return min((each.most_products for each in stated if each.most_products is not None), default=None)


def not_a_selection(problem: Problem) -> str | None:
    """Why the search and the bound refuse the problem, or None.

    Both count on this: leaving a product out breaks no rule that can be stated.
    """
    most = most_offered(problem)
    if most is None or any(rule.statement is None for rule in problem.line):
        return "needs a limit on the number of products, and rules that can be stated"
    if problem.market.open_design is None and (problem.size <= _MANY * most or not is_listable(problem)):
        return "does not suit a market of this size"
    return None
