"""The registry's entry for the search by annealing, with the bound on pairs of prices."""

from typing import NamedTuple

from mpp.choice.gain import BestBargain
from mpp.choice.min import Cheapest
from mpp.choice.rank import BestRanked
from mpp.problem import Problem
from mpp.solvers.bounds.engine import BOXES
from mpp.solvers.method import Engine
from mpp.solvers.relaxations.pairs.model import entry_pairs
from mpp.solvers.run import Run
from mpp.solvers.scope import Behaviour, Feature, Scope, honouring


class _Smallest(NamedTuple):
    products: int
    entries: int  # of a product, on average


_SMALLEST = {
    Behaviour(BestBargain, False): _Smallest(4, 100),
    Behaviour(BestBargain, True): _Smallest(5, 100),
    Behaviour(Cheapest, False): _Smallest(5, 300),
    Behaviour(BestRanked, False): _Smallest(8, 300),
}
_MOST_PRODUCTS = 24
_MOST_ENTRY_PAIRS = 4_500_000


def _refusal(problem: Problem) -> str | None:
    """Below these sizes the Lagrangian bound closes as soon, and above them a step takes too long."""
    smallest = next(sizes for model, sizes in _SMALLEST.items() if model.describes(problem))
    if not smallest.products <= problem.size <= _MOST_PRODUCTS:
        return "does not suit this number of products"
    demand = problem.demand
    if len(demand.items) < smallest.entries * problem.size or entry_pairs(demand) > _MOST_ENTRY_PAIRS:
        return "does not suit this number of budgets"
    return None


def _improve_and_prove(run: Run, open_ended: bool) -> None:
    from mpp.solvers.pairs.stages import improve_and_prove  # late, as it loads Numba

    improve_and_prove(run, open_ended)


PAIRS = Engine(
    name="pairs",
    search=BOXES.search,
    bound="Tables on pairs of prices, with branching",
    scope=Scope(
        tuple(_SMALLEST),
        honouring(Feature.PRICE_RULES),
        _refusal,
        f"A few to {_MOST_PRODUCTS} products, with hundreds of budgets each",
    ),
    improve=BOXES.improve,
    improve_and_prove=_improve_and_prove,
)
