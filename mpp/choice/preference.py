"""A rule on budgets in the form that solvers ask about."""

from typing import NamedTuple


class Preference(NamedTuple):
    """Of the products that she can afford, she buys the one with the largest `appeal + slope x price`."""

    slope: int
    by_rank: bool = False  # The appeal rises with each product that she ranks lower, by more than any price.
    by_budget: bool = False  # The appeal is her budget.

    @property
    def is_supported(self) -> bool:
        """Whether the solvers' proofs cover it. They need at most one kind of appeal, and none if she likes to pay."""
        return self.slope in (-1, 1) and (self.slope > 0) + self.by_rank + self.by_budget <= 1
