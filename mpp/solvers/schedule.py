"""The one loop: a search and the proofs that suit the problem take turns, until the one stopping rule ends the run.

A default run ends when the prices are proven best, when they are within `ENOUGH_GAP` of the bound after a quarter of
its allowance of work, or when the allowance is spent. A run with a gap or a time limit, and `exact`, has no allowance.

Each turn goes to whichever has done the least work, times a handicap. A proof's handicap grows with its distance from
the best bound, and the search's with the work since it last gained, so the effort goes where it pays on this problem.
"""

import math
from dataclasses import replace

from mpp.problem import HedgedProblem, Problem
from mpp.solvers.first_bound import bound_at_once
from mpp.solvers.method import BoundMethod, Proof
from mpp.solvers.plugins import bounds_for, search_for
from mpp.solvers.run import Run

ENOUGH_GAP = 0.005
_ALLOWANCE, _USUAL_SIZE = 14e9, 200_000  # Beyond so many entries x products, it grows as their fourth root.
_LEAST_TURN, _TURNS = 2e6, 8  # A turn is the work so far over `_TURNS`.
_TRIAL_DELAY = 0.25  # A proof begins once the run has done this share of the work of its trial.
_SHARPNESS, _LAGGING = 6, 16.0  # A proof's handicap is its distance over the least to this power, up to the second.
_PATIENCE, _STALE = 3, 4.0  # The search's handicap, once its work is so many times that at its last gain.
_GAIN = 0.01  # of the gap


def allowance(problem: Problem) -> float:
    return _ALLOWANCE * max(1, problem.market.entry_count * problem.size / _USUAL_SIZE) ** 0.25


def search_and_prove(run: Run, exact: bool = False) -> None:
    """Rules on the whole line are set aside for as long as the best prices without them keep them."""
    open_ended = exact or run.limits.time_limit is not None or run.limits.gap is not None
    problem, suggested = run.problem, None
    if not run.unsettled:
        return
    if problem.line and not isinstance(problem, HedgedProblem):
        free = run.beside(replace(problem, line=()), gap=run.limits.gap)
        free.solver, free.enough_gap = run.solver, run.enough_gap
        bound_at_once(free)
        free.offer(run.start.prices if run.start else run.prices)
        schedule, is_kept = _Schedule(free, open_ended), True
        while is_kept and schedule.take_turn():
            run.stage, run.details = free.stage, run.details | free.details
            run.tighten(free.exact_bound, "the bound without the rules", error=0.0)
            is_kept = run.offer(free.prices) > -math.inf or not (schedule.is_settled or free.finished)
        run.warnings += free.warnings
        if run.value >= free.value > -math.inf:
            run.tighten(free.exact_bound, "the bound without the rules", error=0.0)
            return
        suggested = free.prices
    schedule = _Schedule(run, open_ended)
    if suggested is not None:
        schedule.search.adopt(suggested)
    while schedule.take_turn():
        pass


def search_only(run: Run, share: float) -> None:
    """Searches with this share of the work that a search gets in a default run, or until it has long gained nothing."""
    run.stage, search, gained_at = "searching", search_for(run.problem).begin(run), 0.0
    most = share * allowance(run.problem) / _STALE
    while not run.finished and search.work < min(most, _PATIENCE * gained_at + most / _TURNS**2):
        before = run.value
        search.advance(max(_LEAST_TURN, search.work / _TURNS))
        gained_at = search.work if run.value > before or run.incumbent is None else gained_at


class _Schedule:
    def __init__(self, run: Run, open_ended: bool) -> None:
        self._run, self._allowance = run, math.inf if open_ended else allowance(run.problem)
        self.search = search_for(run.problem).begin(run)
        self._waiting: list[BoundMethod] = bounds_for(run.problem)
        self._proofs: dict[str, Proof] = {}
        self._gained_at = 0.0  # the search's work at its last gain

    @property
    def work(self) -> float:
        return self.search.work + sum(proof.work for proof in self._proofs.values())

    @property
    def is_settled(self) -> bool:
        """Whether the search has gone on for a while since its last gain."""
        return self.search.work > _PATIENCE * self._gained_at

    def take_turn(self) -> bool:
        """False once the run has ended."""
        run, work = self._run, self.work
        if work >= self._allowance / 4 and run.incumbent is not None:
            run.enough_gap = max(run.enough_gap, ENOUGH_GAP)
        active = [proof for proof in self._proofs.values() if proof.has_work]
        if work >= self._allowance or not run.unsettled or not (active or (self._waiting and not run.finished)):
            return False
        turn = min(max(_LEAST_TURN, work / _TURNS), self._allowance - work, allowance(run.problem) / 32)
        proof = min(active, key=self._handicapped, default=None)
        due = 0.0 if proof is None else self._handicapped(proof)
        if not run.finished and self.search.work * (_STALE if self.is_settled else 1) <= due:
            self._search(turn)
        elif (
            self._waiting
            and not run.finished
            and (proof is None or work >= _TRIAL_DELAY * self._waiting[0].trial(run.problem))
        ):
            method, run.stage = self._waiting.pop(0), "proving"
            self._proofs[method.name] = method.begin(run, self.search.adopt)
            self._proofs[method.name].advance(min(max(turn, method.trial(run.problem)), self._allowance - work))
        elif proof is not None:
            run.stage = "proving"
            proof.advance(turn)
        if self._proofs:
            run.details["engine"] = min(self._proofs, key=lambda name: self._proofs[name].bound)
        return True

    def _search(self, work: float) -> None:
        run = self._run
        run.stage, before = "searching", run.gap
        self.search.advance(work)
        if run.gap < before * (1 - _GAIN) or run.incumbent is None:
            self._gained_at = self.search.work

    def _handicapped(self, proof: Proof) -> float:
        run = self._run
        if run.incumbent is None or run.upper_bound <= run.value:
            return proof.work
        ratio = (proof.bound - run.value) / (run.upper_bound - run.value)
        return proof.work * min(max(ratio, 1), _LAGGING ** (1 / _SHARPNESS)) ** _SHARPNESS
