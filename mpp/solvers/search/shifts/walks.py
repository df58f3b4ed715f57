"""What one walker does in a round. Wherever a walk pauses, its prices keep the rules and have the value recorded."""

from dataclasses import dataclass

import numpy as np

from mpp.solvers.search.draws import between
from mpp.solvers.search.shifts.moves import MOVE_WORK, anneal
from mpp.solvers.search.shifts.regions import gather
from mpp.solvers.search.shifts.state import SearchSpace, Walk, Walker, assign_purchases
from mpp.solvers.search.temperature import bump_size
from mpp.solvers.search.turns import CALL_WORK, SLICE, Slices

READ_WORK = 15  # nanoseconds to read an entry
_UNCACHED = 3  # It takes so many times as long in a market that is too large for the cache.


@dataclass(frozen=True)
class WalkTuning:
    """Temperatures are shares of the natural one. A sweep reads every entry once. A pair is as for `between`."""

    hot: tuple[float, float] = (0.03, 0.8)  # A walk starts in this range,
    cold: float = 0.008  # and ends here.
    annealing_share: float = 0.25  # of a round; regions get the rest
    region_size: tuple[float, float] = (6, 60)  # products
    region_sweeps: int = 16
    descent_sweeps: int = 8  # also of a polish, at each of its heats
    polish_heats: tuple[float, ...] = (0.1, 0.03, 0.0)
    polish_widest: int = 4  # as in `Walk`


TUNING = WalkTuning()


def sweep_reads(space: SearchSpace) -> int:
    return len(space.items) + MOVE_WORK * len(space.costs)


def explore(space: SearchSpace, walker: Walker, work: float, rng: np.random.Generator) -> Slices:
    """Anneals all prices, reworks the result region by region, and descends."""
    heat, size = natural_temperature(space, walker), len(walker.prices)
    hot, done = heat * between(rng, TUNING.hot), TUNING.annealing_share * work
    yield from _walk(space, walker, Walk(hot, hot, sweep_reads(space), size))
    # Forget the start, so that there is something to cross with it.
    walker.best_prices[:], walker.best_value[0] = walker.prices, walker.value[0]
    yield from _walk(space, walker, Walk(hot, heat * TUNING.cold, int(done / READ_WORK), size))
    while done < work:
        for spent in _rework_region(space, walker, heat, rng):
            done += spent
            yield spent
    walker.region[:] = np.arange(size)
    yield from descend(space, walker, TUNING.descent_sweeps)


def polish(space: SearchSpace, walker: Walker) -> Slices:
    """Near a sample's prices, small moves on all consumers gain what sampling error lost."""
    heat, reads = natural_temperature(space, walker), TUNING.descent_sweeps * sweep_reads(space)
    for share in TUNING.polish_heats:
        _return_to_best(space, walker)
        plan = Walk(share * heat, share * heat, reads, len(walker.prices), widest=TUNING.polish_widest)
        yield from (_UNCACHED * work for work in _walk(space, walker, plan))


def descend(space: SearchSpace, walker: Walker, sweeps: int) -> Slices:
    _return_to_best(space, walker)
    yield from _walk(space, walker, Walk(0.0, 0.0, sweeps * sweep_reads(space), len(walker.prices)))


def _rework_region(space: SearchSpace, walker: Walker, heat: float, rng: np.random.Generator) -> Slices:
    _return_to_best(space, walker)
    reach = min(len(walker.prices), int(between(rng, TUNING.region_size)))
    if len(walker.prices) > TUNING.region_size[0]:  # Otherwise the region is the whole line.
        reach = gather(space, walker, reach)
    sweep, hot = reach * sweep_reads(space) // len(walker.prices), heat * between(rng, TUNING.hot)
    yield from _walk(space, walker, Walk(hot, heat * TUNING.cold, TUNING.region_sweeps * sweep, reach))
    yield from _walk(space, walker, Walk(0.0, 0.0, TUNING.descent_sweeps * sweep, reach, 50))
    yield READ_WORK * len(space.items) / 3


def _walk(space: SearchSpace, walker: Walker, plan: Walk) -> Slices:
    ratio, done = plan.cold / plan.hot if plan.hot else 1.0, 0
    while done < plan.work:
        reads = min(SLICE // READ_WORK, plan.work - done)
        hot, cold = (float(plan.hot * ratio ** (at / plan.work)) for at in (done, done + reads))
        reads = anneal(space, walker, plan._replace(hot=hot, cold=cold, work=reads))
        done += reads
        yield CALL_WORK + READ_WORK * reads


def _return_to_best(space: SearchSpace, walker: Walker) -> None:
    walker.prices[:] = walker.best_prices
    walker.value[0] = walker.best_value[0] = assign_purchases(space, walker.prices, walker.held)


def natural_temperature(space: SearchSpace, walker: Walker) -> float:
    return float(bump_size(walker.value[0], int(np.count_nonzero(walker.held >= 0)), len(space.costs)))
