"""One price list that moves: propose a batch, have the scorers count its sales, and choose."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mpp.market.money import WITHDRAWN
from mpp.runtime.arrays import Ints
from mpp.solvers.parts import Scorer
from mpp.solvers.run import Run
from mpp.solvers.search.draws import new_seed, random_state
from mpp.solvers.search.line.constraints import PriceConstraints
from mpp.solvers.search.line.merit import STANDING, Steering, Step, choose, measure, objective_of
from mpp.solvers.search.line.proposals import BATCH, begin_at, new_proposals, propose_rearrangements, propose_shifts
from mpp.solvers.search.line.regions import competing
from mpp.solvers.search.shifts.population import bump_size

_CALL_WORK = 3000  # what a call from Python costs, in the scorers' units of work
_CHANGES_A_LIST = 4  # So many changed prices cost a scorer as much as one more list.
_PRICE_WORK = 2  # and each price of a batch


@dataclass(frozen=True)
class WalkerTuning:
    rearranging: float = 0.05  # the share of moves,
    repairing: float = 0.5  # and that share while the list has faults
    entering: float = 0.25  # the most that products which are not offered lead, of the shifts
    wide: float = 0.15  # the share of shifts that look at every price
    reach: tuple[float, float] = (0.02, 0.3)  # of the others, as a share of the leader's price
    cold: float = 0.015  # the share of the natural temperature at which a walk ends
    fewest_consumers: int = 1  # that the natural temperature reckons with
    stale_after: int = 6  # uses of a product's breakpoints
    sharpness: float = 0.1  # This and the next three are as in `Step`.
    rate: float = 0.02
    reward: float = 0.0
    relief: float = 0.15
    margin: float = 0.05  # the share of a limit up to which slack is rewarded
    penalty_range: tuple[float, float] = (0.01, 100.0)  # at the start of a walk, in mean prices
    strict_penalty: float = 1e9
    least_share: float = 0.02  # of a model, at the start of a walk


EXPLORING = WalkerTuning()
# Under logit alone, the curves have no bumps that could hold a walk in place or carry it along a limit.
SMOOTH = replace(EXPLORING, cold=0.0003, fewest_consumers=1000, reward=0.5, relief=0.4)
# From prices that are good on a sample. A small move is cheap, since it changes few purchases.
REFINING = replace(EXPLORING, rearranging=0.005, entering=0.05, wide=0.02, reach=(0.004, 0.06))


class Candidate(NamedTuple):
    prices: Ints
    faults: int  # against the rules on prices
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
        run: Run,
        rules: PriceConstraints,
        scorers: Sequence[Scorer],
        consumers: int,
        tuning: WalkerTuning,
        rng: np.random.Generator,
    ) -> None:
        """`scorers` holds one for each part of each model, in order. Each sees so many consumers."""
        self._run, self._rules, self._scorers, self._tuning, self._rng = run, rules, scorers, tuning, rng
        self._mean_weight = run.problem.market.weights.sum() / max(consumers, tuning.fewest_consumers)
        self._objective = objective = objective_of(run.problem)
        self._batch = new_proposals(run.problem.size, random_state(new_seed(rng)))
        models, limits = len(objective.weights), len(objective.limits)
        self._values, self._slacks = np.empty((BATCH, models)), np.empty((BATCH, limits))
        self._steering = Steering(
            shares=np.ones(models),
            penalties=np.ones(limits),
            margins=tuning.margin * np.abs(objective.limits["limit"]),
            best=np.zeros(1, STANDING),
            best_prices=self._batch.start.copy(),
        )
        self._breakpoints: dict[tuple[int, int], tuple[Ints, int]] = {}
        self._movable = (rules.domains["low"] < rules.domains["high"]) | rules.domains["optional"]
        self.size = run.problem.size
        self._region = np.arange(self.size)
        self._mean_price = self.heat = 1.0
        self.work = self.moves = 0

    @property
    def best(self) -> Candidate:
        """Since it last started or forgot."""
        return Candidate(self._steering.best_prices.copy(), *self._steering.best[0].item())

    @property
    def sweep(self) -> int:
        """The moves that it takes to try each price about once."""
        return max(2, min(len(self._region), self._rules.most_products))

    def start(self, prices: Ints, region_size: int | None = None) -> None:
        """From any prices, which are first pushed towards the rules. Given a size, it keeps to a random region."""
        self._region = np.arange(self.size)
        if region_size is not None:
            scorer = self._scorers[int(self._rng.integers(len(self._scorers)))]
            self._region = competing(scorer, self._run.problem.allowed, prices, region_size, self._rng)
        self._batch.in_region[:] = False
        self._batch.in_region[self._region] = True
        shares, penalties = self._steering.shares, self._steering.penalties
        penalties[:] = np.clip(penalties, *np.multiply(self._tuning.penalty_range, self._mean_price))
        shares[:] = np.maximum(shares, self._tuning.least_share)
        shares /= shares.sum()
        begin_at(self._rules, self._batch, prices.copy(), bool(self._rng.integers(2)))
        self.forget()

    def forget(self) -> None:
        """Makes the current list the best so far."""
        self._steering.best[0] = np.iinfo(np.int64).max, np.inf, -np.inf
        self._step(1, Step())

    def calibrate(self, prices: Ints) -> None:
        """Takes the scale of penalties and temperatures from the sales at these prices, if there are any."""
        offered = prices != WITHDRAWN
        sold = self._scorers[0].units(prices, prices[None])[0][offered]
        if sold.sum() > self._mean_weight / 2 > 0:
            revenue = float(sold @ prices[offered])
            self._steering.penalties[:] *= revenue / sold.sum() / self._mean_price
            self._mean_price = revenue / sold.sum()
            self.heat = bump_size(revenue, sold.sum() / self._mean_weight, len(sold))

    def rearrange(self, choices: int) -> None:
        """Makes one of so many random rearrangements, even if all of them lose."""
        count = propose_rearrangements(self._rules, self._batch, self._region, choices)
        self._step(count, Step(self.heat, must_move=True))

    def anneal(self, sweeps: float, hot: float, cools: bool = True) -> None:
        """The temperature is a share of the natural one."""
        tuning = self._tuning
        temperatures = self.heat * np.geomspace(hot, tuning.cold if cools else hot, math.ceil(sweeps * self.sweep))
        self._walk(
            [Step(each, tuning.sharpness, tuning.rate, tuning.relief, tuning.reward) for each in temperatures.tolist()]
        )

    def descend(self, sweeps: int) -> None:
        """From the best list, with no move that loses value or breaks a limit."""
        steering, penalties = self._steering, self._steering.penalties.copy()
        self._batch.lists[0], self._batch.faults[0] = steering.best_prices, steering.best["faults"][0]
        steering.penalties[:] = self._tuning.strict_penalty * self._mean_price
        self._walk([Step()] * (sweeps * self.sweep))
        steering.penalties[:] = penalties

    def _walk(self, steps: list[Step]) -> None:
        rng, rules, batch, tuning, moves = self._rng, self._rules, self._batch, self._tuning, len(steps)
        kinds, parts = rng.random(moves).tolist(), rng.integers(len(self._scorers), size=moves).tolist()
        least, most = tuning.reach
        reaches = np.where(rng.random(moves) < tuning.wide, np.inf, least * (most / least) ** rng.random(moves))
        for step, kind, part, reach, leader in zip(
            steps, kinds, parts, reaches.tolist(), self._leaders(moves), strict=True
        ):
            if self._run.expired:
                return
            if kind < (tuning.repairing if batch.faults[0] else tuning.rearranging):
                self._step(propose_rearrangements(rules, batch, self._region, BATCH - 1), step)
            else:
                self._step(propose_shifts(rules, batch, leader, self._breakpoints_of(part, leader), reach), step)

    def _leaders(self, moves: int) -> list[int]:
        """The products on offer in turn, and now and then one that is not."""
        movable = self._region[self._movable[self._region]]
        offered = self._batch.lists[0, movable] != WITHDRAWN
        inside, outside = movable[offered], movable[~offered]
        leaders = np.resize(self._rng.permutation(inside), moves)
        if len(outside):
            share = min(self._tuning.entering, len(outside) / len(offered)) if len(inside) else 1
            replaced = self._rng.random(moves) < share
            leaders[replaced] = self._rng.choice(outside, replaced.sum())
        return leaders.tolist()

    def _breakpoints_of(self, part: int, position: int) -> Ints:
        prices, uses_left = self._breakpoints.get((part, position), (self._batch.start, 0))
        if not uses_left:
            scorer, uses_left = self._scorers[part], self._tuning.stale_after
            prices = scorer.breakpoints(self._batch.lists[0], position)
            prices = prices[prices != WITHDRAWN]
            prices = prices if len(prices) else self._rules.domains["low"][[position]]
            self.work += _CALL_WORK + BATCH * scorer.work
        self._breakpoints[part, position] = prices, uses_left - 1
        return prices

    def _step(self, count: int, step: Step) -> None:
        batch = self._batch
        base, lists = batch.lists[0], batch.lists[:count]
        for part, scorer in enumerate(self._scorers):
            differing = measure(self._objective, lists, part, scorer.units(base, lists), self._values, self._slacks)
            self.work += _CALL_WORK + scorer.work * (count + differing // _CHANGES_A_LIST)
        choose(self._steering, batch.lists, batch.faults, self._values, self._slacks, count, step, batch.random)
        self.work += _CALL_WORK + _PRICE_WORK * BATCH * len(base)
        self.moves += 1
