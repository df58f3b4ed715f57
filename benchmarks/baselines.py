"""What a user would otherwise pick: the plain MILP on HiGHS, and SciPy's differential evolution.

Both get one thread, the same preprocessed consumers as mpp, and a process of their own that is killed if it overruns.
Their clocks start once the file is read and the libraries are loaded, and their prices are scored by mpp's evaluator.
"""

import multiprocessing
import time
from collections.abc import Callable
from functools import cache
from multiprocessing.connection import Connection
from typing import NamedTuple

import highspy
import numpy as np
from scipy.optimize import differential_evolution

from benchmarks.measure import Instance
from mpp.errors import TooLargeError
from mpp.problem import Problem
from mpp.runtime.arrays import Floats, Ints, row_of_entries
from mpp.solvers.milp.formulate import undercut_stages
from mpp.solvers.milp.gain_model import GainModel, fits_price_columns
from mpp.solvers.milp.highs import load
from mpp.solvers.milp.level_model import LevelModel
from mpp.solvers.milp.levels import needed_levels
from mpp.solvers.milp.scope import has_gain, require_at_most

Tell = Callable[[Ints], None]

_MOST_PURCHASE_VARIABLES = 2_000_000  # Beyond this HiGHS needs gigabytes and does not get through its presolve.
_BLOCK_CELLS = 100_000  # price lists x consumers scored at once, which keeps the arrays in the cache


class Attempt(NamedTuple):
    value: float | None  # in the problem's units; None if it found no prices
    found_after: float
    seconds: float
    ending: str  # "proven", "time limit", "too large" or "failed"


def plain_milp(problem: Problem, seconds: float, tell: Tell) -> str:
    """Binaries "price of i is at most level l", and a purchase variable for each consumer, product and level; under
    gain, the usual envy-free model. HiGHS runs with its default settings and no start, until the proof is complete.
    """
    began = time.perf_counter()
    try:
        model = _plain_model(problem)
    except TooLargeError:
        return "too large"
    highspy.Highs.resetGlobalScheduler(True)  # An earlier solve would have fixed the thread count.
    highs = load(model.program, 1)
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.setOptionValue("mip_abs_gap", 0.99 * float(problem.value_step))
    highs.setOptionValue("time_limit", max(0.0, seconds - (time.perf_counter() - began)))
    highs.cbMipImprovingSolution.subscribe(lambda event: tell(model.prices(np.array(event.data_out.mip_solution))))
    highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return "time limit" if highs.getModelStatus() == highspy.HighsModelStatus.kTimeLimit else "failed"
    tell(model.prices(np.array(highs.getSolution().col_value)))
    return "proven"


def _plain_model(problem: Problem) -> LevelModel | GainModel:
    """The textbook model, with nothing merged, dropped or added."""
    if fits_price_columns(problem):
        return GainModel(problem, problem.demand, comparing=False)
    levels = needed_levels(problem, problem.demand, undercuts=undercut_stages(problem)[-1])
    model = LevelModel(problem, problem.demand, levels)
    require_at_most(model.option_count, _MOST_PURCHASE_VARIABLES, "purchase variables")
    return model


def evolution(problem: Problem, seconds: float, tell: Tell) -> str:
    """SciPy's default strategy and population, started afresh whenever it converges. A candidate is sorted to fit
    the ladder and, except under gain, each price is raised to the next budget, so that no trial is wasted.
    """
    deadline, revenues, best = time.perf_counter() + seconds, revenue_function(problem), -np.inf
    demand, is_gain = problem.demand, has_gain(problem)
    own = [demand.caps[demand.items == i] for i in range(problem.size)]
    ranges = [
        (caps.min(), caps.max() + problem.tick) if len(caps) else (problem.tick, 2 * problem.tick) for caps in own
    ]
    steps = [] if is_gain else needed_levels(problem, demand).lists()

    def loss(candidates: Floats) -> Floats:
        nonlocal best
        if time.perf_counter() > deadline:
            raise TimeoutError
        prices = np.rint(candidates / problem.tick).astype(np.int64) * problem.tick
        if problem.model.has_ladder:
            prices = np.sort(prices, axis=0)[::-1]
        for i, levels in enumerate(steps):
            prices[i] = levels[np.searchsorted(levels[:-1], prices[i])]
        if problem.model.has_ladder:
            prices = np.minimum.accumulate(prices)
        values = revenues(prices)
        if values.max() > best:
            best = values.max()
            tell(prices[:, values.argmax()])
        return -values

    rng = np.random.default_rng(0)
    try:
        while True:
            differential_evolution(
                loss, ranges, maxiter=10**9, tol=1e-6, seed=rng, polish=False, vectorized=True, updating="deferred"
            )
    except TimeoutError:
        return "time limit"


def revenue_function(problem: Problem) -> Callable[[Ints], Floats]:
    """Scores a products x candidates table of prices, a step for each place in the consumers' lists."""
    demand = problem.demand
    demand = demand.take(order := np.argsort(-np.diff(demand.starts), kind="stable"), demand.weights[order])
    places = np.arange(len(demand.items)) - demand.starts[row_of_entries(demand.starts)]
    # With the longest lists first, the consumers who have a given place are a leading slice.
    columns = [
        (demand.items[at], demand.floors[at], demand.caps[at], demand.appeals[at])
        for at in (places == place for place in range(places.max(initial=-1) + 1))
    ]

    def block(prices: Ints) -> Floats:
        paid = np.zeros((len(prices), len(demand.weights)), np.int64)
        best = np.full(paid.shape, np.iinfo(np.int64).min)
        for items, floors, caps, appeals in columns:
            offers, hers = prices[:, items], np.s_[:, : len(items)]
            liking = appeals + offers if demand.slope > 0 else appeals - offers
            wins = (offers <= caps) & (offers >= floors) & (liking > best[hers])
            best[hers], paid[hers] = np.where(wins, liking, best[hers]), np.where(wins, offers, paid[hers])
        return np.einsum("cj,j->c", paid, demand.weights)

    def revenues(prices: Ints) -> Floats:
        step = max(1, _BLOCK_CELLS // len(demand.weights))
        return np.concatenate([block(prices[:, at : at + step].T) for at in range(0, prices.shape[1], step)])

    return revenues


@cache
def attempt(baseline: Callable[[Problem, float, Tell], str], instance: Instance, seconds: float) -> Attempt:
    """What the baseline has found within so many seconds."""
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    worker = context.Process(target=_work, args=(baseline, instance, seconds, sender), daemon=True)
    worker.start()
    sender.close()
    found, spent, ending = [], seconds, "time limit"
    try:
        receiver.recv()
        deadline = time.perf_counter() + seconds
        while receiver.poll(max(0, deadline - time.perf_counter())):
            after, news = receiver.recv()
            if isinstance(news, str):
                spent, ending = after, news
                break
            found.append((after, news))
    except EOFError:
        ending = "failed"
    finally:
        worker.kill()
        worker.join()
    problem = instance.problem()
    scored = [(problem.value(prices), -after) for after, prices in found]
    return Attempt(max(scored)[0], -max(scored)[1], spent, ending) if scored else Attempt(None, spent, spent, ending)


def _work(
    baseline: Callable[[Problem, float, Tell], str], instance: Instance, seconds: float, pipe: Connection
) -> None:
    problem = instance.problem()
    pipe.send(len(problem.demand.items))  # ready
    began = time.perf_counter()
    ending = baseline(problem, seconds, lambda prices: pipe.send((time.perf_counter() - began, prices)))
    pipe.send((time.perf_counter() - began, ending))
