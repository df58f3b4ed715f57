"""Branch and bound on HiGHS's linear programs.

For a program `max c.x` with `A x <= b`, and any multipliers y >= 0,

    value of a part <= y.b + the most of (c - y A).x over the part's column limits.

The right side is computed afresh from HiGHS's multipliers, so no tolerance of the solver can cut off an optimum.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from mpp.runtime.arrays import Floats, Ints
from mpp.solvers.milp.highs import LinearSolver, Vertex
from mpp.solvers.milp.program import LinearProgram
from mpp.solvers.run import Run
from mpp.solvers.tree.frontier import Frontier

_SOURCE = "the branch and bound on linear programs"
_OPEN_BYTES = 200_000_000  # Beyond about this much in open nodes, the search goes depth first.
_ROUND_EVERY = 8  # nodes, between tries of a fractional solution's prices


class Branching(Protocol):
    """How a formulation divides its price lists. A *part* is whatever describes one share of them."""

    root: Any

    def impose(self, solver: LinearSolver, part: Any) -> None: ...

    def narrow(self, part: Any, duals: Floats, cutoff: float) -> tuple[float, Any]:
        """A bound on the part, and the part without what cannot beat the cutoff."""

    def split(self, part: Any, vertex: Vertex, bound: float) -> list[Any]:
        """Smaller parts that hold an optimum of this one; none if the vertex is whole."""


class _OpenPart(NamedTuple):
    part: Any
    basis: Any


def branch_and_bound(
    run: Run,
    program: LinearProgram,
    branching: Branching,
    prices: Callable[[Floats], Ints],
    enough: Callable[[int, int], bool],
    *,
    is_relaxed: bool = False,
) -> None:
    """Reports to the run as it goes. `enough` gets the counts of nodes and simplex iterations after each node.

    If the program `is_relaxed`, the search ends at the first whole solution that its prices do not live up to.
    """
    # The error is that of the weights, which the program holds as floats.
    frontier = Frontier[_OpenPart](run, _SOURCE, run.rounding_error(0.0), most_bytes=_OPEN_BYTES)
    frontier.push(math.inf, _OpenPart(branching.root, None), 0)
    nodes, iterations, is_stuck = 0, 0, False

    def cutoff() -> float:
        return max(frontier.cutoff(), -2 * program.magnitude)  # A part with a lower bound is empty.

    with LinearSolver(program, run) as solver:
        while frontier and not (run.finished or is_stuck or enough(nodes, iterations)):
            inherited, node = frontier.pop()
            if inherited > cutoff():
                if (solved := _bound(solver, branching, node, cutoff())) is None:
                    return
                vertex, bound, part = solved
                bound = min(bound, inherited)
                parts = branching.split(part, vertex, bound) if bound > cutoff() else []
                if vertex.values is not None and bound > cutoff() and not (parts and nodes % _ROUND_EVERY):
                    run.offer(prices(vertex.values))
                if not parts and bound > cutoff():
                    frontier.close(bound)
                    is_stuck = is_relaxed
                for part in parts:
                    frontier.push(bound, _OpenPart(part, vertex.basis), 2 * program.size)
                nodes, iterations = nodes + 1, iterations + vertex.iterations
            frontier.report()


def _bound(
    solver: LinearSolver, branching: Branching, node: _OpenPart, cutoff: float
) -> tuple[Vertex, float, Any] | None:
    """The node's vertex, its bound and what is left of its part; None if the run expires."""
    branching.impose(solver, node.part)
    for stop_at in (cutoff, -math.inf):  # If the check does not bear out an early stop, it solves to the end.
        if (found := solver.solve(stop_at, node.basis)) is None:
            return None
        vertex = found
        bound, part = branching.narrow(node.part, vertex.duals, cutoff)
        if vertex.values is not None or bound <= cutoff:
            break
    return vertex, bound, part
