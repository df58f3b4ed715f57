"""One price list that moves: propose a batch, have the scorers count its sales, and choose. It pauses between moves."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mpp.market.money import WITHDRAWN
from mpp.problem import Problem, models_of
from mpp.runtime.arrays import Ints, distinct
from mpp.solvers.search.draws import new_seed, random_state
from mpp.solvers.search.line.constraints import PriceConstraints
from mpp.solvers.search.line.merit import STANDING, Steering, Step, choose, measure, objective_of
from mpp.solvers.search.line.proposals import BATCH, begin_at, new_proposals, propose_rearrangements, propose_shifts
from mpp.solvers.search.line.regions import competing
from mpp.solvers.search.line.scorers import Scorer
from mpp.solvers.search.temperature import bump_size
from mpp.solvers.search.turns import CALL_WORK, evaluation_work

_PRICE_WORK = 10  # nanoseconds for each price that is proposed, or sorted among the breakpoints


@dataclass(frozen=True)
class WalkerTuning:
    rearranging: float = 0.05  # the share of moves; it is half while the list has faults
    entering: float = 0.25  # the most that products which are not offered lead, of the shifts
    wide: float = 0.15  # the share of shifts that look at every price
    reach: tuple[float, float] = (0.01, 0.3)  # of the others, as a share of the leader's price
    cold: float = 0.015  # the share of the natural temperature at which a walk ends
    random_consumers: int = 1000  # Those who choose at random make curves as smooth as so many others do.
    stale_after: int = 6  # uses of a product's breakpoints
    rate: float = 0.02  # as in `Step`
    spread: float = 100.0  # At the start of a walk, penalties and shares are within this factor of their usual size.


_TUNING = WalkerTuning()
_FORBIDDING = 1e9  # a penalty or a temperature, in mean prices, beside which value counts for nothing


class Candidate(NamedTuple):
    prices: Ints
    faults: int  # against the rules on prices, and those with no statement
    shortfall: float  # against the limits on sales
    value: float

    @property
    def rank(self) -> tuple[int, float, float]:
        """Higher is better."""
        return -self.faults, -self.shortfall, self.value

    @property
    def is_feasible(self) -> bool:
        return not self.faults and not self.shortfall


class LineWalker:
    def __init__(
        self,
        problem: Problem,
        rules: PriceConstraints,
        scorers: Sequence[Scorer],
        consumers: int,
        rng: np.random.Generator,
    ) -> None:
        """`scorers` holds one for each part of each model, in order. Each sees so many consumers."""
        self._problem, self.rules, self.scorers, self._rng = problem, rules, scorers, rng
        if all(rule.is_random for _, model in models_of(problem) for _, rule in model.choice.parts):
            consumers = max(consumers, _TUNING.random_consumers)
        self._mean_weight = problem.market.weights.sum() / consumers
        self._has_unstated = any(rule.statement is None for rule in problem.line)
        self._objective = objective = objective_of(problem)
        self._batch = new_proposals(problem.size, random_state(new_seed(rng)))
        models, limits = len(objective.weights), len(objective.limits)
        self._values, self._slacks = np.empty((BATCH, models)), np.empty((BATCH, limits))
        self._steering = Steering(np.ones(models), np.ones(limits), np.zeros(1, STANDING), self._batch.start.copy())
        self._forget()
        self._breakpoints: dict[tuple[int, int], tuple[Ints, int]] = {}
        self._movable = (rules.domains["low"] < rules.domains["high"]) | rules.domains["optional"]
        self.size = problem.size
        self._region = np.arange(self.size)
        self._mean_price = self.heat = 1.0
        self.work = 0.0  # without that of the scorers

    @property
    def best(self) -> Candidate:
        """Since it last started or forgot."""
        return Candidate(self._steering.best_prices.copy(), *self._steering.best[0].item())

    @property
    def _sweep(self) -> int:
        """The moves that it takes to try each price about once."""
        return max(2, min(len(self._region), self.rules.most_products))

    def value_of(self, prices: Ints) -> float:
        """By the scorers, whatever rules the prices break."""
        self._measure(prices[None].copy())
        return float(self._values[0].min())

    def breakpoints(self, part: int, base: Ints, position: int) -> Ints:
        """At least one allowed price, rising."""
        allowed, found = self._problem.allowed, self.scorers[part].breakpoints(base, position)
        prices = distinct(allowed.floor(position, found))
        prices = prices[(prices > 0) & (prices != WITHDRAWN)]
        self.work += _PRICE_WORK * (CALL_WORK + len(found))
        return prices if len(prices) else self.rules.domains["low"][[position]]

    def start(self, prices: Ints, region_size: int | None = None) -> None:
        """From any prices, which are first pushed towards the rules. Given a size, it keeps to a random region."""
        self._region = np.arange(self.size)
        if region_size is not None:
            scorer = self.scorers[int(self._rng.integers(len(self.scorers)))]
            self._region = competing(scorer, self._problem.allowed, prices, region_size, self._rng)
        self._batch.in_region[:] = False
        self._batch.in_region[self._region] = True
        shares, penalties = self._steering.shares, self._steering.penalties
        penalties[:] = np.clip(penalties, self._mean_price / _TUNING.spread, self._mean_price * _TUNING.spread)
        shares[:] = np.maximum(shares, 1 / _TUNING.spread)
        shares /= shares.sum()
        begin_at(self.rules, self._batch, prices.copy(), bool(self._rng.integers(2)))
        self._add_unstated_faults(range(1))
        self._forget()
        self._step(1, Step())

    def calibrate(self, prices: Ints) -> None:
        """Takes the scale of penalties and temperatures from the sales at these prices, if there are any."""
        offered = prices != WITHDRAWN
        sold = self.scorers[0].units(prices, prices[None])[0][offered]
        if sold.sum() > self._mean_weight / 2 > 0:
            revenue = float(sold @ prices[offered])
            self._steering.penalties[:] *= revenue / sold.sum() / self._mean_price
            self._mean_price = revenue / sold.sum()
            self.heat = bump_size(revenue, sold.sum() / self._mean_weight, len(sold))

    def rearrange(self, choices: int) -> None:
        """Makes one of so many random rearrangements, even if all of them lose."""
        count = propose_rearrangements(self.rules, self._batch, self._region, choices)
        self._step(count, Step(self.heat, must_move=True))

    def anneal(self, sweeps: float, hot: float, forgets: bool) -> Iterator[None]:
        """`hot` is a share of the natural temperature. It may forget its start, so as to end somewhere else."""
        temperatures = self.heat * np.geomspace(hot, _TUNING.cold, math.ceil(sweeps * self._sweep))
        steps = [Step(each, _TUNING.rate) for each in temperatures.tolist()]
        yield from self._walk(steps[: self._sweep])
        if forgets:
            self._forget()
        yield from self._walk(steps[self._sweep :])

    def descend(self, rival: Candidate | None) -> Iterator[None]:
        """From the best list, with no move that loses value or breaks a limit.

        It goes on for as long as one more gain like the last would take it past the rival.
        """
        steering, penalties = self._steering, self._steering.penalties.copy()
        self._batch.lists[0], self._batch.faults[0] = steering.best_prices, steering.best["faults"][0]
        steering.penalties[:] = _FORBIDDING * self._mean_price
        target, is_promising = rival.value if rival and rival.is_feasible else -np.inf, True
        while is_promising:
            before = self.best
            yield from self._walk([Step()] * (2 * self._sweep))
            after = self.best
            gain = after.value - before.value
            is_promising = after.rank[:2] > before.rank[:2] or gain > max(target - after.value, self.heat / _FORBIDDING)
        steering.penalties[:] = penalties

    def _forget(self) -> None:
        self._steering.best[0] = np.iinfo(np.int64).max, np.inf, -np.inf

    def _walk(self, steps: list[Step]) -> Iterator[None]:
        rng, rules, batch, moves = self._rng, self.rules, self._batch, len(steps)
        kinds, parts = rng.random(moves).tolist(), rng.integers(len(self.scorers), size=moves).tolist()
        least, most = _TUNING.reach
        reaches = np.where(rng.random(moves) < _TUNING.wide, np.inf, least * (most / least) ** rng.random(moves))
        self.work += _PRICE_WORK * CALL_WORK
        for step, kind, part, reach, leader in zip(
            steps, kinds, parts, reaches.tolist(), self._leaders(moves), strict=True
        ):
            if batch.faults[0] and self._has_unstated:  # Nothing says which way such a rule lies, so it wanders.
                step, reach = Step(_FORBIDDING * self._mean_price), np.inf
            if kind < (0.5 if batch.faults[0] else _TUNING.rearranging):
                self._step(propose_rearrangements(rules, batch, self._region, BATCH - 1), step)
            else:
                self._step(propose_shifts(rules, batch, leader, self._recent_breakpoints(part, leader), reach), step)
            yield

    def _leaders(self, moves: int) -> list[int]:
        """The products on offer in turn, and now and then one that is not."""
        movable = self._region[self._movable[self._region]]
        offered = self._batch.lists[0, movable] != WITHDRAWN
        inside, outside = movable[offered], movable[~offered]
        leaders = np.resize(self._rng.permutation(inside), moves)
        if len(outside):
            share = min(_TUNING.entering, len(outside) / len(offered)) if len(inside) else 1
            replaced = self._rng.random(moves) < share
            leaders[replaced] = self._rng.choice(outside, replaced.sum())
        return leaders.tolist()

    def _recent_breakpoints(self, part: int, position: int) -> Ints:
        prices, uses_left = self._breakpoints.get((part, position), (self._batch.start, 0))
        if not uses_left:
            prices, uses_left = self.breakpoints(part, self._batch.lists[0], position), _TUNING.stale_after
        self._breakpoints[part, position] = prices, uses_left - 1
        return prices

    def _step(self, count: int, step: Step) -> None:
        batch = self._batch
        self._add_unstated_faults(range(1, count))
        self._measure(batch.lists[:count])
        choose(self._steering, batch.lists, batch.faults, self._values, self._slacks, count, step, batch.random)
        self.work += 2 * CALL_WORK + _PRICE_WORK * BATCH * self.size

    def _measure(self, lists: Ints) -> None:
        for part, scorer in enumerate(self.scorers):
            measure(self._objective, lists, part, scorer.units(lists[0], lists), self._values, self._slacks)
            self.work += 2 * CALL_WORK

    def _add_unstated_faults(self, rows: range) -> None:
        problem = self._problem
        for row in rows if self._has_unstated else ():
            broken = problem.broken_rules(self._batch.lists[row])
            self._batch.faults[row] += sum(rule.statement is None for rule in broken)
            on_sales = any(rule.on_sales for rule in problem.line)
            self.work += CALL_WORK + on_sales * evaluation_work(problem)
