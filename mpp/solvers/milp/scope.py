"""Which problems the MILP takes. Other packages can ask here without loading HiGHS."""

from mpp.errors import TooLargeError
from mpp.problem import Problem
from mpp.solvers.scope import Feature, Scope, honouring
from mpp.wording import algorithm, option

_FEW_CONSUMERS = 150
_FEW_ENTRIES = 6_000


def _refusal(problem: Problem) -> str | None:
    # The seller's allocation follows from the prices, whereas the MILP would be free to pick one that keeps the limit.
    limits = [rule.label for rule in problem.line if rule.on_sales and problem.choice.allocates_stock]
    return f"cannot honour {limits[0]} together with stock under max" if limits else None


MILP = Scope(
    honours=honouring(Feature.MIXTURE, Feature.STOCK, Feature.PRICE_RULES, Feature.LINE_RULES, Feature.RANGES),
    condition=_refusal,
    needs="With stock under max, no limit on sales",
)


def suits_the_milp(problem: Problem) -> bool:
    """Whether the MILP is likely to prove the optimum sooner than branching on boxes of prices would."""
    if not MILP.accepts(problem) or has_gain(problem) or len(problem.market.weights) > _FEW_CONSUMERS:
        return False
    return len(problem.demand.items) <= _FEW_ENTRIES


def has_gain(problem: Problem) -> bool:
    """Whether some consumers weigh each price against their budget, so that any allowed price may be needed."""
    return any(rule.preference and rule.preference.by_budget for _, rule in problem.choice.parts)


def require_at_most(count: int, most: float, what: str) -> None:
    if count > most:
        raise TooLargeError(
            f"The MILP is too large: {count:,} {what}, where {most:,.0f} is the limit. Use a coarser {option('tick')} "
            f"or fewer consumers, or {algorithm('solve')}, which proves a gap at any size."
        )
