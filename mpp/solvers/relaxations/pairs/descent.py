"""The pairwise bound on one box of price lists.

Each part bounds its value by terms that depend on two prices, and `weighing` adds the rules in the same form. Their sum
is a list for each product and a table for each pair of products, which `messages` bounds.

The multipliers are sought in 32-bit floats, on which nothing rests. The bound is then worked out afresh in 64 bits.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mpp.problem import Problem
from mpp.runtime.arrays import Floats
from mpp.solvers.relaxations.pairs.grid import aligned_zeros, cell_grid
from mpp.solvers.relaxations.pairs.messages import balance, heat_portions, join, scaling_space, sharpen, soften
from mpp.solvers.relaxations.pairs.nodes import Nodes
from mpp.solvers.relaxations.pairs.part import PairPart, Scores
from mpp.solvers.relaxations.pairs.terms import Singles
from mpp.solvers.relaxations.pairs.tuning import PairTuning
from mpp.solvers.relaxations.weighing import WeighedPart, Weighing, Weights
from mpp.solvers.tree.box import Box

_STEP_WORK, _PLACE_WORK = 2e5, 2.0  # beyond the parts': for each of them, and for each place of a table
_STEPS_A_BOX = 5  # what listing the terms and proving the bound are worth


class PairModel(NamedTuple):
    """What the passes over all boxes share."""

    problem: Problem
    parts: dict[WeighedPart, PairPart]
    tuning: PairTuning
    largest: float  # No value, and no loss, is larger.
    gross: float  # the usual sum of the sizes of all terms
    rounding: float  # the most that a bound can be off, relative to that sum: the longest chain of sums


class LastPass(NamedTuple):
    """What the last pass over a box, or over one that holds it, left for the next."""

    nodes: Nodes
    sales: Floats  # by node: the weight that buys the product, given such a price
    messages: Singles  # by other product and node
    parts: list[Any]
    weights: Weights = Weights()
    pace: float = 1.0  # scales the steps
    reached: float = -np.inf  # its own bound, which may be above one that the box already had


class PairDescent:
    def __init__(self, model: PairModel, box: Box, nodes: Nodes, distance: float) -> None:
        """`distance` is about how far the bound has to fall."""
        start: LastPass = box.multipliers
        self._model, self._box, self._nodes, self._pace, self._parts = model, box, nodes, start.pace, list(model.parts)
        self._grid = grid = cell_grid(nodes.supports)
        self._weighing = Weighing(model.problem, box._replace(cells=nodes.supports), grid, start.weights, distance)
        self._mass, self._sold = nodes.spread(box.chances), np.zeros(len(nodes.prices))
        self._terms = [
            each.terms(grid, nodes, grid.padded(self._mass), self._weighing.costs(part.model), state)
            for (part, each), state in zip(model.parts.items(), start.parts, strict=True)
        ]
        inherited = start.nodes.nearest(nodes.supports.starts, nodes.prices)
        self._messages = grid.padded(start.messages[:, inherited]).swapaxes(0, 1).copy()
        self._barred = self._barring()
        self._heats = distance * np.geomspace(model.tuning.first_heat, model.tuning.last_heat, model.tuning.steps + 1)
        self._step_work = sum(terms.step_work + _STEP_WORK for terms in self._terms) + _PLACE_WORK * grid.table_size
        self.work = _STEPS_A_BOX * self._step_work

    def descend(self, cutoff: float, stop: Callable[[], bool]) -> None:
        """Takes a step at each heat, or stops once the bound seems to be under the cutoff."""
        grid, tuning, real = self._grid, self._model.tuning, self._grid.real.ravel()
        scaling, stake = scaling_space(grid), self._weighing.factors @ [terms.stake for terms in self._terms]
        total, (mass, sold), before, steps = self._room(np.float32), np.zeros((2, len(real))), np.inf, 0
        for heat in self._heats if grid.table_size else ():
            constant, each = self._sum_scores(total)
            if steps == 0:
                portions, weights = heat_portions(grid, total.tables)
            temperatures = portions * np.float32(heat)
            estimate = soften(grid, total.cells, total.tables, self._messages, temperatures, weights) + constant
            if steps and (estimate < cutoff - tuning.last_heat * heat or stop()):
                break
            unstable = estimate > before + tuning.unstable * heat
            self._pace = min(1.0, self._pace * (tuning.brake if unstable else tuning.recovery))
            balance(grid, total.tables, scaling, total.cells, weights, tuning.balancing_sweeps, tuning.overshoot)
            self._messages += scaling.logs * temperatures[:, :, None]
            if steps:  # The first chances rest on messages that were made for another box.
                join(grid, total.tables, scaling.factors)
                self._step(
                    each, total.cells, total.tables, self._pace * min(tuning.largest_step, heat / max(stake, heat))
                )
                mass += total.cells
                sold += self._weighing.factors @ [terms.sold for terms in self._terms]
            before, steps = estimate, steps + 1
        self.work += steps * self._step_work
        if steps > 1:
            self._mass, self._sold = mass[real] / (steps - 1), sold[real] / (steps - 1)

    def bounded(self) -> tuple[Box, Floats]:
        """The box with the bounds that the multipliers now prove, and the messages that prove them."""
        model, grid, box, nodes, real = self._model, self._grid, self._box, self._nodes, self._grid.real
        total, messages, peaks = self._room(float), self._messages.astype(float), np.zeros(self._messages.shape)
        constant, _ = self._sum_scores(total)
        size = self._weighing.factors @ [terms.magnitude() for terms in self._terms]
        if not np.isfinite(
            [constant, size, total.cells.sum(), total.tables.max(initial=0), messages.sum(), self._mass.sum()]
        ).all():
            return box, peaks  # 32 bits could not hold the amounts.
        sharpen(grid, total.cells, total.tables, messages, peaks, model.tuning.sharpening_sweeps)
        own = np.where(real, total.cells.reshape(real.shape) - messages.sum(axis=1), -np.inf)
        tops = peaks.max(axis=2, where=real[:, None, :], initial=-np.inf)
        # The tree allows for the rounding of terms of the usual size. Multipliers can make them larger.
        excess = model.rounding * max(0.0, size + 2 * np.abs(messages).max(axis=2).sum() - model.gross)
        bound = constant + np.triu(tops, 1).sum() + own.max(axis=1).sum() + excess
        shortfalls = own - own.max(axis=1, keepdims=True) + (peaks - tops[:, :, None]).sum(axis=1)
        states, kept = [terms.state() for terms in self._terms], self._messages.swapaxes(0, 1)[:, real]
        sales = self._sold / np.maximum(self._mass, 1e-30)
        start = LastPass(nodes, sales, kept, states, self._weighing.weights(), self._pace, bound)
        return box._replace(
            bounds=np.minimum(box.bounds, bound + nodes.most(shortfalls[real])),
            mass=nodes.mean(self._mass),
            sold=np.add.reduceat(self._sold, nodes.supports.starts[:-1]),
            multipliers=start,
            bound=min(box.bound, bound),
        ), messages

    def _barring(self) -> np.ndarray:
        """By place: minus infinity in the padding, and a penalty where two cells break the ladder or a rule."""
        grid, penalty = self._grid, -4 * self._model.largest
        barred = np.where(self._weighing.barred(), np.float32(penalty), np.float32(0))
        for i, k in grid.pairs:
            rows = grid.rows(barred, (i, k))
            if self._model.problem.has_ladder:
                rows[grid.highs[i, : grid.widths[i]] < grid.lows[k, : grid.counts[k], None]] = penalty
            rows[:, grid.counts[i] :] = -np.inf
        return barred

    def _room(self, dtype: type) -> Scores:
        return Scores(0.0, aligned_zeros(self._grid.lows.size, dtype), aligned_zeros(self._grid.table_size, dtype))

    def _sum_scores(self, total: Scores) -> tuple[float, list[Scores]]:
        """Fills the arrays of `total`. Returns the constant, and each part's own scores."""
        weighing, dtype, (_, cells, tables) = self._weighing, total.cells.dtype.type, total
        each = [terms.scores(weighing.costs(p.model), dtype) for p, terms in zip(self._parts, self._terms, strict=True)]
        constant, cells[:], base = weighing.constant(), self._grid.padded(weighing.cell_scores()).ravel(), self._barred
        for factor, scores in zip(self._weighing.factors.tolist(), each, strict=True):
            constant += factor * scores.constant
            cells += factor * scores.cells
            base = np.add(base, scores.tables if factor == 1 else factor * scores.tables, out=tables)
        weighing.add_pair_scores(tables)
        return constant, each

    def _step(self, each: list[Scores], mass: np.ndarray, chances: np.ndarray, size: float) -> None:
        weighing, parts, shape = self._weighing, self._parts, self._grid.lows.shape
        if parts[-1].model:
            values = [
                own.constant + np.einsum("c,c->", own.cells, mass) + np.einsum("p,p->", own.tables, chances)
                for own in each
            ]
            weighing.move_shares(values)
        for terms in self._terms:
            terms.step(mass, chances, size)
        if not weighing.is_fixed:
            weighing.move_on_prices(mass[self._grid.real.ravel()], chances)
            weighing.move_on_sales([terms.sold.reshape(shape).sum(axis=1) for terms in self._terms])
