"""The two ways to divide a program: by a product's price levels, and by any integer column."""

from dataclasses import replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from mpp.runtime.arrays import Flags, Floats, Ints
from mpp.solvers.milp.highs import LinearSolver
from mpp.solvers.milp.level_model import LevelModel
from mpp.solvers.milp.program import LinearProgram

_WHOLE = 1e-9  # A value this close to a whole number is not branched on.


class Division(Protocol):
    """How a formulation divides its price lists. A *part* is whatever describes one share of them."""

    root: Any

    def impose(self, solver: LinearSolver, part: Any) -> None: ...

    def narrow(self, part: Any, duals: Floats, cutoff: float) -> tuple[float, Any]:
        """A bound on the part, and the part without what cannot beat the cutoff."""

    def split(self, part: Any, values: Floats) -> list[Any]:
        """Smaller parts that hold an optimum of this one; none if the linear program's solution is whole."""


class LevelDivision:
    """A part is a flag for each level that is still possible."""

    def __init__(self, model: LevelModel) -> None:
        self._model = model
        self.root = np.ones(len(model.positions), bool)
        self.root_bounds = np.full(len(model.positions), np.inf)  # by level, on all price lists through it

    def impose(self, solver: LinearSolver, part: Flags) -> None:
        solver.limit_rows(self._model.level_rows, np.zeros(len(part)), np.where(part, np.inf, 0))

    def narrow(self, part: Flags, duals: Floats, cutoff: float) -> tuple[float, Flags]:
        bounds = self._model.level_bounds(duals, part)
        if part is self.root:
            self.root_bounds = bounds
        return float(bounds.max()), bounds > cutoff

    def split(self, part: Flags, values: Floats) -> list[Flags]:
        """Divides a product's prices at the level that the solution is least sure of."""
        model, positions = self._model, self._model.positions
        at_most = values[: len(part)]
        doubt = at_most * (1 - at_most)
        if doubt.max() < _WHOLE:
            return []
        counted = np.cumsum(part)
        dividing = part & (counted < counted[model.levels.starts[1:] - 1][positions])
        if not dividing.any():
            return [part]
        level = int(np.argmax(np.where(dividing, doubt, -1)))
        own, above = positions == positions[level], np.arange(len(part)) > level
        return [part & ~(own & above), part & ~(own & ~above)]


class _ColumnLimits(NamedTuple):
    """The limits of the integer columns."""

    lows: Ints
    highs: Ints


class ColumnDivision:
    """Branches on the column that is furthest from a whole number, for what is at stake in it."""

    def __init__(self, program: LinearProgram, stakes: Floats) -> None:
        """`stakes` guesses, up to a common factor, how much each integer column matters."""
        self._program, self._columns, self._stakes = program, np.flatnonzero(program.integer), stakes
        self.root = _ColumnLimits(
            program.lows[self._columns].astype(np.int64), program.highs[self._columns].astype(np.int64)
        )

    def impose(self, solver: LinearSolver, part: _ColumnLimits) -> None:
        solver.limit_columns(self._columns, part.lows.astype(float), part.highs.astype(float))

    def narrow(self, part: _ColumnLimits, duals: Floats, cutoff: float) -> tuple[float, _ColumnLimits]:
        lows, highs = self._program.lows.copy(), self._program.highs.copy()
        lows[self._columns], highs[self._columns] = part.lows, part.highs
        bound, costs = replace(self._program, lows=lows, highs=highs).dual_bound(duals)
        costs = costs[self._columns]
        stuck = np.abs(costs) >= bound - cutoff  # One step away from its better limit costs too much.
        raised, lowered = stuck & (costs > 0), stuck & (costs < 0)
        return bound, _ColumnLimits(np.where(raised, part.highs, part.lows), np.where(lowered, part.lows, part.highs))

    def split(self, part: _ColumnLimits, values: Floats) -> list[_ColumnLimits]:
        values = np.clip(values[self._columns], part.lows, part.highs)
        distances = np.abs(values - np.rint(values))
        if distances.max(initial=0) <= _WHOLE:
            return []
        column = int(np.argmax(np.where(distances > _WHOLE, distances * self._stakes, -1)))
        lows, highs = part.lows.copy(), part.highs.copy()
        lows[column], highs[column] = np.ceil(values[column]), np.floor(values[column])
        return [_ColumnLimits(part.lows, highs), _ColumnLimits(lows, part.highs)]
