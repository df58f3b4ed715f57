"""One attempt at a problem: when to stop, and the best prices and bound so far."""

import math
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mpp.problem import Problem
from mpp.runtime import clock
from mpp.runtime.arrays import Ints
from mpp.runtime.threads import usable_cores
from mpp.solvers.precision import gross_amount, relative_error, relative_gap, round_down
from mpp.terms import Limits

FALSE_BOUND = "gave a bound that a known price list beats"  # in the warning about a source that was discarded
_NEAR_ENOUGH = 64  # times the rounding error: a gap that floats cannot be asked to close


@dataclass(frozen=True)
class Outcome:
    """What an algorithm returns: prices, and what it proved. It never states its own revenue."""

    prices: Ints
    upper_bound: float = math.inf  # in units x weight, with any solver tolerance already added
    optimal: bool = False  # as far as its sums of floats can tell
    guarantee: float | None = None
    guarantee_note: str | None = None  # why there is no guarantee, or a different one than the paper's
    warnings: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)  # JSON-ready, amounts in currency units


class Incumbent(NamedTuple):
    prices: Ints
    value: Fraction


class Run:
    """Stages report here as they go, so another thread can show progress or stop the run and keep its best.

    Each bound is kept under the name of its source. A bound below a known value shows that its source is at fault, so
    all that the source said, or goes on to say, is discarded.
    """

    def __init__(self, problem: Problem, limits: Limits | None = None, spent: float = 0.0) -> None:
        """`spent` is time already used, in reading for one, that counts toward the limit and the reported seconds."""
        self.problem = problem
        self.limits = limits or Limits()
        self.threads = min(self.limits.threads or usable_cores(), 256)
        self.enough_gap = self.limits.gap or 0.0  # at which the run is finished. The schedule may widen it.
        self.solver = "solve"
        self.stage = "starting"
        self.incumbent: Incumbent | None = None
        self.exact_bound: Fraction | float = math.inf  # minus infinity once it is proven that no price list fits
        self.discarded: set[str] = set()
        self.start: Outcome | None = None  # from the paper's algorithm
        self.base_value: float | None = None
        self.single_value: float | None = None  # of the best single price
        self.ties: dict[int, Ints] = {}  # by position: other prices that earn as much as the incumbent's
        self.warnings: list[str] = []
        self.details: dict[str, Any] = {}
        self.stop_flag = np.zeros(1, np.int64)  # for kernels to poll; set by `interrupt`
        self._bounds: dict[str, Fraction | float] = {}
        self._began = time.monotonic() - spent
        self._deadline = clock.now() - spent + (self.limits.time_limit or math.inf)
        self._lock = threading.Lock()

    def beside(self, problem: Problem, share: float = 1.0, gap: float | None = None) -> "Run":
        """A run on another problem that stops with this one, or once it has used this share of the time left."""
        time_limit = None if self.limits.time_limit is None else max(self.remaining * share, 1e-9)
        run = Run(problem, Limits(time_limit, gap, self.limits.seed, self.threads))
        run.stop_flag = self.stop_flag
        return run

    @property
    def is_open_ended(self) -> bool:
        """Whether only a proof, the gap that was asked for or the time limit ends it."""
        return self.solver == "exact" or self.limits.gap is not None or self.limits.time_limit is not None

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
        return float(self.incumbent.value) if self.incumbent else -math.inf

    @property
    def prices(self) -> Ints:
        """With no incumbent yet, an admitted price list that may break a rule on the whole line."""
        return self.incumbent.prices if self.incumbent else self.problem.allowed.highs

    @property
    def upper_bound(self) -> float:
        return float(self.exact_bound)

    @property
    def proven(self) -> bool:
        """Whether the incumbent is optimal, to the last digit."""
        return self.incumbent is not None and self.exact_bound == self.incumbent.value

    @property
    def infeasible(self) -> bool:
        return self.exact_bound == -math.inf

    @property
    def gap(self) -> float:
        if self.incumbent is None or self.exact_bound == math.inf:
            return 1.0
        return relative_gap(self.value, self.upper_bound)

    @property
    def precision(self) -> float:
        """A bound that is this close to the value cannot be told from it in floats."""
        return _NEAR_ENOUGH * self.rounding_error(self.value if self.incumbent else 0.0)

    @property
    def finished(self) -> bool:
        """Out of time, or as close to the bound as was asked or as floats can tell."""
        if self.expired or self.infeasible:
            return True
        return self.gap <= self.enough_gap or self.upper_bound - self.value <= self.precision

    @property
    def unsettled(self) -> bool:
        """Whether there is work left, if only to settle in exact arithmetic a gap that floats cannot see."""
        return not (self.expired or self.infeasible or self.proven) and not (self.finished and self.enough_gap)

    def standing(self) -> tuple[Incumbent | None, Fraction | float]:
        """The incumbent and the bound at one moment, for a thread that reads them while the run goes on."""
        with self._lock:
            return self.incumbent, self.exact_bound

    def rounding_error(self, total: float) -> float:
        """How far a plain float sum over the consumers that came to this total may be off."""
        return relative_error(self.problem) * max(abs(total), self._gross)

    def offer(self, prices: Ints, *, ties_win: bool = False) -> float:
        """Scores a price list with the evaluator, keeps it if it is the best so far, and returns its value.

        One that breaks a rule on the whole line is worth minus infinity.
        """
        if not self.problem.admits(prices):
            raise AssertionError(f"stage {self.stage!r} offered prices that break the rules: {prices}")
        held = self.incumbent
        if held and np.array_equal(prices, held.prices):
            return float(held.value)
        if self.problem.broken_rules(prices):
            return -math.inf
        value = self.problem.exact_value(prices)
        with self._lock:
            if self.incumbent is None or value > self.incumbent.value or (ties_win and value == self.incumbent.value):
                self._discard_bounds_below(value)
                self.incumbent = Incumbent(prices.astype(np.int64), value)
        return float(value)

    def tighten(
        self, bound: float | Fraction, source: str, *, error: float | None = None, step: Fraction | None = None
    ) -> None:
        """Records that no price list earns more than `bound`, give or take `error`: by default, a float sum's.

        `step` is a number of which the optimum is a multiple, where the source knows a coarser one than the problem.
        """
        self._record(self._safe(bound, error, step), source)

    def tighten_rest(
        self, bound: float, source: str, *, error: float | None = None, step: Fraction | None = None
    ) -> None:
        """As `tighten`, for a bound on only the price lists that were not offered. Minus infinity if none is left."""
        held, rest = self.incumbent, self._safe(bound, error, step)
        self._record(max(rest, held.value) if held else rest, source)

    def accept(self, outcome: Outcome, source: str) -> float:
        """Takes in all that an algorithm found, and returns the value of its prices."""
        value = self.offer(outcome.prices)
        if outcome.optimal:
            self.tighten(value, source, error=0.0 if self._sums_are_exact else None)
        else:
            self.tighten(outcome.upper_bound, source)
        self.warnings += outcome.warnings
        self.details |= outcome.details
        return value

    @cached_property
    def _gross(self) -> float:
        return gross_amount(self.problem)

    @property
    def _sums_are_exact(self) -> bool:
        """Whole numbers below 2^53 add up without rounding."""
        step = self.problem.quantity_step
        return step > 0 and step.denominator == 1 and self._gross < 2.0**51

    def _safe(self, bound: float | Fraction, error: float | None, step: Fraction | None) -> Fraction | float:
        if not math.isfinite(bound):
            return math.inf if math.isnan(bound) else bound
        margin = self.rounding_error(float(bound)) if error is None else error
        return round_down(Fraction(bound) + Fraction(margin), step or self.problem.value_step)

    def _record(self, bound: Fraction | float, source: str) -> None:
        with self._lock:
            if source not in self.discarded:
                self._bounds[source] = min(bound, self._bounds.get(source, math.inf))
                self._discard_bounds_below(self.incumbent.value if self.incumbent else -math.inf)

    def _discard_bounds_below(self, value: Fraction | float) -> None:
        for source in [source for source, bound in self._bounds.items() if bound < value]:
            del self._bounds[source]
            self.discarded.add(source)
            self.warnings.append(f"{source[:1].upper()}{source[1:]} {FALSE_BOUND}, so none of its bounds is used.")
        self.exact_bound = min(self._bounds.values(), default=math.inf)
