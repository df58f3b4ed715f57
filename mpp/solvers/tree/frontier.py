"""The open nodes of a branch and bound. Stopped at any point, the highest of their bounds is a proven bound."""

import heapq
import itertools
import math
from fractions import Fraction
from typing import Generic, TypeVar

from mpp.solvers.precision import round_down
from mpp.solvers.run import Run

Node = TypeVar("Node")

_MOST_BYTES = 400_000_000
# Nodes within rounding of the incumbent are split further, down to price lists that the evaluator scores exactly.
_MOST_NEAR_TIES = 600
_NEAR_TIES_UP_TO = 30_000  # entries of the market. A larger one gets fewer, in proportion.


class Frontier(Generic[Node]):
    """The best node comes first. Once the nodes take too much memory the newest does, which keeps their number down.

    Every price list must lie in an open node, have been offered to the run, or be covered by a call of `close`.
    """

    def __init__(self, run: Run, source: str, error: float, step: Fraction | None) -> None:
        """`error` is the most by which a node's bound may be too low. The optimum is a multiple of `step`."""
        self._run, self._source, self._error = run, source, error
        self._step = step or run.problem.value_step
        self._serials = itertools.count()
        self._best_first: list[tuple[float, int, Node]] = []
        self._newest: list[tuple[float, Node]] = []
        self._closed = -math.inf
        self._near_ties_left = (
            _MOST_NEAR_TIES * _NEAR_TIES_UP_TO // max(run.problem.market.entry_count, _NEAR_TIES_UP_TO)
        )

    def __len__(self) -> int:
        return len(self._best_first) + len(self._newest)

    @property
    def has_work(self) -> bool:
        """Whether to go on: the run is not finished, or only rounding stands between it and a proof."""
        return bool(self) and (not self._run.finished or (self._run.unsettled and self._near_ties_left > 0))

    @property
    def bound(self) -> float:
        """On the price lists that were not offered."""
        tops = [-negated for negated, _, _ in self._best_first[:1]]
        return max(self._closed, *tops, *(bound for bound, _ in self._newest), -math.inf)

    def push(self, bound: float, node: Node, size: int) -> None:
        """`size` is about how many bytes a node takes."""
        if len(self._best_first) * size > _MOST_BYTES:
            self._newest.append((bound, node))
        else:
            heapq.heappush(self._best_first, (-bound, -next(self._serials), node))

    def pop(self) -> tuple[float, Node]:
        if self._newest:
            bound, node = self._newest.pop()
        else:
            negated, _, node = heapq.heappop(self._best_first)
            bound = -negated
        self._near_ties_left -= self._run.finished or self._exact_cutoff() < bound <= self._near_tie()
        return bound, node

    def close(self, bound: float) -> None:
        """Notes that price lists with this bound were dropped. No call is needed for those at or below `cutoff()`."""
        self._closed = max(self._closed, bound)

    def _exact_cutoff(self) -> float:
        """Price lists with a bound no higher than this are no better than the incumbent."""
        held = self._run.incumbent
        if held is None:
            return -math.inf
        # The optimum is a multiple of the step, though the incumbent need not be.
        next_up = float(round_down(held.value, self._step) + self._step)
        return next_up - self._error - 4 * math.ulp(abs(next_up) + self._error)

    def cutoff(self) -> float:
        """Price lists with a bound no higher than this may be dropped: they are no better, or too little to matter."""
        run, exact = self._run, self._exact_cutoff()
        gives_up = self._near_ties_left <= 0 or run.enough_gap
        lenient = self._near_tie() if gives_up else exact
        if run.enough_gap and run.value > 0:
            lenient = max(lenient, run.value / (1 - run.enough_gap) * (1 - 1e-9) - self._error)
        if lenient > exact:
            self.close(lenient)
        return max(lenient, exact)

    def report(self) -> None:
        """Gives the run the bound as it stands. Call it when no node that was popped is still being worked on."""
        self._run.tighten_rest(self.bound, self._source, error=self._error, step=self._step)

    def _near_tie(self) -> float:
        """A bound up to this may differ from the incumbent's value by rounding alone."""
        run = self._run
        if run.incumbent is None or self._exact_cutoff() >= run.value + self._error:
            return -math.inf
        return run.value + max(run.precision / 4, self._error)
