"""Which problems are a choice among many products. Other packages can ask here without loading Numba."""

from mpp.problem import Problem
from mpp.rules.line import Statement

_MANY = 3  # times the number that may be offered
MOST_ENTRIES = 30_000_000  # products and designs, times rows. Each pass of the bound reads them at several prices.


def most_offered(problem: Problem) -> int | None:
    stated = (rule.statement or Statement() for rule in problem.line)
    return min((each.most_products for each in stated if each.most_products is not None), default=None)


def item_count(problem: Problem) -> int:
    """Our listed products and the designs."""
    design = problem.market.open_design
    return problem.size + (design.buildable.count - 1 if design else 0)


def is_listable(problem: Problem) -> bool:
    return item_count(problem) * len(problem.market.weights) <= MOST_ENTRIES


def not_a_selection(problem: Problem) -> str | None:
    """Leaving a product out breaks no rule that can be stated, which both the search and the bound count on."""
    most = most_offered(problem)
    if most is None or any(rule.statement is None for rule in problem.line):
        return "needs a limit on the number of products, and rules that can be stated"
    if problem.market.open_design is None and (problem.size <= _MANY * most or not is_listable(problem)):
        return "does not suit a market of this size"
    return None
