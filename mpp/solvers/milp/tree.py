"""The bound that HiGHS's linear programs give to the nodes of a tree.

For a program `max c.x` with `A x <= b`, and any multipliers y >= 0,

    value of a part <= y.b + the most of (c - y A).x over the part's column limits.

The right side is computed afresh from HiGHS's multipliers, so no tolerance of the solver can cut off an optimum.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mpp.runtime.arrays import Flags, Floats, Ints
from mpp.solvers.milp.branching import Division
from mpp.solvers.milp.highs import LinearSolver
from mpp.solvers.milp.program import LinearProgram
from mpp.solvers.run import Run
from mpp.solvers.tree.tree import Branching, Examined

_ITERATION_WORK = 20  # of the simplex method, for each coefficient. The rest of a node costs about ten iterations.
_ROOT_WORK = 500


def root_work(size: int) -> float:
    """About what the first solve costs, for a program with so many rows and columns. It cannot be done in turns."""
    return _ROOT_WORK * size**1.5


class _Node(NamedTuple):
    parts: list[Any]  # A node is divided as soon as it is bounded, while its vertex is at hand.
    basis: Any
    basis_bytes: Flags  # It takes no memory itself, and shows the tree the size of the basis, which HiGHS holds.


class LinearBranching(Branching[_Node]):
    source = "the branch and bound on linear programs"
    side_by_side = False

    def __init__(self, run: Run, program: LinearProgram, division: Division, prices: Callable[[Floats], Ints]) -> None:
        self._division, self._prices, self._program = division, prices, program
        self._solver = LinearSolver(program, run)
        self.root = _Node([division.root], None, np.broadcast_to(False, program.size))
        self.error = run.rounding_error(0.0)  # that of the weights, which the program holds as floats
        self.lowest = -2 * program.magnitude
        self.best_whole = -math.inf  # the highest bound of a part that could not be divided

    def parts(self, node: _Node, cutoff: float) -> list[_Node]:
        return [node._replace(parts=[part]) for part in node.parts]

    def examine(self, node: _Node, cutoff: float) -> Examined:
        self._division.impose(self._solver, node.parts[0])
        work = root_work(self._program.size) if node.basis is None else 0.0
        for stop_at in (cutoff, -math.inf):  # If the check does not bear out an early stop, it solves to the end.
            if (vertex := self._solver.solve(stop_at, node.basis)) is None:
                return Examined(node, math.inf, work)
            if node.basis is not None:
                work += _ITERATION_WORK * len(self._program.columns) * (vertex.iterations + 10)
            bound, part = self._division.narrow(node.parts[0], vertex.duals, cutoff)
            if bound <= cutoff:
                return Examined(None, -math.inf, work)
            if vertex.values is not None:
                rounded = [self._prices(vertex.values)]
                if parts := self._division.split(part, vertex.values):
                    divided = node._replace(parts=parts, basis=vertex.basis)
                    return Examined(divided, bound, work, rounded, rounded if node.basis is None else ())
                self.best_whole = max(self.best_whole, bound)
                return Examined(None, bound, work, rounded, rounded)
        return Examined(None, bound, work)
