"""How a search keeps to its turn. A walk is a generator that pauses after each slice of work, and can resume there."""

from collections.abc import Callable, Iterator

from mpp.solvers.run import Run

SLICE = 500_000  # about the most work between two pauses, in nanoseconds

Slices = Iterator[float]  # Each item is the work done since the last.


def end_of_turn(run: Run, is_sampled: bool) -> Callable[[], bool]:
    """A large market takes seconds to bound at all, so there a turn takes at most half of the time that is left."""
    kept = run.remaining / 2 if is_sampled else 0.0
    return lambda: run.finished or run.remaining < kept
