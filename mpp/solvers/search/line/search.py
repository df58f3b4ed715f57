"""The line search as a stage of a run. Only the run decides which price lists keep the rules.

A large market of budgets is searched on ever larger samples, each of which starts from the best lists of the last.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mpp.problem import models_of
from mpp.runtime.arrays import Ints
from mpp.solvers.parts import Scorer
from mpp.solvers.run import Run
from mpp.solvers.search.line.budget_scorer import BudgetScorer
from mpp.solvers.search.line.constraints import price_constraints
from mpp.solvers.search.line.population import LinePopulation
from mpp.solvers.search.line.starts import cut_down, middle_prices, relaxed_prices
from mpp.solvers.search.line.walker import EXPLORING, REFINING, SMOOTH, Candidate, LineWalker
from mpp.solvers.search.shifts.improve import weighted_sample


@dataclass(frozen=True)
class LineTuning:
    """A default run ends after so many moves or so much work, whichever comes first."""

    moves_a_pair: int = 200  # of products,
    fewest_moves: int = 5000
    work_a_product: int = 45_000_000
    work_range: tuple[int, int] = (450_000_000, 1_100_000_000)
    fewest_walks: int = 12  # Walks are cut short so that a default run has about so many.
    first_starts: int = 6  # walks that begin afresh before any begins at a member; only 2 after a sample,
    many_products: int = 25  # or with more products than this
    few_products: int = 12  # With more, the main search gives the start.
    first_sample: int = 2000  # consumers
    sample_growth: int = 8
    sampled_above: float = 2.0  # times the sample


_TUNING = LineTuning()
_NOISE = 1e-13  # of a value: a smaller gain comes from rounding


class LineSearch:
    def __init__(self, run: Run, scorers: Sequence[Sequence[Scorer]]) -> None:
        """`scorers[m][k]` is for part k of model m. A problem that is not hedged is its own only model."""
        problem = run.problem
        self._run, self._rng, self._rules = run, run.rng(1), price_constraints(problem)
        self._goal = 0.0
        self._stages: list[LinePopulation] = []  # from the smallest sample to the whole market
        whole = [scorer for model in scorers for scorer in model]
        on_budgets = [scorer for scorer in whole if isinstance(scorer, BudgetScorer)]
        self._centres = [
            relaxed_prices(run, model, self._rules)
            for (_, model), parts in zip(models_of(problem), scorers, strict=True)
            if problem.size > _TUNING.few_products and all(isinstance(part, BudgetScorer) for part in parts)
        ] or [middle_prices(self._rules, whole[0])]
        consumers, sample = len(problem.market.weights), _TUNING.first_sample
        while on_budgets == whole and consumers > _TUNING.sampled_above * sample:
            samples = [
                BudgetScorer(each.problem, weighted_sample(each.demand, sample, run.rng(0))) for each in on_budgets
            ]
            self._add_stage(samples, sample)
            sample *= _TUNING.sample_growth
        self._add_stage(whole, consumers)
        if run.incumbent is not None:
            self.adopt(run.prices)

    def advance(self, effort: float) -> None:
        """Searches on, with this share of the work that a default run spends in all."""
        run = self._run
        run.stage = "searching"
        self._goal += effort
        for number, stage in enumerate(self._stages):
            walker, share = stage.walker, 1 / len(self._stages)
            while self._effort(walker.work, walker.moves) < share * self._goal and not run.finished:
                usual_moves = share * walker.moves / self._effort(walker.work, walker.moves) if walker.moves else 0
                starts = _TUNING.first_starts if not number and walker.size <= _TUNING.many_products else 2
                stage.walk(usual_moves / _TUNING.fewest_walks, starts)
            if run.expired and stage.members:  # No time is left to check the sample's prices on the whole market.
                if stage is not self._stages[-1] and not stage.members[0].faults:
                    run.offer(stage.members[0].prices)
                return

    def adopt(self, prices: Ints) -> None:
        """Takes in prices that were found elsewhere, and may break rules on the whole line."""
        first, last = self._stages[0], self._stages[-1]
        before = self._effort(first.walker.work, first.walker.moves)
        first.adopt(prices, descends=True)
        if last is not first:
            last.adopt(prices, descends=False)
        self._goal += self._effort(first.walker.work, first.walker.moves) - before

    def _add_stage(self, scorers: Sequence[Scorer], consumers: int) -> None:
        run, rng, centres = self._run, self._rng, self._centres
        earlier = self._stages[-1] if self._stages else None
        is_smooth = all(rule.is_random for _, model in models_of(run.problem) for _, rule in model.choice.parts)
        tuning = SMOOTH if is_smooth else REFINING if earlier else EXPLORING
        walker = LineWalker(run, self._rules, scorers, consumers, tuning, rng)
        walker.calibrate(centres[0])

        def new_start() -> Ints:
            if earlier and earlier.members:
                return earlier.pick()
            return cut_down(self._rules, centres[rng.integers(len(centres))], scorers[0], rng)

        is_whole = consumers == len(run.problem.market.weights)
        self._stages.append(LinePopulation(walker, new_start, self._offer if is_whole else lambda found: found, rng))

    def _offer(self, found: Candidate) -> Candidate:
        """Where the scorers take it for the best so far, the run's verdict replaces theirs."""
        if not found.is_feasible or found.value - _NOISE * abs(found.value) <= self._run.value:
            return found
        value = self._run.offer(found.prices)
        return found._replace(value=value, shortfall=np.inf if value == -np.inf else 0.0)

    def _effort(self, work: int, moves: int) -> float:
        size, (least, most) = self._run.problem.size, _TUNING.work_range
        usual_moves = max(_TUNING.fewest_moves, _TUNING.moves_a_pair * size**2)
        return max(work / min(max(least, _TUNING.work_a_product * size), most), moves / usual_moves)
