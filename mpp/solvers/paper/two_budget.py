"""Theorem 4: max-npl with two budget levels is weighted MAX-SAT, a variable a product that is true at the high price.

The better of Johnson's algorithm and LP rounding has 3/4 of the LP's value. The paper's 0.78 needs semidefinite
programming; here branch and bound goes on from 3/4 until 0.78 is proven for the market at hand.
"""

from collections.abc import Callable

import numpy as np

from mpp.market.money import WITHDRAWN
from mpp.problem import Problem
from mpp.runtime.arrays import Floats, Ints, distinct, row_maxima, row_of_entries
from mpp.solvers.milp.program import LinearProgram
from mpp.solvers.paper import notes
from mpp.solvers.paper.max_sat import Clauses
from mpp.solvers.precision import reaches
from mpp.solvers.run import Outcome, Run
from mpp.solvers.tree.tree import Tree
from mpp.wording import algorithm

RATIO = 0.78
_ROUNDING_RATIO = 0.75
_ALWAYS_SOLVED = 30_000  # literals; a larger LP is solved only if Johnson's algorithm does not prove the ratio


class _UntilRatio(Run):
    """A run on the caller's clock but with its own prices and bound, so that the ratio is this algorithm's."""

    def __init__(self, caller: Run) -> None:
        super().__init__(caller.problem)
        self._caller = caller

    @property
    def remaining(self) -> float:
        return self._caller.remaining

    @property
    def finished(self) -> bool:
        return self.expired or reaches(self.value / RATIO, self.upper_bound)


def refusal(problem: Problem) -> str | None:
    obstacle = _obstacle(problem)
    return obstacle and f"does not apply: {obstacle}"


def two_budget(problem: Problem, run: Run, *, backend: str | None = None, write_model: str | None = None) -> Outcome:
    return _solved(problem, run, True, backend, write_model)


def two_budget_start(problem: Problem, run: Run) -> Outcome:
    """As the start of `solve`, it does only what is sure to be quick."""
    return _solved(problem, run, False, None, None)


def _solved(problem: Problem, run: Run, insisting: bool, backend: str | None, write_model: str | None) -> Outcome:
    from mpp.solvers.milp.backends import find_backend, solve_linear  # late, as `refusal` has no use for HiGHS
    from mpp.solvers.milp.export import check_model_path, export

    solver = find_backend(backend)
    check_model_path(write_model)
    clauses, constant, low, high = reduction(problem)
    program = clauses.program(constant)
    if write_model is not None:
        export(problem, program, [f"p{i + 1}_high" for i in range(problem.size)], write_model)

    def prices(chances: Floats) -> Ints:
        return np.where(clauses.derandomised(np.clip(chances[: problem.size], 0, 1)), high, low)

    own = _UntilRatio(run)
    own.tighten(constant + float(clauses.weights.sum()), "the sum of the clauses")
    own.offer(prices(np.full(problem.size, 0.5)))
    if solver or len(clauses.variables) <= _ALWAYS_SOLVED or (insisting and not own.finished):
        values, bound = solve_linear(solver, program, own)
        own.tighten(bound, solver or "the linear program")
        if values is not None:
            own.offer(prices(values))
    if insisting and not own.finished:
        _go_on(own, program, solver, prices)
    ratio = next((r for r in (RATIO, _ROUNDING_RATIO) if reaches(own.value / r, own.upper_bound)), None)
    rounded_only = (
        f"Rounding alone does not prove the paper's 0.78 here; {algorithm('two-budget')} goes on until it is."
    )
    return Outcome(
        own.prices,
        own.upper_bound,
        guarantee=None if ratio is None else 1 / ratio,
        guarantee_note=None if ratio == RATIO else notes.STOPPED if run.expired else rounded_only,
        warnings=tuple(own.warnings),
    )


def reduction(problem: Problem) -> tuple[Clauses, float, int, int]:
    """The clauses, the value that every assignment earns, and the prices that false and true stand for."""
    demand, cost = problem.demand, int(problem.costs[0])
    budgets = row_maxima(demand.starts, demand.caps)
    earning = np.flatnonzero(budgets > cost)
    demand, budgets = demand.take(earning, demand.weights[earning]), budgets[earning]
    low, high = (int(budgets.min()), int(budgets.max())) if len(earning) else (WITHDRAWN, WITHDRAWN)
    rich = budgets == high
    weights = demand.weights * np.where(rich, high - low, low - cost)
    constant = float(demand.weights[rich].sum()) * (low - cost)
    return Clauses(problem.size, demand.starts, demand.items, rich, weights), constant, low, high


def _obstacle(problem: Problem) -> str | None:
    demand = problem.demand
    if not len(demand.caps):
        return None
    lowest = demand.caps.min()
    if ((demand.caps != lowest) & (demand.caps != demand.caps.max())).any():
        return f"the market has {len(distinct(demand.caps)):,} different budgets, not two"
    rows = row_of_entries(demand.starts)
    for row in rows[demand.caps != demand.caps[demand.starts[rows]]][:1]:
        return f'consumer "{problem.market.consumer_id(row)}" has different budgets for different products'
    if np.ptp(problem.costs):
        return "the products' costs differ"
    return "a competitor takes consumers from the lower price" if demand.floors.max() > lowest else None


def _go_on(run: Run, program: LinearProgram, solver: str | None, prices: Callable[[Floats], Ints]) -> None:
    from mpp.solvers.milp.backends import solve_with
    from mpp.solvers.milp.branching import ColumnDivision
    from mpp.solvers.milp.tree import LinearBranching

    if solver is None:
        division = ColumnDivision(program, np.ones(run.problem.size))
        tree = Tree(run, LinearBranching(run, program, division, prices), lambda prices: None)
        while tree.has_work and not run.finished:
            tree.advance(1)
        return
    values, bound = solve_with(solver, program, run)
    if values is not None:
        run.offer(prices(values))
    run.tighten(bound, solver)
