"""The paper's algorithms, with the problems that each accepts.

The pipeline, its refusals and the manual's table of them all come from these lists.
"""

from dataclasses import replace

from mpp.choice.max import Dearest
from mpp.choice.min import Cheapest
from mpp.choice.rank import BestRanked
from mpp.errors import InputError
from mpp.problem import Problem
from mpp.solvers.method import Algorithm
from mpp.solvers.paper import bruteforce, limited, linear_space, lp_round, min_ladder, ptas, single_price, two_budget
from mpp.solvers.scope import Behaviour, Feature, Scope, honouring
from mpp.wording import algorithm

_MAX_PL, _MAX_NPL = Behaviour(Dearest, has_ladder=True), Behaviour(Dearest, has_ladder=False)
_MIN_PL = Behaviour(Cheapest, has_ladder=True)
_LADDERS = (Behaviour(BestRanked, has_ladder=True), _MAX_PL)
_SOLVER_OPTIONS = ("backend", "write_model")
_BY_PRODUCT = honouring(Feature.STOCK, Feature.PRICE_RULES, Feature.RANGES)

_PTAS = Algorithm("ptas", Scope(_LADDERS, honouring(Feature.RANGES)), ptas.ptas, ("k", "epsilon"))
_LIMITED = Algorithm("limited", Scope((_MAX_PL,), honouring(Feature.STOCK)), limited.limited, ("arrival", "samples"))
_LP_ROUND = Algorithm("lp-round", Scope((_MAX_NPL,)), lp_round.lp_round, ("samples", *_SOLVER_OPTIONS))
_MIN_LADDER = Algorithm(
    "min-ladder",
    Scope((_MIN_PL,), honouring(Feature.PRICE_RULES), min_ladder.refusal, "Her lowest rung decides each purchase"),
    min_ladder.min_ladder,
)
_TWO_BUDGET = Algorithm(
    "two-budget",
    Scope((_MAX_NPL,), condition=two_budget.refusal, needs="Two budget levels, one for each consumer"),
    two_budget.two_budget,
    _SOLVER_OPTIONS,
)
SINGLE_PRICE = Algorithm("single-price", Scope(honours=_BY_PRODUCT | {Feature.MIXTURE}), single_price.single_price)

PAPER = {
    entry.name: entry
    for entry in (
        _PTAS,
        _LIMITED,
        _LP_ROUND,
        _MIN_LADDER,
        _TWO_BUDGET,
        SINGLE_PRICE,
        Algorithm("bruteforce", Scope(honours=_BY_PRODUCT), bruteforce.bruteforce),
        Algorithm("linear-space", Scope(_LADDERS), linear_space.linear_space, ("epsilon",)),
    )
}

# `solve` starts from the first of these that accepts the problem, and otherwise from the best single price.
# As a start the scheme need not keep to the rules, since the search does. It then claims no factor.
STARTS = (
    replace(_PTAS, scope=Scope(_LADDERS, honouring(Feature.RANGES, Feature.PRICE_RULES, Feature.LINE_RULES))),
    _MIN_LADDER,
    replace(_TWO_BUDGET, function=two_budget.two_budget_start, options=()),
    replace(_LIMITED, options=()),
    replace(_LP_ROUND, function=lp_round.lp_round_start, options=()),
)


def paper_algorithm(name: str, problem: Problem) -> Algorithm:
    """Raises the algorithm's refusal, with the commands that would take the problem."""
    entry = PAPER[name]
    if (refusal := entry.scope.refusal(problem)) is None:
        return entry
    others = [other.name for other in PAPER.values() if other.scope.accepts(problem)]
    raise InputError(f"{algorithm(name)} {refusal}. Use {' or '.join(map(algorithm, ['solve', *others[:1]]))}.")


def start_for(problem: Problem) -> Algorithm | None:
    return next((entry for entry in STARTS if entry.scope.accepts(problem)), None)
