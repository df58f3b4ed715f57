"""Sets what mpp finds and claims for a line against the list of all lines."""

import math
import traceback
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from fractions import Fraction
from functools import cache
from typing import Any
from unittest.mock import patch

import numpy as np

import mpp
from mpp.analysis.compared_models import compared_problems
from mpp.errors import NoPricesError
from mpp.market.money import MICRO, WITHDRAWN
from mpp.problem import HedgedProblem, Problem, candidates
from mpp.solvers.first_bound import bound_at_once
from mpp.solvers.plugins import BOUNDS
from mpp.solvers.run import FALSE_BOUND, Run
from mpp.terms import Limits, Terms
from soak.case import Keywords, Prices
from soak.findings import ALONE, Findings
from soak.selection.draws import MOST_LINES, Drawn, draw

# From the second best line a bound prunes the most, and must still keep the best.
STARTS = _NO_LINE, _POOR_LINE, _SECOND_BEST = "no line", "a poor line", "the second best line"
_ROUNDING, _ENOUGH = 1e-11, 1e-8  # of what everyone would pay at the highest price: for a bound, and for a search
_CALIBRATED = 1e-8  # in place of the first, as shares are met to ten digits
_SECONDS = 0.7  # the time limit of a run
_TURNS, _MOST_WORK = 300, 5e8  # of a bound that runs alone


def check_selection(name: str, most_lines: int = MOST_LINES) -> Findings:
    checker = SelectionChecker(name, draw(name, most_lines))
    if checker.solve(algorithm="exact", gap=0, time_limit=_SECONDS):  # Or else those with no limit would take long.
        checker.solve()
        checker.compare()
    for start in STARTS:
        checker.bound_alone("selection", start, _SECONDS if start == _SECOND_BEST else _SECONDS / 3)
    if checker.case.is_designed:
        with too_many_to_list():
            checker.bound_alone("attributes", _NO_LINE)
            checker.solve(time_limit=0.03)
    return checker.findings


@contextmanager
def too_many_to_list() -> Iterator[None]:
    with patch.object(candidates, "MOST_LISTED", 0):
        yield


class SelectionChecker:
    def __init__(self, name: str, drawn: Drawn) -> None:
        self.case, self._market, self._hedged, self._rng, files = drawn
        self._model, self._lines = self.case.terms["model"], self.case.every_line()
        self._values = cache(self._lines.values)
        summary = f"{self._market!r}, {len(self.case.offers())} offers, {len(self._lines.lines):,} lines"
        self.findings = Findings(name, log=[f"{summary} {self.case.terms}", *files.values()])
        gross = self.case.weights.sum() * 200
        self._slack, self._enough = gross * (_CALIBRATED if self.case.constants else _ROUNDING), gross * _ENOUGH

    def _terms(self, model: str) -> Keywords:
        """Without those that only another model of a comparison takes."""
        is_idle = self._hedged and not model.startswith("logit")
        return {key: own for key, own in self.case.terms.items() if not (is_idle and key in ("scale", "noise"))}

    def solve(self, **run: Any) -> bool:
        """It must find the best line, unless its time runs out or the designs count as too many to list.

        Returns whether it was held to that.
        """
        with self._attempt(source := f"solve with {run}", self._values(self._model)):
            result = mpp.solve(self._market, **self._terms(self._model), **run, threads=1)
            self.findings.solves[self._model, result.details.get("engine") or result.solver] += 1
            self.findings.log.append(f"{source}: {result.value} <= {result.upper_bound} in {result.seconds} s")
            self._take(source, self._model, result.prices, result.value, result.warnings)
            self._require_above(source, result.upper_bound, self._values(self._model), self._slack)
            if result.status == "optimal" and result.upper_bound != result.value:
                self.findings.faults.append(f"{source} says optimal, with a bound that is not its value")
            if result.seconds > 0.9 * run.get("time_limit", math.inf) or not candidates.MOST_LISTED:
                return False
            self._require_above(f"the value of {source}", result.value, self._values(self._model), self._enough)
            if result.solver == "exact" and result.upper_bound > result.value + self._enough:
                self.findings.faults.append(f"{source} leaves a gap: {result.value} <= {result.upper_bound}")
            return True
        return False

    def compare(self) -> None:
        if not self._hedged:
            return
        values = [self._values(model) for model in self._hedged]
        with self._attempt("compare", min(values, key=np.max)):
            compared = mpp.compare(self._market, self._hedged, **self.case.terms, threads=1)
            self.findings.solves["compare", "hedging"] += 1
            for fit in compared.fitted:
                source = f"{fit.model} in compare"
                self._take(source, fit.model, fit.prices, fit.value, compared.warnings)
                self._require_above(f"the value of {source}", fit.value, self._values(fit.model), self._enough)
                self._require_above(source, fit.upper_bound, self._values(fit.model), self._slack)
            if (least := min(own.max() for own in values)) < 1000 * self._enough:
                return
            shares, hedged = np.min([own / own.max() for own in values], axis=0), compared.hedged
            if hedged is None:
                self._require_above("the missing hedge", -math.inf, shares, 0)
                return
            for model, value in hedged.values.items():
                self._take("the hedge", model, hedged.prices, value)
            for source, share in (("the hedge's bound", hedged.upper_bound), ("the hedge", hedged.worst_share)):
                self._require_above(source, share or 0, shares, self._enough / least)

    def bound_alone(self, name: str, start: str, seconds: float | None = None) -> None:
        """No search helps it, and its bound is checked after every turn. Of a comparison, it takes the hedge."""
        (method,), values = [each for each in BOUNDS if each.name == name], self._values(self._model)
        with self._attempt(source := f"{name} alone from {start}", values):
            problem, values, slack = self._problem()
            if not method.scope.accepts(problem):
                raise mpp.MppError(f"{name} {method.scope.refusal(problem)}")
            run = Run(problem, Limits(seconds, gap=0, threads=1))
            bound_at_once(run)
            faults = self.findings.faults
            if (number := self._start(start, values, 100 * slack)) is not None:
                prices = self._lines.prices(number)
                if run.offer(_price_list(problem, prices)) == -math.inf:
                    faults.append(f"{source} rejects {prices}, which keeps the rules")
            proof = method.begin(run, _ignoring if self._rng.random() < 0.7 else run.offer)
            self.findings.solves[self._model, name + ALONE] += 1
            for turn in range(_TURNS):
                proof.advance(max(1, proof.work / 20))
                known = len(faults)
                self._require_above(f"{source}, in turn {turn},", problem.amount(run.upper_bound), values, slack)
                faults += [f"{source}: {each} {FALSE_BOUND}" for each in run.discarded]
                faults += [f"{source} warns: {text}" for text in run.warnings if FALSE_BOUND in text]
                if len(faults) > known or not proof.has_work or proof.work > _MOST_WORK:
                    break
            reached = f"{problem.amount(run.value)} <= {problem.amount(run.upper_bound)}"
            self.findings.log.append(f"{source}: {reached} after {turn + 1} turns, {run.details}")

    def _problem(self) -> tuple[Problem, np.ndarray, float]:
        """With the value of each line in it, and how far that may be off."""
        bests = [self._values(model).max() for model in self._hedged]
        if min(bests, default=0) < 1000 * self._enough:
            problem = Problem.build(self._market, Terms(**self._terms(self._model)))
            return problem, self._values(self._model), self._slack
        problems = compared_problems(self._market, Terms(**self.case.terms), self._hedged)
        models = [problem.model.name for problem in problems]
        in_units = [Fraction(self._values(model).max() / problems[0].amount(1)) for model in models]
        shares = np.min([self._values(model) / self._values(model).max() for model in models], axis=0)
        return HedgedProblem.of(problems, in_units), shares * max(bests), self._slack * max(bests) / min(bests)

    def _start(self, start: str, values: np.ndarray, margin: float) -> int | None:
        worse = np.flatnonzero(np.isfinite(values) & (values < values.max() - margin))
        if start == _NO_LINE or not len(worse):
            return None
        return int(self._rng.choice(worse) if start == _POOR_LINE else worse[values[worse].argmax()])

    @contextmanager
    def _attempt(self, source: str, values: np.ndarray) -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error", RuntimeWarning)
                yield
        except mpp.InfeasibleError as error:
            self.findings.solves[self._model, "proven infeasible"] += 1
            self._require_above(f"{source} ({error})", -math.inf, values, 0)
        except mpp.MppError as error:
            self.findings.refusals[str(error)] += 1
            if str(error).startswith("No design can be offered") and not self._has_a_design_on_offer():
                return
            if not isinstance(error, NoPricesError) or (values.max() > -math.inf and "time_limit" not in source):
                self.findings.faults.append(f"{source} was refused: {error}")
        except Exception:
            self.findings.faults.append(f"{source} crashed: {traceback.format_exc(limit=-4)}")

    def _has_a_design_on_offer(self) -> bool:
        """The price rules of a draw may exclude them all."""
        return any(offer.item.name.startswith("Design ") for offer in self.case.offers())

    def _take(self, source: str, model: str, prices: Prices, value: float, cautions: Sequence[str] = ()) -> None:
        self.findings.faults += [f"{source} warns: {text}" for text in cautions if FALSE_BOUND in text]
        if not abs((true := self.case.value(prices, model)) - value) <= self._slack:
            offered = {name: price for name, price in prices.items() if price}
            self.findings.faults.append(f"{source} states {value} under {model}, but {offered} has {true}")

    def _require_above(self, source: str, figure: float, values: np.ndarray, slack: float) -> None:
        if not figure >= values[best := int(values.argmax())] - slack:
            self.findings.faults.append(f"{source} is at {figure}, but {self._lines.prices(best)} has {values[best]}")


def _ignoring(prices: np.ndarray) -> None:
    """In place of a search's `adopt`."""


def _price_list(problem: Problem, prices: Mapping[str, float]) -> np.ndarray:
    units = {name: int(round(price * MICRO) / problem.unit.size) for name, price in prices.items()}
    listed, space = [units.pop(name, WITHDRAWN) for name in problem.names], problem.market.open_design
    return np.array(listed + [each for name in units if space for each in (space.code_of_name(name), units[name])])
