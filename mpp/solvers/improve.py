"""What follows the start of a run: a search beside the proofs, or a search alone."""

import math

from mpp.problem import HedgedProblem, Problem
from mpp.runtime.arrays import Ints
from mpp.solvers.first_bound import bound_at_once
from mpp.solvers.paper.single_price import best_single_price
from mpp.solvers.plugins import schedule_for, search_for
from mpp.solvers.registry import SINGLE_PRICE
from mpp.solvers.run import Run
from mpp.solvers.schedule import LEAST_TURN, PATIENCE, TURNS, USUAL_SHARE, allowance
from mpp.solvers.selection.scope import not_a_selection

_GRACE = 1 / 128  # of the allowance


def search_and_prove(run: Run) -> None:
    run.details |= {"engine": search_for(run.problem).name, "boxes": 0}
    suggested = None
    if run.unsettled and _may_set_rules_aside(run.problem):
        suggested = _without_rules(run)
        if suggested is None:
            return
    if run.unsettled:
        schedule = schedule_for(run)
        if suggested is not None:
            schedule.search.adopt(suggested)
        while schedule.take_turn():
            pass


def _may_set_rules_aside(problem: Problem) -> bool:
    """A choice among many products is not one at all without the limit on their number."""
    return bool(problem.line) and not isinstance(problem, HedgedProblem) and not_a_selection(problem) is not None


def _without_rules(run: Run) -> Ints | None:
    """Sets the rules on the whole line aside for as long as the best prices without them keep them.

    Returns the prices that broke one, or None if the run ended first. Any bound that it proves holds under the rules.
    Its work does not count against the allowance under the rules.
    """
    free = run.beside(run.problem.with_rules(()), gap=run.limits.gap)
    free.solver, free.enough_gap = run.solver, run.enough_gap
    bound_at_once(free)
    for prices in (run.start.prices if run.start else run.prices, run.prices):
        free.offer(prices)
    if SINGLE_PRICE.scope.accepts(free.problem) and (single := best_single_price(free.problem)) is not None:
        free.offer(single)  # It then starts where a run with no rules would, and so ends where that would.
    schedule, goes_on, is_kept = schedule_for(free), True, True
    while goes_on:
        goes_on = schedule.take_turn()
        run.stage, run.details = free.stage, run.details | free.details
        run.tighten(free.exact_bound, "the bound without the rules", error=0.0)
        is_kept = run.offer(free.prices) > -math.inf
        # A search's first prices may break a rule that its best ones keep.
        goes_on &= is_kept or (
            schedule.work < _GRACE * allowance(run.problem) and free.seconds * TURNS < free.remaining
        )
    run.warnings += free.warnings
    return None if is_kept else free.prices


def search_only(run: Run, share: float) -> None:
    """Searches with this share of the work that a search gets in a default run, or until it has long gained nothing."""
    run.stage, search, gained_at = "searching", search_for(run.problem).begin(run), 0.0
    most = share * allowance(run.problem) * USUAL_SHARE
    while not run.finished and search.work < min(most, PATIENCE * gained_at + most / TURNS**2):
        before = run.value
        search.advance(max(LEAST_TURN, search.work / TURNS))
        gained_at = search.work if run.value > before or run.incumbent is None else gained_at
