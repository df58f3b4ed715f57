"""Each part's term of the bound on a box: a constant and a table of scores, whose sum no price list's value exceeds."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from mpp.choice.budget_rule import BudgetRule
from mpp.problem import Problem
from mpp.runtime.arrays import Floats, Ints
from mpp.solvers.relaxations.chain.arrangement import arranged
from mpp.solvers.relaxations.chain.consumers import ConsumerTerms, event_rules, first_multipliers, step_work
from mpp.solvers.relaxations.chain.events import Multipliers
from mpp.solvers.relaxations.chain.lagrangian import LISTING_STEPS
from mpp.solvers.relaxations.chain.program import ChainTables, chain_tables
from mpp.solvers.relaxations.chain.sales import add_relaxed_sales
from mpp.solvers.relaxations.chain.tables import ChainLayout, reverse_scores, reverse_shares
from mpp.solvers.relaxations.majorants.term import MajorantScores
from mpp.solvers.relaxations.scores import CellScorer, CellScores
from mpp.solvers.relaxations.stock import StockScores
from mpp.solvers.relaxations.weighing import follow_costs
from mpp.solvers.run import Run
from mpp.solvers.tree.box import Box


class BoxSetting(NamedTuple):
    box: Box
    chain: ChainTables  # the one that is solved. Every term's table has its layout.
    layout: ChainLayout
    runs: int  # as in `DescentPlan`


class BoxTerm(Protocol):
    table: Floats
    constant: float
    work: float  # so far
    at_stake: float  # the most that its multipliers can move

    def rescore(self, costs: Floats, step: float, totals: Floats | None) -> None:
        """Moves its multipliers by the chain's chances, and scores the cells.

        A part that steps alone is given `totals`: by cell, the best of the whole bound through it, less a constant.
        """

    def units(self) -> Floats:
        """By position: what the relaxed solution sells."""

    def stakes(self) -> Floats:
        """By position, as `Box.sold`."""

    def state(self) -> Any: ...


class ChainPart(Protocol):
    """A part under one choice rule."""

    steps_alone: bool  # whether it optimises its own multipliers in each call, rather than a step at a time

    def first_state(self, prices: Ints) -> Any: ...

    def term(self, setting: BoxSetting, costs: Floats, state: Any) -> BoxTerm: ...


def chain_part(run: Run, part: Problem, tops: Ints) -> ChainPart:
    if part.choice.allocates_stock:
        return _ScoredPart(StockScores(part))
    return _BudgetPart(part, tops) if isinstance(part.choice, BudgetRule) else _ScoredPart(MajorantScores(run, part))


class _BudgetPart:
    """The terms of `lagrangian`, a step at a time."""

    steps_alone = False

    def __init__(self, part: Problem, tops: Ints) -> None:
        self.problem, self.arrangement, self.on_ladder = part, arranged(part, tops), part.keeps_order
        self.has_sales_limits = any(rule.on_sales for rule in part.line)
        # The demand has lost its shadowed entries already where that is valid in every box.
        self.drop_shadowed = self.on_ladder and (self.has_sales_limits or not part.has_ladder)

    def first_state(self, prices: Ints) -> Multipliers:
        return first_multipliers(self.arrangement, prices, self.problem.costs)

    def term(self, setting: BoxSetting, costs: Floats, state: Multipliers) -> BoxTerm:
        return _BudgetTerm(self, setting, costs, state)


class _BudgetTerm:
    def __init__(self, part: _BudgetPart, setting: BoxSetting, costs: Floats, given: Multipliers) -> None:
        arrangement, solved = part.arrangement, setting.chain
        chain = chain_tables(setting.box.cells, arrangement.direction, solved.full_ladder)._replace(below=solved.below)
        self._is_reversed = chain.direction != solved.direction
        self._solved, self._chain = solved, chain if self._is_reversed else chain._replace(shares=solved.shares)
        rules = event_rules(setting.box, costs, 1 if arrangement.price_free else setting.runs, part.on_ladder)
        rules = rules._replace(drop_shadowed=part.drop_shadowed, keep_losses=part.has_sales_limits)
        self._consumers, self._costs = ConsumerTerms(arrangement, self._chain, costs, rules, given), costs
        self._captives, self._step_work = self._consumers.captive_weights, step_work(chain, self._consumers.blocks)
        self.table = np.zeros(len(solved.pairs)) if self._is_reversed else chain.pairs
        self.constant, self.at_stake = 0.0, self._consumers.at_stake
        self.work = LISTING_STEPS * self._step_work

    def rescore(self, costs: Floats, step: float, totals: Floats | None) -> None:
        if (costs != self._costs).any():
            for block in self._consumers.blocks:
                follow_costs(block.events.choosers["multiplier"], self._costs, costs)
            self._costs = costs
            self._consumers.set_costs(costs)
        self._follow()
        self.constant = self._consumers.score(step)
        self.work += self._step_work
        if self._is_reversed:
            reverse_scores(self._chain, self._solved, self.table)

    def units(self) -> Floats:
        self._follow()
        units = np.add.reduceat(self._captives * self._solved.mass, self._chain.starts[:-1])
        for block in self._consumers.blocks:
            add_relaxed_sales(self._chain, block.events, units)
        return units

    def stakes(self) -> Floats:
        return self.units()

    def state(self) -> Multipliers:
        return self._consumers.multipliers()

    def _follow(self) -> None:
        if self._is_reversed:
            reverse_shares(self._solved, self._chain)


class _ScoredPart:
    """A part whose bound is one score for each cell."""

    steps_alone = True

    def __init__(self, scorer: CellScorer) -> None:
        self._scorer = scorer

    def first_state(self, prices: Ints) -> None:
        return None

    def term(self, setting: BoxSetting, costs: Floats, state: Any) -> BoxTerm:
        return _ScoredTerm(self._scorer, setting, state)


class _ScoredTerm:
    def __init__(self, scorer: CellScorer, setting: BoxSetting, state: Any) -> None:
        self._scorer, self._cells, self._layout = scorer, setting.box.cells, setting.layout
        self._found = CellScores(np.zeros(len(self._cells.lows)), setting.box.sold, setting.box.sold, state, 0)
        self.table, self.constant, self.work = np.zeros(len(setting.chain.pairs)), 0.0, 0.0
        self.at_stake = abs(setting.box.bound)

    def rescore(self, costs: Floats, step: float, totals: Floats | None) -> None:
        assert totals is not None
        self._found = self._scorer.scores(self._cells, costs, self._found.state, totals - self._found.scores)
        self.table = self._found.scores[self._layout.cells]
        self.work += self._found.work

    def units(self) -> Floats:
        return self._found.units

    def stakes(self) -> Floats:
        return self._found.stakes

    def state(self) -> Any:
        return self._found.state
