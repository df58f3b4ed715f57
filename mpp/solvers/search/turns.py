"""How a search keeps to its turn. A walk is a generator that pauses after each slice of work, and can resume there."""

from collections.abc import Callable, Iterator

from mpp.problem import Problem
from mpp.solvers.run import Run

SLICE = 500_000  # about the most work between two pauses, in nanoseconds
CALL_WORK = 7000  # of a call from Python to a kernel
_EVALUATION_WORK = 20  # for each entry

Slices = Iterator[float]  # Each item is the work done since the last.


def evaluation_work(problem: Problem) -> float:
    """About what the evaluator takes to score one price list."""
    return _EVALUATION_WORK * (CALL_WORK + problem.market.entry_count)


def end_of_turn(run: Run, is_sampled: bool) -> Callable[[], bool]:
    """A large market takes seconds to bound at all, so there a turn takes at most half of the time that is left."""
    kept = run.remaining / 2 if is_sampled else 0.0
    return lambda: run.finished or run.remaining < kept
