"""HiGHS in this process: linear programs solved again and again as their limits change, and whole MILPs.

It runs on a thread of its own, for two reasons. It fixes its thread count for each thread that calls it. And some of
its phases never poll for an interrupt, so the caller must be able to walk away.
"""

import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, NamedTuple, TypeVar

import highspy
import numpy as np

from mpp.errors import MppError
from mpp.runtime.arrays import Floats, Ints
from mpp.solvers.milp.program import LinearProgram
from mpp.solvers.run import Run

POLL_SECONDS = 0.05
_INTERIOR_POINT_FROM = 30_000  # nonzeros, from which it beats the simplex method on a first solve
_RAY_LENGTH = 1e13  # magnitudes. This far along a proof of infeasibility, the bound is below any value.

_Answer = TypeVar("_Answer")


class Vertex(NamedTuple):
    """Where a solve ended. Nothing here is trusted: the duals are only ever used to compute a bound afresh."""

    values: Floats | None  # None unless it ended at an optimum
    duals: Floats
    basis: Any
    iterations: int


class _Session:
    """A program loaded into HiGHS. Each solve has a thread that ends with it, so there is nothing to close."""

    def __init__(self, program: LinearProgram, run: Run, integers: bool) -> None:
        self._program, self._run = program, run
        # The dual simplex method stops at a cutoff only when it minimises.
        self._highs = highs = load(program, -program.scale, integers)
        self._closed = closed = threading.Event()
        for poll in (highs.cbSimplexInterrupt, highs.cbIpmInterrupt, highs.cbMipInterrupt):
            poll.subscribe(lambda event: event.interrupt(closed.is_set()))

    def _await(self, work: Callable[[], _Answer]) -> _Answer | None:
        """None if the run expires first. The session is then spent."""
        if self._run.expired:
            return None
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + self._run.remaining + POLL_SECONDS)
        thread = ThreadPoolExecutor(1, thread_name_prefix="highs")
        working = thread.submit(work)
        thread.shutdown(wait=False)
        try:
            while not wait([working], POLL_SECONDS).done:
                if self._run.expired:
                    return None
            return working.result()
        finally:
            if not working.done():
                self._closed.set()


class LinearSolver(_Session):
    """A program without its integrality."""

    def __init__(self, program: LinearProgram, run: Run) -> None:
        super().__init__(program, run, integers=False)
        if len(program.columns) >= _INTERIOR_POINT_FROM:
            self._highs.setOptionValue("solver", "ipm")

    def limit_columns(self, columns: Ints, lows: Floats, highs: Floats) -> None:
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), lows, highs)

    def limit_rows(self, rows: Ints, lows: Floats, highs: Floats) -> None:
        self._highs.changeRowsBounds(len(rows), rows.astype(np.int32), lows, highs)

    def solve(self, cutoff: float = -math.inf, basis: Any = None) -> Vertex | None:
        """It may stop once the bound is below the cutoff. None if the run expires first."""
        return self._await(lambda: self._solve(cutoff, basis))

    def _solve(self, cutoff: float, basis: Any) -> Vertex:
        highs, scale, magnitude = self._highs, self._program.scale, self._program.magnitude
        # With the margin, a bound is still below the cutoff when it is computed afresh.
        highs.setOptionValue("objective_bound", -(cutoff - self._program.margin) * scale)
        if basis is not None:
            highs.setBasis(basis)
        highs.run()
        highs.setOptionValue("solver", "simplex")
        status, solution = highs.getModelStatus(), highs.getSolution()
        iterations = max(0, highs.getInfo().simplex_iteration_count)
        duals = -np.array(solution.row_dual) / scale if solution.dual_valid else np.zeros(highs.getNumRow())
        if status == highspy.HighsModelStatus.kOptimal:
            return Vertex(np.array(solution.col_value), duals, highs.getBasis(), iterations)
        if status == highspy.HighsModelStatus.kInfeasible:
            _, found, ray = highs.getDualRay()
            if found and np.any(ray):
                duals = -np.array(ray) / np.abs(ray).max() * magnitude * _RAY_LENGTH
        return Vertex(None, duals, None, iterations)


class BranchAndCut(_Session):
    """HiGHS's own MILP solver. Its bounds cannot be checked, so each gets the program's margin:

    value <= max(its dual bound, its best objective + the gap at which it drops a node) + margin.
    """

    def __init__(self, program: LinearProgram, run: Run, prices: Callable[[Floats], Ints]) -> None:
        super().__init__(program, run, integers=True)
        self._prices = prices
        self._gap = max(0.9 * float(run.problem.value_step) - 2 * program.margin, program.margin / 10)
        self._highs.setOptionValue("mip_rel_gap", 0.0)
        self._highs.setOptionValue("mip_abs_gap", self._gap * program.scale)
        self._highs.cbMipImprovingSolution.subscribe(lambda event: self._offer(event.data_out.mip_solution))
        self._highs.cbMipInterrupt.subscribe(
            lambda event: self.report(event.data_out.mip_dual_bound, event.data_out.mip_primal_bound)
        )

    def solve(self, start: Floats) -> None:
        """Reports to the run as it goes. `start` holds a good solution, of which only the integer columns are read."""
        # Given only some integer columns, HiGHS finds the rest by a MILP of its own, and calls back with that one's
        # bounds, which hold only for solutions that extend the start (HiGHS issue 1808). Given all, it solves an LP.
        highs, integers = self._highs, np.flatnonzero(self._program.integer).astype(np.int32)
        whole = np.clip(np.rint(np.nan_to_num(start)), self._program.lows, self._program.highs)
        highs.setSolution(len(integers), integers, whole[integers])
        if self._await(highs.run) is not None and highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            self._offer(highs.getSolution().col_value)
            self.report(highs.getInfo().mip_dual_bound, highs.getInfo().objective_function_value)

    def _offer(self, values: Floats) -> None:
        if not self._closed.is_set():
            self._run.offer(self._prices(np.array(values)))

    def report(self, dual_bound: float, primal_bound: float) -> None:
        """Takes HiGHS's two bounds, which are scaled and negated."""
        run, program = self._run, self._program
        bound = max(-dual_bound / program.scale, -primal_bound / program.scale + self._gap) + program.margin
        if math.isfinite(dual_bound) and not self._closed.is_set():
            run.tighten(bound, "HiGHS")
        if run.finished:
            self._closed.set()


def load(program: LinearProgram, factor: float, integers: bool = True) -> Any:
    """A quiet one-thread HiGHS that holds the program, its objective times the factor: minimised if negative."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    sense = highspy.ObjSense.kMaximize if factor > 0 else highspy.ObjSense.kMinimize
    shape = len(program.objective), len(program.row_lows), len(program.columns)
    limits = program.lows, program.highs, program.row_lows, program.row_highs
    matrix = program.starts.astype(np.int32), program.columns, program.coefficients
    kinds = (program.integer & integers).astype(np.int32)
    layout = int(highspy.MatrixFormat.kRowwise)
    status = highs.passModel(*shape, layout, int(sense), 0.0, factor * program.objective, *limits, *matrix, kinds)
    if status == highspy.HighsStatus.kError:
        raise MppError("HiGHS refused the model: its amounts or weights span too many digits. Round them.")
    return highs
