"""One attempt at a problem: when to stop, and the best prices and bound so far."""

import math
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from mpp import clock
from mpp.arrays import Ints
from mpp.problem import Problem
from mpp.terms import Limits
from mpp.threads import usable_cores

# Sums of floats are trusted to this relative error, and no further.
ROUNDING = 1e-12


@dataclass(frozen=True)
class Outcome:
    """What an algorithm returns: prices, and what it proved. It never states its own revenue."""

    prices: Ints
    upper_bound: float = math.inf  # in units x weight, with any solver tolerance already added
    optimal: bool = False
    guarantee: float | None = None
    guarantee_note: str | None = None  # why there is no guarantee, or a different one than the paper's
    warnings: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)  # JSON-ready, amounts in currency units


class Incumbent(NamedTuple):
    prices: Ints
    value: float


class Run:
    """Stages report here as they go, so another thread can show progress or stop the run and keep its best."""

    def __init__(self, problem: Problem, limits: Limits | None = None, spent: float = 0.0) -> None:
        """`spent` is time already used, in reading for one, that counts toward the limit and the reported seconds."""
        self.problem = problem
        self.limits = limits or Limits()
        self.threads = min(self.limits.threads or usable_cores(), 256)
        self.solver = "solve"
        self.stage = "starting"
        self.incumbent: Incumbent | None = None
        self.upper_bound = math.inf
        self.start: Outcome | None = None  # from the paper's algorithm
        self.base_value: float | None = None
        self.single_value: float | None = None  # of the best single price
        self.warnings: list[str] = []
        self.details: dict[str, Any] = {}
        self.stop_flag = np.zeros(1, np.int64)  # for kernels to poll; set by `interrupt`
        self._began = time.monotonic() - spent
        self._deadline = clock.now() - spent + (self.limits.time_limit or math.inf)
        self._lock = threading.Lock()

    def rng(self, *stream: int) -> np.random.Generator:
        return np.random.default_rng([self.limits.seed, *stream])

    def interrupt(self) -> None:
        self.stop_flag[0] = 1

    @property
    def interrupted(self) -> bool:
        return bool(self.stop_flag[0])

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    @property
    def remaining(self) -> float:
        """Seconds to the time limit: infinity without one, 0 once interrupted."""
        return 0.0 if self.interrupted else max(0.0, self._deadline - clock.now())

    @property
    def expired(self) -> bool:
        return self.remaining == 0

    @property
    def value(self) -> float:
        return self.incumbent.value if self.incumbent else -math.inf

    @property
    def prices(self) -> Ints:
        return self.incumbent.prices if self.incumbent else self.problem.allowed.highs

    @property
    def proven(self) -> bool:
        return self.incumbent is not None and reaches(self.value, self.upper_bound)

    @property
    def gap(self) -> float:
        if self.incumbent is None or self.upper_bound == math.inf:
            return 1.0
        return 0.0 if self.proven else relative_gap(self.value, self.upper_bound)

    @property
    def finished(self) -> bool:
        """Out of time, or as close to the bound as was asked."""
        return self.expired or self.gap <= (self.limits.gap or 0)

    def offer(self, prices: Ints, *, ties_win: bool = False) -> float:
        """Scores a price list with the evaluator, keeps it if it is the best so far, and returns its value."""
        if not self.problem.admits(prices):
            raise AssertionError(f"stage {self.stage!r} offered prices that break the rules: {prices}")
        held = self.incumbent
        if held and np.array_equal(prices, held.prices):
            return held.value
        value = self.problem.value(prices)
        with self._lock:
            if value > self.value or (ties_win and value == self.value):
                self.incumbent = Incumbent(prices.astype(np.int64), value)
        return value

    def tighten(self, bound: float) -> None:
        """Records a proven upper bound on the optimum."""
        bound = round_down(bound, self.problem.granule)
        with self._lock:
            self.upper_bound = min(self.upper_bound, bound)

    def accept(self, outcome: Outcome) -> float:
        """Takes in all that an algorithm found, and returns the value of its prices."""
        value = self.offer(outcome.prices)
        self.tighten(value if outcome.optimal else outcome.upper_bound)
        self.warnings += outcome.warnings
        self.details |= outcome.details
        return value


def reaches(value: float, bound: float) -> bool:
    return bound <= value + abs(value) * ROUNDING


def relative_gap(value: float, bound: float) -> float:
    """(bound - value) / bound. Price rules can force a loss, and then the larger size of the two is the base."""
    return 0.0 if bound == value else (bound - value) / max(abs(bound), abs(value))


def round_down(bound: float, granule: float) -> float:
    """The highest multiple of the granule that a bound, give or take its rounding error, leaves possible."""
    if not math.isfinite(bound) or granule <= 4 * ROUNDING * abs(bound):
        return bound
    return math.floor((bound + abs(bound) * ROUNDING) / granule + 1e-9) * granule
