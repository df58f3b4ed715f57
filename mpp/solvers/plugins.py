"""The searches and the bounds that the schedule draws on, with the problems that each accepts.

Each is imported only when it begins, as that loads Numba or HiGHS.
"""

from collections.abc import Callable

import numpy as np

from mpp.choice.gain import BestBargain
from mpp.errors import InputError
from mpp.problem import Problem, parts_of
from mpp.problem.candidates import has_weak_bound
from mpp.runtime.arrays import Ints
from mpp.solvers.method import BoundMethod, Proof, Search, SearchMethod
from mpp.solvers.milp.scope import MILP, suits_the_milp
from mpp.solvers.run import Run
from mpp.solvers.schedule import Schedule
from mpp.solvers.scope import Behaviour, Feature, Scope, honouring
from mpp.solvers.selection.scope import not_a_selection
from mpp.solvers.tree.boxes import BoxBranching, Relaxation
from mpp.solvers.tree.tree import Tree

_ON_BUDGETS = honouring(Feature.MIXTURE, Feature.PRICE_RULES, Feature.RANGES)
_ANY_CHOICE = _ON_BUDGETS | {Feature.UTILITIES, Feature.LINE_RULES, Feature.HEDGE}

_SPARSE_PRODUCTS, _SPARSE_ENTRIES = 50, 250_000  # the fewest, and the most
_SPARSE_NEIGHBOURS = 30  # the most entries of a product, and of a consumer, on average
_PAIR_PRODUCTS, _PAIR_LOAD = 64, 4_500_000  # the most. The tables, and a step's work, grow with their squares.
_MANY_CANDIDATES = "Designs, or over three times as many products as may be offered"
_MILP_TRIAL = 3e8
_PAIR_TRIAL = (2500, 1e6)  # the work for each unit of the load, and for each two products


Adopt = Callable[[Ints], object]


def _sparse_search(run: Run) -> Search:
    from mpp.solvers.sparse.rounds import SparseRounds

    return SparseRounds(run)


def _shift_search(run: Run) -> Search:
    from mpp.solvers.search.shifts import ShiftSearch

    return ShiftSearch(run)


def _line_search(run: Run) -> Search:
    from mpp.solvers.search.line import LineSearch

    return LineSearch(run)


def _swap_search(run: Run) -> Search:
    from mpp.solvers.selection.swaps import SwapSearch

    return SwapSearch(run, schedule_for)


def _selection_proof(run: Run, adopt: Adopt) -> Proof:
    from mpp.solvers.selection.branching import ItemBranching

    return Tree(run, ItemBranching(run, schedule_for), adopt)


def _attribute_proof(run: Run, adopt: Adopt) -> Proof:
    from mpp.solvers.selection.by_attribute import AttributeBound

    return AttributeBound(run)


def _chain_proof(run: Run, adopt: Adopt) -> Proof:
    from mpp.solvers.relaxations.chain.relaxation import chain_relaxation

    return _on_boxes(chain_relaxation(run), adopt)


def _pair_proof(run: Run, adopt: Adopt) -> Proof:
    from mpp.solvers.relaxations.chain.relaxation import chain_relaxation
    from mpp.solvers.relaxations.pairs.relaxation import pair_relaxation
    from mpp.solvers.relaxations.relay import Relay

    return _on_boxes(Relay(pair_relaxation(run), chain_relaxation(run)), adopt)


def _milp_proof(run: Run, adopt: Adopt) -> Proof:
    from mpp.solvers.milp.proof import MilpProof

    return MilpProof(run, adopt)


def _on_boxes(relaxation: Relaxation, adopt: Adopt) -> Proof:
    from mpp.solvers.relaxations.sales_check import SalesCheck

    return Tree(relaxation.run, BoxBranching(relaxation, SalesCheck(relaxation.problem)), adopt)


def _not_sparse(problem: Problem) -> str | None:
    if problem.size < _SPARSE_PRODUCTS or problem.market.entry_count > _SPARSE_ENTRIES or problem.tick != 1:
        return "does not suit a market of this size, or this tick"
    if problem.objective != "profit" and not problem.equal_costs:  # It counts on ties going our way.
        return "needs equal costs, or profit as the objective"
    entries, widths = len(problem.demand.items), np.diff(problem.demand.starts)
    is_sparse = 0 < entries <= _SPARSE_NEIGHBOURS * problem.size and widths @ widths <= _SPARSE_NEIGHBOURS * entries
    return None if is_sparse else "needs a market in which few consumers want each product"


def _cannot_list(problem: Problem) -> str | None:
    return "lists every design" if has_weak_bound(problem) else not_a_selection(problem)


def _can_list(problem: Problem) -> str | None:
    return not_a_selection(problem) if has_weak_bound(problem) else "is for many designs"


def _pair_load(problem: Problem) -> int:
    """About the ordered pairs of one consumer's entries, over all consumers. Those on utilities count for more."""
    total = 0
    for part in parts_of(problem):
        if part.choice.preference:
            total += int(np.diff(part.demand.starts) @ (np.diff(part.demand.starts) - 1))
        else:
            total += len(part.market.weights) * part.size * (part.size + 3) * (4 if part.choice.is_random else 2)
    return total


def _no_use_for_pairs(problem: Problem) -> str | None:
    if not 2 <= problem.size <= _PAIR_PRODUCTS or _pair_load(problem) > _PAIR_LOAD:
        return "does not suit a market of this size"
    # Where she buys the dearest, or the ladder settles her choice, the Lagrangian bound sees all that pairs would.
    liked = [part.choice.preference for part in parts_of(problem)]
    by_rung = problem.has_ladder and all(
        each and (each.by_rank or problem.equal_costs and not each.by_budget) for each in liked
    )
    is_plain = by_rung or all(each and each.slope > 0 for each in liked)
    return "adds nothing to the Lagrangian bound" if is_plain and all(rule.on_sales for rule in problem.line) else None


# The first of these that accepts a problem searches it.
SEARCHES = (
    SearchMethod(
        "sparse",
        "Annealing on purchases, guided by a bound of its own",
        Scope(
            (Behaviour(BestBargain, has_ladder=False),),
            condition=_not_sparse,
            needs="Many products, each wanted by few",
        ),
        _sparse_search,
    ),
    SearchMethod("shifts", "Annealing on whole revenue curves", Scope(honours=_ON_BUDGETS), _shift_search),
    SearchMethod(
        "swaps",
        "Replacing one product of the line at a time",
        Scope(honours=_ANY_CHOICE | {Feature.DESIGN}, condition=not_a_selection, needs=_MANY_CANDIDATES),
        _swap_search,
    ),
    SearchMethod(
        "line",
        "Annealing that keeps to the rules",
        Scope(honours=_ANY_CHOICE | {Feature.STOCK}),
        _line_search,
    ),
)

# All of these that accept a problem compete for the effort.
BOUNDS = (
    BoundMethod(
        "selection",
        "Lagrangian, on the products that are offered",
        Scope(honours=_ANY_CHOICE | {Feature.DESIGN}, condition=_cannot_list, needs=_MANY_CANDIDATES),
        _selection_proof,
    ),
    BoundMethod(
        "attributes",
        "Each row's best design, attribute by attribute",
        Scope(
            honours=_ANY_CHOICE | {Feature.DESIGN},
            condition=_can_list,
            needs="Designs that are too many to list",
        ),
        _attribute_proof,
    ),
    BoundMethod(
        "boxes",
        "Lagrangian, on single prices and neighbouring rungs",
        Scope(honours=_ANY_CHOICE | {Feature.STOCK}),
        _chain_proof,
    ),
    BoundMethod(
        "pairs",
        "Tables on pairs of prices",
        Scope(
            honours=_ANY_CHOICE,
            condition=_no_use_for_pairs,
            needs=f"Up to {_PAIR_PRODUCTS} products, whose prices decide between them",
        ),
        _pair_proof,
        lambda problem: float(np.dot(_PAIR_TRIAL, [_pair_load(problem), problem.size**2])) + 1e8,
    ),
    BoundMethod(
        "milp",
        "Linear programs, with branching on levels or purchases",
        Scope(
            honours=MILP.honours,
            condition=lambda problem: None if suits_the_milp(problem) else "does not suit this market",
            needs="Few consumers for each product, under gain or with stock or a rule for the line",
        ),
        _milp_proof,
        lambda problem: _MILP_TRIAL,
    ),
)


def search_for(problem: Problem) -> SearchMethod:
    for method in SEARCHES:
        if method.scope.accepts(problem):
            return method
    raise InputError(f"mpp {SEARCHES[-1].scope.refusal(problem)} in this market.")


def bounds_for(problem: Problem) -> list[BoundMethod]:
    """In the order in which they begin: that with the shortest trial first."""
    return sorted((method for method in BOUNDS if method.scope.accepts(problem)), key=lambda each: each.trial(problem))


def schedule_for(run: Run) -> Schedule:
    return Schedule(run, search_for(run.problem), bounds_for(run.problem))
