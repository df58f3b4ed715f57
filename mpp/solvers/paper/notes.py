"""The reasons for which the paper's worst-case factor does not apply. None of them touches a result's upper bound."""

import math
from numbers import Real

from mpp.errors import InputError
from mpp.wording import option

STOPPED = "The run stopped before its algorithm finished."


def not_covered(what: str) -> str:
    return f"The paper's factor does not cover {what}. The upper bound still holds."


COSTS = not_covered("profit where products have costs")
RIVALS = not_covered("competitors under the max rule, to whom a lower price can lose a consumer")
RANGES = not_covered("a min_budget, with which a lower price can lose a consumer")


def require_epsilon(epsilon: float) -> None:
    if not (isinstance(epsilon, Real) and 0 < epsilon < math.inf):
        raise InputError(
            f"{option('epsilon', epsilon)} is out of range. Give a positive number: 0.5 is a factor of 1.5."
        )
