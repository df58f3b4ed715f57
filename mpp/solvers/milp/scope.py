"""Which problems the MILP takes. Other packages can ask here without loading HiGHS."""

from mpp.errors import TooLargeError
from mpp.problem import Problem
from mpp.rules.line import Statement
from mpp.solvers.scope import Feature, Scope, honouring
from mpp.wording import algorithm, option

MOST_ITEMS = 2_000_000  # of any one kind that setting up a model goes through
_FEW_ENTRIES = 6_000
# The most entries a product, on average: with stock or rules for the line, and under gain without them.
_RULED_ENTRIES, _GAIN_ENTRIES = 50, 12


def _refusal(problem: Problem) -> str | None:
    for rule in problem.line:
        if rule.statement is None:
            return f"cannot honour {rule.label}"
        # The seller's allocation follows from the prices, but the MILP would be free to pick one that keeps the limit.
        if rule.statement.sales and problem.choice.allocates_stock:
            return f"cannot honour {rule.label} together with stock under max"
    return None


MILP = Scope(
    honours=honouring(Feature.MIXTURE, Feature.STOCK, Feature.PRICE_RULES, Feature.LINE_RULES, Feature.RANGES),
    condition=_refusal,
)


def suits_the_milp(problem: Problem) -> bool:
    """Whether the market has so few consumers a product that the MILP may beat branching on boxes of prices."""
    is_ruled = bool(problem.line) or problem.choice.allocates_stock
    if not (MILP.accepts(problem) and (is_ruled or has_gain(problem))):
        return False
    return len(problem.demand.items) <= min(
        _FEW_ENTRIES, problem.size * (_RULED_ENTRIES if is_ruled else _GAIN_ENTRIES)
    )


def stated(problem: Problem) -> Statement:
    """All the rules for the line as one, for a problem that the MILP accepts."""
    each = [statement for rule in problem.line if (statement := rule.statement) is not None]
    assert len(each) == len(problem.line)
    return Statement(
        inequalities=tuple(inequality for one in each for inequality in one.inequalities),
        orders_prices=any(one.orders_prices for one in each),
        most_products=min((one.most_products for one in each if one.most_products is not None), default=None),
        most_prices=min((one.most_prices for one in each if one.most_prices is not None), default=None),
        sales=tuple(limit for one in each for limit in one.sales),
    )


def has_gain(problem: Problem) -> bool:
    """Whether some consumers weigh each price against their budget, so that any allowed price may be needed."""
    return any(rule.preference and rule.preference.by_budget for _, rule in problem.choice.parts)


def require_at_most(count: int, most: float, what: str) -> None:
    if count > most:
        raise TooLargeError(
            f"The MILP is too large: {count:,} {what}, where {most:,.0f} is the limit. Use a coarser {option('tick')} "
            f"or fewer consumers, or {algorithm('solve')}, which proves a gap at any size."
        )
