"""Branch and bound for any problem: the rules narrow each box, enter its bound, and may say how to halve it."""

import itertools
import math
from collections.abc import Callable

import numpy as np

from mpp.choice.utility_rule import UtilityRule
from mpp.problem import HedgedProblem, Problem, models_of
from mpp.rules.line.boxes import SalesRanges
from mpp.runtime.arrays import Ints
from mpp.solvers.bounds.branching import Resolution, has_stalled, quick_plan, table_error
from mpp.solvers.bounds.tree import BoxPass, BoxSearch
from mpp.solvers.general.domain import LineDomain, parts_of
from mpp.solvers.general.kinds import relaxation_for
from mpp.solvers.relaxations.chain.arrangement import BLOCK_CONSUMERS, keeps_order
from mpp.solvers.relaxations.chain.splitting import halves, refined
from mpp.solvers.relaxations.chain.weighing import BoxDescent, Inheritance, RelaxedModel
from mpp.solvers.run import Run
from mpp.solvers.tree.box import Box
from mpp.solvers.tree.cells import Cells
from mpp.solvers.tree.frontier import Frontier
from mpp.solvers.tree.narrowing import narrowed

_FOR_UTILITIES = Resolution(first_cells=8, most_cells=12, runs=4)  # Their bound costs as much again for each cell.
_FEW_LISTS = 4  # The evaluator scores so many sooner than a pass would bound them.
_BOXES_A_REPAIR = 8  # The search starts from the relaxed solution of one box in so many.


class LineTree(BoxSearch):
    def __init__(self, run: Run, repair: Callable[[Ints], object], resolution: Resolution | None = None) -> None:
        """`repair` is given promising prices, which may break rules on the whole line."""
        problem = run.problem
        self._repair, self._domain, self._suggested = repair, LineDomain(problem), 0
        self._models = [self._relaxed(model, float(weight)) for weight, model in models_of(problem)]
        others = problem.others if isinstance(problem, HedgedProblem) else ()
        self._limited = [model for model in (*self._models, *map(self._relaxed, others)) if model.sales_rules]
        is_large = len(problem.market.weights) >= 2 * BLOCK_CONSUMERS
        self._resolution = resolution or self._usual_resolution(problem, is_large)
        heaviest, dearest = max(model.weight for model in self._models), float(problem.costs.max())
        error = heaviest * table_error(problem, float(self._domain.tops.max()) + dearest)
        error = max(error, run.rounding_error(run.upper_bound))
        # No price list earns this little, so a box with such a bound holds none that keeps the rules.
        self._impossible = -heaviest * dearest * float(problem.market.weights.sum()) - 2 * error - 1
        parts = [[part.first_state(run.prices) for _, part in model.parts] for model in self._models]
        on_prices = tuple(rule for rule in problem.line if not rule.on_sales)
        start = Inheritance(on_prices, parts, [None] * len(parts), None, np.zeros(len(parts)))
        root = Box.unexplored(self._domain.root(self._resolution.first_cells, run.prices), start, run.upper_bound)
        super().__init__(run, Frontier(run, "the bound under the rules", error), root, is_large)

    def cutoff(self) -> float:
        return max(super().cutoff(), self._impossible)

    def adopt(self, prices: Ints) -> None:
        self._run.offer(prices)
        if self._suggested % _BOXES_A_REPAIR == 0:
            self._repair(prices)
        self._suggested += 1

    def halves(self, box: Box) -> list[Box]:
        cells = box.cells
        mass = box.mass / (np.add.reduceat(box.mass, cells.starts[:-1]) + 1e-300)[cells.positions]
        start: Inheritance = box.multipliers
        for rule in start.rules:
            if stricter := rule.alternatives(cells, mass):
                lines = [tuple(each if other is rule else other for other in start.rules) for each in stricter]
                return [box._replace(multipliers=start._replace(rules=line)) for line in lines]
            if (side := rule.branch(cells, mass)) is not None:
                others = cells.positions != cells.positions[side][0]
                return [half for kept in (side, ~side) if (half := box.keep(kept | others)) is not None]
        return halves(box, 1 + self._domain.limits, np.full(len(box.sold), 1 / len(box.sold)))

    def pass_over(self, box: Box, passes: int, cutoff: float) -> BoxPass:
        run, problem, rules, work = self._run, self._run.problem, box.multipliers.rules, 0
        goal = min(cutoff, max(run.value + float(problem.value_step), self._impossible))  # whatever the gap asked
        kept = narrowed(box, problem, rules)
        kept = kept and self._within_sales(refined(kept, self._domain, goal, self._resolution.most_cells))
        kept = kept and narrowed(kept, problem, rules)
        if kept is not None and not _has_few_lists(kept.cells):
            plan = quick_plan(passes, self._resolution.runs)
            descent = BoxDescent(problem, self._models, kept, goal, plan, doubtful=run.incumbent is None)
            after, work = descent.tightened(cutoff, lambda: run.expired), descent.work
            kept = after.above(cutoff)
            if kept is not None and not _has_few_lists(kept.cells):
                likeliest = problem.nearest(kept.cells.highs[kept.likeliest])
                return BoxPass(kept, has_stalled(box, after, passes, goal), work, to_adopt=[likeliest])
        return BoxPass(None, True, work, [] if kept is None else list(filter(problem.admits, _lists_in(kept.cells))))

    def _relaxed(self, model: Problem, weight: float = 0.0) -> RelaxedModel:
        parts = [(float(share), relaxation_for(part, self._domain.tops)) for share, part in model.parts]
        return RelaxedModel(weight, [rule for rule in model.line if rule.on_sales], parts)

    def _within_sales(self, box: Box) -> Box | None:
        """Without the cells at which a model's sales surely break a limit."""
        admitted = np.ones(len(box.mass), bool)
        for model in self._limited:
            each = [share * np.array(part.sales_ranges(box.cells)) for share, part in model.parts]
            sales = SalesRanges(*np.sum(each, axis=0))
            for rule in model.sales_rules:
                admitted &= rule.admits_sales(box.cells, sales)
        return box.keep(admitted)

    def _usual_resolution(self, problem: Problem, is_large: bool) -> Resolution:
        rules = [part.choice for part in parts_of(problem)]
        if any(isinstance(rule, UtilityRule) for rule in rules):
            return _FOR_UTILITIES
        price_free = all(rule.name in ("rank", "max") for rule in rules)
        entries = problem.market.entry_count // 2  # About half of them can sell.
        return Resolution.usual(entries, problem.size, keeps_order(problem), price_free, is_large)


def _has_few_lists(cells: Cells) -> bool:
    return bool((cells.lows == cells.highs).all()) and math.prod(cells.counts.tolist()) <= _FEW_LISTS


def _lists_in(cells: Cells) -> list[Ints]:
    return [np.array(prices) for prices in itertools.product(*np.split(cells.lows, cells.starts[1:-1]))]
