"""How many products a line may be chosen from, and whether a bound can go through them all."""

from mpp.problem.problem import Problem

MOST_LISTED = 250_000  # products and designs
MOST_LISTED_ENTRIES = 30_000_000  # those times the rows. Each pass of the bound reads them at several prices.


def candidate_count(problem: Problem) -> int:
    """Our listed products and the designs."""
    design = problem.market.open_design
    return problem.size + (design.buildable.count - 1 if design else 0)


def most_listed(rows: int) -> int:
    return min(MOST_LISTED, MOST_LISTED_ENTRIES // rows)


def is_listable(problem: Problem) -> bool:
    return candidate_count(problem) <= most_listed(len(problem.market.weights))


def has_weak_bound(problem: Problem) -> bool:
    """Whether the designs are too many to list, so that no work on a bound can prove a line the best."""
    return problem.market.open_design is not None and not is_listable(problem)
