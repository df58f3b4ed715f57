"""The search as a stage of a run: a population on the market or a sample of it, then a polish on every consumer."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mpp.problem.demand import Demand
from mpp.problem.entries import by_product
from mpp.runtime.arrays import Ints
from mpp.runtime.threads import spread
from mpp.solvers.run import Run
from mpp.solvers.search.draws import new_seed
from mpp.solvers.search.shifts import orders
from mpp.solvers.search.shifts.population import Population, natural_temperature, return_to_best, sweep_work, walk
from mpp.solvers.search.shifts.state import SearchSpace, Walk, new_walker, price_list, search_space

SAMPLE = 20_000  # consumers; a much larger market is searched on a sample first
POLISH_WORK = 40_000_000


@dataclass(frozen=True)
class StageTuning:
    """Work is that of a default run, and a sweep is the work of reading every entry once."""

    sampled_above: float = 1.5  # times the sample
    most_work: int = 600_000_000
    most_work_a_product: int = 12_000_000
    sweeps_a_rung: int = 600
    sweeps_a_pair: int = 200  # of products, with no ladder; each product counts as having
    rivals: tuple[int, int] = (5, 40)  # at least and at most so many rivals
    ladder_divisor: int = 3  # A ladder settles the order of the prices, and so does reordering: both need less work.
    reordering_divisor: int = 3
    reorderings: int = 4  # side by side
    polishes: int = 2
    polish_heats: tuple[float, ...] = (0.1, 0.03, 0.0)  # shares of the natural temperature
    polish_block_share: int = 10
    polish_widest: int = 4
    fewest_polish_sweeps: int = 18
    # A large market takes seconds to bound at all, so these shares of a time limit are kept for what follows.
    after_rounds: float = 0.9
    after_polish: float = 0.7


_TUNING = StageTuning()


class Search:
    """For budgets under any mixture of their rules, with rules on single prices and a ladder."""

    def __init__(self, run: Run) -> None:
        problem = run.problem
        self._run = run
        self._whole = search_space(problem, problem.demand, problem.columns)
        demand = searched_demand(problem.demand, run.rng(0))
        self.is_sampled = demand is not problem.demand
        space = search_space(problem, demand, by_product(demand, problem.size)) if self.is_sampled else self._whole
        self._population = Population(space, run.prices, run.limits.seed, lambda: run.expired)
        self._polishes = 0
        self._offered = -np.inf
        self._buyer_sets = orders.buyer_sets(space) if orders.suits(space) else None
        self._reorderings = 0
        self._usual_work = usual_work(space) // (1 if self._buyer_sets is None else _TUNING.reordering_divisor)
        self._goal = 0.0
        self._offer()

    def advance(self, effort: float) -> None:
        """Searches on, with this share of the work that a default run spends in all."""
        run, population = self._run, self._population
        run.stage = "searching"
        # Beside reordering the rounds matter less, so what one runs over is taken from the next.
        self._goal = (population.work if self._buyer_sets is None else self._goal) + effort * self._usual_work
        shared = run.remaining if self.is_sampled and run.limits.time_limit is not None else 0.0
        for_polish, for_proof = _TUNING.after_rounds * shared, _TUNING.after_polish * shared
        if self._buyer_sets is not None and effort:
            self._reorder(self._buyer_sets, effort, lambda: run.finished or run.remaining <= for_polish)
        while population.work < self._goal and not run.finished and run.remaining > for_polish:
            population.advance()
            self._offer()
        if self.is_sampled and effort and run.expired:
            run.offer(price_list(self._whole, population.best.prices))
        elif self.is_sampled and effort and not run.finished:
            self._polish(effort, lambda: run.remaining <= for_proof)

    def adopt(self, prices: Ints) -> None:
        self._run.offer(prices)
        self._population.adopt(prices)
        self._offer()

    def _offer(self) -> None:
        best = self._population.best
        if not self.is_sampled and best.value > self._offered:
            self._offered = best.value
            self._run.offer(price_list(self._whole, best.prices))

    def _reorder(self, sets: orders.BuyerSets, effort: float, stop: Callable[[], bool]) -> None:
        population = self._population
        self._reorderings += 1
        start, steps = population.best.prices, int(effort * orders.usual_steps(sets))
        rng = self._run.rng(0, self._reorderings)
        seeds = [new_seed(rng) for _ in range(_TUNING.reorderings)]
        for prices in spread(lambda seed: orders.reordered(sets, start, population.heat, steps, seed, stop), seeds):
            population.adopt(prices)
        self._offer()

    def _polish(self, effort: float, stop: Callable[[], bool]) -> None:
        """Near the sample's prices, small moves on all consumers gain what sampling error lost."""
        run, space = self._run, self._whole
        self._polishes += 1
        work = int(max(effort * POLISH_WORK, _TUNING.fewest_polish_sweeps * len(space.items)))
        share, moves = work // len(_TUNING.polish_heats), (_TUNING.polish_block_share, _TUNING.polish_widest)

        def polished(k: int) -> tuple[float, Ints]:
            start = self._population.best.prices if k == 0 or self._polishes == 1 else run.prices
            walker = new_walker(space, start, new_seed(run.rng(self._polishes, k)))
            for heat in _TUNING.polish_heats:
                temperature = heat * natural_temperature(space, walker)
                walk(space, walker, Walk(temperature, temperature, share, len(start), *moves), stop)
                return_to_best(space, walker)
            return walker.best_value[0], walker.best_prices

        _, prices = max(spread(polished, range(_TUNING.polishes)), key=lambda found: found[0])
        run.offer(price_list(space, prices))


def usual_work(space: SearchSpace) -> int:
    size = len(space.costs)
    most = min(_TUNING.most_work, _TUNING.most_work_a_product * size)
    if space.has_ladder:
        return min(most // _TUNING.ladder_divisor, sweep_work(space) * size * _TUNING.sweeps_a_rung)
    return min(most, sweep_work(space) * size * _TUNING.sweeps_a_pair * int(np.clip(size, *_TUNING.rivals)))


def searched_demand(demand: Demand, rng: np.random.Generator) -> Demand:
    """The demand itself, or a sample of a large one."""
    return weighted_sample(demand, SAMPLE, rng) if len(demand.weights) > _TUNING.sampled_above * SAMPLE else demand


def weighted_sample(demand: Demand, size: int, rng: np.random.Generator) -> Demand:
    """One draw from each of `size` equal slices of the total weight, which the sample keeps."""
    cumulative = np.cumsum(demand.weights)
    draws = (np.arange(size) + rng.random(size)) * (cumulative[-1] / size)
    rows, counts = np.unique(np.minimum(np.searchsorted(cumulative, draws), len(cumulative) - 1), return_counts=True)
    return demand.take(rows, counts * (cumulative[-1] / size))
