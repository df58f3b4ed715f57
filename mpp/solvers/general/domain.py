"""The prices that the general engine branches over: every allowed one, as a rule can hold a price anywhere."""

import numpy as np

from mpp.choice.budget_rule import BudgetRule
from mpp.market import Market
from mpp.market.money import MAX_AMOUNT, MICRO, WITHDRAWN
from mpp.problem import HedgedProblem, Problem, models_of
from mpp.runtime.arrays import Flags, Ints, distinct, starts_of
from mpp.solvers.relaxations.chain.arrangement import keeps_order
from mpp.solvers.tree.cells import Cells

_SAMPLE = 50_000  # budgets
_SPAN = 8  # Where nothing limits a price, the first cells run from a known price over this to it times this.
_WIDEST_RATIO = 4  # A cell is split no higher than this times its low.


def parts_of(problem: Problem) -> list[Problem]:
    """The problems under one choice rule whose sales count, for the value or for a rule."""
    others = problem.others if isinstance(problem, HedgedProblem) else ()
    return [
        part.problem for model in (*(model.problem for model in models_of(problem)), *others) for part in model.parts
    ]


class LineDomain:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._allowed, everywhere = problem, problem.allowed, np.arange(problem.size)
        parts = parts_of(problem)
        demands = [part.demand for part in parts if isinstance(part.choice, BudgetRule)]
        self.tops = np.zeros(problem.size, np.int64)  # No one who chooses by her budgets buys above these.
        for demand in demands:
            np.maximum.at(self.tops, demand.items, demand.caps)
        samples = [demand.caps[:: 1 + len(demand.caps) // _SAMPLE] for demand in demands]
        self._budgets = distinct(np.concatenate([np.zeros(1, np.int64), *samples]))
        self._largest = min(int(MAX_AMOUNT * MICRO / problem.unit.size), WITHDRAWN // 2)
        unlimited = self._allowed.highs == WITHDRAWN
        # By position: the highest price at which to offer it; 0 if there is none.
        self.limits = np.where(unlimited, self._allowed.floor(everywhere, self._largest), self._allowed.highs)
        if len(demands) == len(parts):
            # Leaving a product out does all that a price which sells nothing does, and breaks no rule that it keeps.
            selling = np.full_like(self.tops, self.tops.max()) if problem.has_ladder else self.tops
            self.limits = np.where(unlimited, self._allowed.floor(everywhere, selling), self.limits)

    def root(self, count: int, known: Ints) -> Cells:
        """Every price list, in about `count` cells a product. `known` is a price list of about the right size."""
        allowed, lows, highs = self._allowed, [], []
        # On a ladder the rungs share their cells' ends, so that two cells are the same or have no price in common.
        shared = self._marks(None, count, known) if keeps_order(self._problem) else None
        for i, limit in enumerate(self.limits.tolist()):
            marks = self._marks(i, count, known) if shared is None else shared
            ends = distinct(allowed.floor(i, np.append(marks[marks < limit], [min(self.tops[i], limit), limit])))
            ends = ends[ends > 0]
            left_out = np.full(int(allowed.highs[i] == WITHDRAWN), WITHDRAWN)
            lows.append(np.append(allowed.ceil(i, np.append(0, ends)[:-1] + 1), left_out))
            highs.append(np.append(ends, left_out))
        return Cells.of(starts_of(np.array([len(ends) for ends in highs])), np.concatenate(lows), np.concatenate(highs))

    def split(self, cells: Cells, chosen: Flags) -> tuple[Cells, Ints]:
        """Halves the chosen cells, at a budget where one is near the middle. Also returns each new cell's parent."""
        lows, highs, positions = cells.lows[chosen], cells.highs[chosen], cells.positions[chosen]
        middles = np.minimum((lows + highs) // 2, lows * _WIDEST_RATIO)
        above = np.minimum(np.searchsorted(self._budgets, middles), len(self._budgets) - 1)
        for budgets in (self._budgets[above], self._budgets[above - 1]):
            middles = np.where((lows <= budgets) & (budgets < highs), budgets, middles)
        return cells.parted(chosen, self._allowed.floor(positions, middles), self._allowed.ceil(positions, middles + 1))

    def _marks(self, position: int | None, count: int, known: Ints) -> Ints:
        """Prices at which to part the cells of a position, or with None, of them all."""
        problem, own = self._problem, slice(None) if position is None else slice(position, position + 1)
        if isinstance(market := problem.market, Market):
            step = 1 + len(market.items) // _SAMPLE
            budgets = market.budgets[::step][np.isin(market.items[::step], problem.order[own])]
            if len(budgets):
                return problem.unit.from_micros(np.quantile(budgets, np.linspace(0, 1, count), method="lower"))
        low, high = int(self._allowed.lows[own].min()), int(self.limits[own].max())
        offered = known[known < WITHDRAWN]
        if len(offered) and high > int(offered.max()) * _SPAN:
            return np.geomspace(offered.min() / _SPAN, offered.max() * _SPAN, count).astype(np.int64)
        return (np.geomspace if high > self._largest // 2 else np.linspace)(low, high, count + 1)[1:].astype(np.int64)
