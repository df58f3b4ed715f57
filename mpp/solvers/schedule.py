"""The one loop: a search and the proofs that suit the problem take turns, until the one stopping rule ends the run.

A default run ends when the prices are proven best, when its allowance of work is spent, or, after a sixth of that, as
soon as the gap is within `ENOUGH_GAP` or has all but stopped closing. A run with a gap or a time limit, and `exact`,
ends only at that gap, that time or a proof. Any run ends once no proof can go on, unless the bound is weak: the search
then goes on to the time limit, or else until it has long gained nothing.

Each turn goes to whichever has done the least work, times a handicap. A proof's handicap grows with its distance from
the best bound, and the search's with the work since it last gained, so the effort goes where it pays on this problem.
"""

import math
from collections.abc import Sequence

import numpy as np

from mpp.problem import Problem
from mpp.problem.candidates import has_weak_bound
from mpp.solvers.method import BoundMethod, Proof, SearchMethod
from mpp.solvers.run import Run

ENOUGH_GAP = 0.005
_LEAST_PROGRESS = 0.05  # A gap has all but stopped closing if doubling the work would take less than this off it.
_ALLOWANCE, _USUAL_SIZE = 26e9, 20_000_000  # Beyond so many entries x products, it grows as their fourth root.
USUAL_SHARE = 1 / 6  # of the allowance
LEAST_TURN, TURNS = 2e6, 8  # A turn is the work so far over `TURNS`.
_TRIAL_DELAY = 0.25  # A proof begins once the run has done this share of the work of its trial.
_SHARPNESS, _LAGGING = 6, 32.0  # A proof's handicap is its distance over the least to this power, up to the second.
PATIENCE = 3  # The search has a handicap once its work is so many times that at its last gain.
_STALE = (3.0, 8.0)  # That handicap, before and after it has done half the usual work.
_GAIN = 0.01  # of the gap


def allowance(problem: Problem) -> float:
    return _ALLOWANCE * max(1, problem.market.entry_count * problem.size / _USUAL_SIZE) ** 0.25


class _Entrant:
    """A proof, with the course that its bound has taken."""

    def __init__(self, name: str, proof: Proof) -> None:
        self.name, self.proof = name, proof
        self._course: list[tuple[float, float]] = []  # its work and its bound, turn by turn

    def advance(self, work: float) -> None:
        self.proof.advance(work)
        self._course.append((self.proof.work, self.proof.bound))

    @property
    def has_trend(self) -> bool:
        return len(self._course) > 1

    def expected_distance(self, value: float, work: float) -> float:
        """From its bound to a value after so much work, if that goes on falling as a power of the work."""
        done, bound = self._course[-1]
        then, before = next((each for each in reversed(self._course) if each[0] <= done / 2), self._course[0])
        if not -math.inf < value < bound < before < math.inf or not 0 < then < done:
            return bound - value
        power = math.log((before - value) / (bound - value)) / math.log(done / then)
        return (bound - value) * (done / work) ** power


class Schedule:
    def __init__(self, run: Run, search: SearchMethod, bounds: Sequence[BoundMethod]) -> None:
        self._run, self._allowance = run, math.inf if run.is_open_ended else allowance(run.problem)
        self.search = search.begin(run)
        self._waiting = list(bounds)
        self._entrants: list[_Entrant] = []
        self._first_bound = run.exact_bound
        self._searched = self._gained_at = 0.0  # the work of the search's own turns, and that at its last gain
        self._improved_at = 0.0  # likewise, at its last gain of any size

    @property
    def work(self) -> float:
        return self.search.work + sum(entrant.proof.work for entrant in self._entrants)

    @property
    def _active(self) -> list[_Entrant]:
        return [entrant for entrant in self._entrants if entrant.proof.has_work]

    def take_turn(self) -> bool:
        """False once the run has ended."""
        run, work, left = self._run, self.work, self._allowance - self.work
        is_late = work >= self._allowance * USUAL_SHARE
        if is_late:
            run.enough_gap = max(run.enough_gap, ENOUGH_GAP)
        (due, entrant), waiting = self._next_entrant(), self._next_waiting()
        if entrant is None and waiting is None:
            is_worthwhile = self._search_goes_on_alone()
        else:
            is_worthwhile = waiting is not None or not (is_late and self._has_stalled())
        if left <= 0 or not run.unsettled or not is_worthwhile:
            return False
        turn = min(max(LEAST_TURN, work / TURNS), left, allowance(run.problem) / TURNS**2)
        if not run.finished and self._searched * self._search_handicap() <= due:
            self._search(turn)
            return True
        run.stage, bound = "proving", run.exact_bound
        if waiting and (entrant is None or work >= _TRIAL_DELAY * waiting.trial(run.problem)):
            entrant = _Entrant(waiting.name, self._waiting.pop(0).begin(run, self.search.adopt))
            self._entrants.append(entrant)
            while entrant.proof.has_work and entrant.proof.work < min(waiting.trial(run.problem), left):
                entrant.advance(waiting.trial(run.problem) / TURNS)
        assert entrant is not None
        entrant.advance(turn)
        if run.exact_bound < bound:
            run.details["engine"] = entrant.name
        return True

    def _search_goes_on_alone(self) -> bool:
        """A proof that has gone through every price list leaves nothing to find, whatever gap its rounding leaves."""
        run = self._run
        if run.finished or not has_weak_bound(run.problem):
            return False
        is_early = self.work < allowance(run.problem) * USUAL_SHARE
        return run.limits.time_limit is not None or is_early or self._searched <= PATIENCE * self._improved_at

    def _next_waiting(self) -> BoundMethod | None:
        """The next bound to begin. Beside another, it begins only if the run is likely to outlast its trial."""
        run = self._run
        if not self._waiting or (run.finished and self._entrants):
            return None
        trial = self._waiting[0].trial(run.problem)
        distances = (each.expected_distance(run.value, each.proof.work + trial) for each in self._active)
        is_in_reach = min(distances, default=math.inf) <= ENOUGH_GAP * run.upper_bound or run.gap <= ENOUGH_GAP
        ahead = self._allowance * (USUAL_SHARE if is_in_reach else 1) - self.work
        return None if self._active and trial > ahead else self._waiting[0]

    def _has_stalled(self) -> bool:
        """Whether the search has long gained nothing, and no proof would gain much from as much work again.

        A proof's progress does not show until it passes the bound that the run began with.
        """
        run = self._run
        if run.incumbent is None or self._search_handicap() < _STALE[1] or run.exact_bound == self._first_bound:
            return False
        wanted = (1 - _LEAST_PROGRESS) * (run.upper_bound - run.value)
        return all(
            each.has_trend and each.expected_distance(run.value, each.proof.work + self.work) > wanted
            for each in self._active
        )

    def _search_handicap(self) -> float:
        if self._searched <= PATIENCE * self._gained_at:
            return 1.0
        return _STALE[self._searched > allowance(self._run.problem) * USUAL_SHARE / 2]

    def _search(self, work: float) -> None:
        run = self._run
        run.stage, before, value, done = "searching", run.gap, run.value, self.search.work
        self.search.advance(work)
        self._searched += self.search.work - done
        if run.value > value:
            self._improved_at = self._searched
        if run.gap < before * (1 - _GAIN) or run.incumbent is None:
            self._gained_at = self._searched

    def _next_entrant(self) -> tuple[float, _Entrant | None]:
        """The proof with the least work times its handicap, and that product."""
        run, active = self._run, self._active
        dues = [entrant.proof.work for entrant in active]
        if active and -math.inf < run.value < run.upper_bound:
            distances = [entrant.expected_distance(run.value, max(dues)) for entrant in active]
            least = max(min(*distances, run.upper_bound - run.value), run.precision, 1e-300)
            ratios = np.clip(np.array(distances) / least, 1, _LAGGING ** (1 / _SHARPNESS))
            dues = (dues * ratios**_SHARPNESS).tolist()
        return min(
            zip(dues, active, strict=True), key=lambda each: each[0], default=(0.0 if self._waiting else math.inf, None)
        )
