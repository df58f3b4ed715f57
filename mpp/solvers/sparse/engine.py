"""The registry's entry for markets under gain with many products, each wanted by few consumers."""

from mpp.choice.gain import BestBargain
from mpp.problem import Problem
from mpp.solvers.method import Engine
from mpp.solvers.run import Run
from mpp.solvers.scope import Behaviour, Scope

_FEWEST_PRODUCTS = 50
_MOST_ENTRIES = 250_000
_ENTRIES_A_PRODUCT = 30  # on average
_ENTRIES_A_CONSUMER = 30  # on average over the entries. A sweep of the bound takes time in proportion to it.


def _refusal(problem: Problem) -> str | None:
    if problem.size < _FEWEST_PRODUCTS or problem.market.entry_count > _MOST_ENTRIES:
        return f"needs at least {_FEWEST_PRODUCTS} products and at most {_MOST_ENTRIES:,} budgets"
    if problem.tick != 1:
        return "needs a tick that divides every amount"
    if problem.objective != "profit" and not problem.equal_costs:  # Its search counts on ties going our way.
        return "needs equal costs, or profit as the objective"
    entries, widths = len(problem.demand.items), problem.demand.starts[1:] - problem.demand.starts[:-1]
    is_sparse = 0 < entries <= _ENTRIES_A_PRODUCT * problem.size and widths @ widths <= _ENTRIES_A_CONSUMER * entries
    return None if is_sparse else "needs a market in which few consumers want each product"


def _improve(run: Run, effort: float) -> None:
    from mpp.solvers.sparse.stages import improve  # late, as it loads Numba

    improve(run, effort)


def _improve_and_prove(run: Run, open_ended: bool) -> None:
    from mpp.solvers.sparse.stages import improve_and_prove

    improve_and_prove(run, open_ended)


SPARSE = Engine(
    name="sparse",
    search="Short runs of annealing on purchases, merged region by region",
    bound="Lagrangian with a copy of the prices for each consumer, then a MILP",
    scope=Scope(
        (Behaviour(BestBargain, False),),
        condition=_refusal,
        needs=f"{_FEWEST_PRODUCTS} or more products, each wanted by few",
    ),
    improve=_improve,
    improve_and_prove=_improve_and_prove,
)
