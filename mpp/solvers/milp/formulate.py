"""Picks the formulation for a problem, and shrinks it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mpp.problem import Problem
from mpp.problem.demand import Demand, merged
from mpp.runtime.arrays import Flags, Floats, row_of_entries
from mpp.solvers.milp.gain_model import GainModel, fits_price_columns
from mpp.solvers.milp.level_model import LevelModel
from mpp.solvers.milp.levels import Levels, needed_levels, needs_undercuts, wide_prices
from mpp.solvers.milp.reductions import reduced
from mpp.solvers.milp.scope import MOST_ITEMS, has_gain, require_at_most
from mpp.solvers.run import Run

_MOST_OPTIONS = 400_000  # purchase columns of the level model
_GAIN_OPTIONS = 20_000  # Up to here the stronger level model pays under gain too.


class Survivors(NamedTuple):
    """Of a relaxation's levels, those through which a price list may still beat the incumbent."""

    levels: Levels
    flags: Flags

    @classmethod
    def of(cls, run: Run, levels: Levels, bounds: Floats) -> "Survivors":
        best = np.maximum.reduceat(bounds, levels.starts[:-1])[row_of_entries(levels.starts)]
        return cls(levels, (bounds + run.rounding_error(0.0) > run.value) | (bounds == best))

    def among(self, finer: Levels) -> Levels:
        """A finer level belongs to the first of these at or above it."""
        positions = row_of_entries(finer.starts)
        return finer.only(self.flags[self.levels.above(positions, finer.prices - 1)])


def formulate(
    problem: Problem, undercuts: int | None = None, survivors: Sequence[Survivors] = ()
) -> LevelModel | GainModel:
    """With fewer `undercuts` than the problem may need, the model is a relaxation. `survivors` come from such
    relaxations, coarsest first.
    """
    require_at_most(len(problem.demand.items), MOST_ITEMS, "budgets")
    demand = merged(problem.demand)
    require_at_most(len(demand.items), _MOST_OPTIONS // 4, "distinct budgets")
    if fits_price_columns(problem) and _grid_options(problem, demand) > _GAIN_OPTIONS:
        require_at_most(int((np.diff(demand.starts) ** 2).sum()), MOST_ITEMS, "pairs of products to compare")
        return GainModel(problem, demand)
    if has_gain(problem):
        require_at_most(_grid_options(problem, demand), _MOST_OPTIONS, "purchase variables")
    enough = undercut_stages(problem)[-1]
    undercuts = enough if undercuts is None else undercuts
    levels = needed_levels(problem, demand, undercuts=undercuts)
    wide = wide_prices(problem, levels) if undercuts < enough else None
    for kept in survivors:
        levels = kept.among(levels)
    model = LevelModel(problem, *reduced(problem, demand, levels), wide)
    require_at_most(model.option_count, _MOST_OPTIONS, "purchase variables")
    return model


def undercut_stages(problem: Problem) -> list[int]:
    """Few are usually enough, and each multiplies the levels. So their number doubles until the optimum is proven."""
    enough = (problem.size - 1) * needs_undercuts(problem)
    return sorted({0, *(2**power for power in range(enough.bit_length())), enough})


def _grid_options(problem: Problem, demand: Demand) -> int:
    return sum(map(problem.allowed.count_up_to, demand.items.tolist(), demand.caps.tolist()))
