"""Runs a case in several ways, and sets every claim against every price list that was found."""

import json
import math
import tempfile
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

from click.testing import CliRunner

import mpp
from mpp.cli import main
from mpp.problem import Problem
from mpp.solvers import plugins
from mpp.solvers.method import BoundMethod
from mpp.solvers.plugins import bounds_for
from mpp.solvers.run import FALSE_BOUND
from soak.case import Keywords, Prices
from soak.families import FAMILIES, Trial, draw_trial
from soak.findings import ALONE, Findings
from soak.selection.checks import check_selection

_ROUNDING = 1e-12  # of a figure that is stated as a float
_NEIGHBOURS = 8  # price lists near the best one, tried in case every run has the same blind spot
_STEPS = (-5, -1, -0.5, -0.01, 0.01, 0.5, 1, 5)
_PROVEN_GAP, _OPEN_GAP = 0.0001, 0.01
_CHALLENGERS = 8
_CERTIFIED_SHARE = 0.15
_FLAGS = {"endings": "ending", "links": "link"}


class Claim(NamedTuple):
    """That no price list that keeps the rules has a score above the bound."""

    source: str
    bound: float
    score: Callable[[Prices], float]


def check(name: str) -> Findings:
    began = time.process_time()
    if name.split("-")[0] in FAMILIES:
        (checker := Checker(name, draw_trial(name))).check()
        findings = checker.findings
    else:
        findings = check_selection(name)
    findings.seconds = time.process_time() - began
    return findings


class Checker:
    def __init__(self, name: str, trial: Trial) -> None:
        self._case, self._runs, self._rng = trial
        self.findings = Findings(name, log=[f"{self._case.market!r} {self._case.terms}"])
        self._claims: list[Claim] = []
        self._gaps: list[tuple[Keywords, float]] = []  # by run
        self._found: dict[str, Prices] = {}  # by source
        self._values: dict[tuple[Any, ...], float] = {}

    def check(self) -> None:
        hedging = self.findings.name.startswith("hedge")
        for run in [run for run in self._runs if "algorithm" not in run] if hedging else self._runs:
            with self._attempt(source := f"{'compare' if hedging else 'solve'} with {run}"):
                (self._compare if hedging else self._solve)(source, run)
        for run in self._challengers():
            with self._attempt(source := f"solve with {run}"):
                self._solve(source, run)
        if self._case.document and not hedging and self._rng.random() < _CERTIFIED_SHARE:
            with self._attempt("the certificate"):
                self._certify("the certificate")
        with self._attempt("the cross-check"):
            self._add_neighbours()
            self._cross_check()

    def _challengers(self) -> list[Keywords]:
        """A back end's proof that no other run comes near is repeated from other starts, which must all agree."""
        if min((gap for run, gap in self._gaps if "backend" not in run), default=0) < _OPEN_GAP:
            return []
        proofs = [run for run, gap in self._gaps if "backend" in run and gap <= _PROVEN_GAP]
        longer = [run | {"time_limit": 2 * run["time_limit"]} for run in proofs]
        return [run | {"seed": seed} for run in longer for seed in range(_CHALLENGERS)]

    @contextmanager
    def _attempt(self, source: str) -> Iterator[None]:
        try:
            yield
        except mpp.InfeasibleError as error:
            self.findings.solves[self._case.terms["model"], "proven infeasible"] += 1
            self._claim(f"{source} ({error})", -math.inf)
        except mpp.MppError as error:
            self.findings.refusals[str(error)] += 1
            self.findings.log.append(f"{source}: {error}")
        except Exception:
            self.findings.faults.append(f"{source} crashed: {traceback.format_exc(limit=-4)}")

    def _solve(self, source: str, run: Keywords) -> None:
        with _bounds_of(run) as keywords:
            result = mpp.solve(self._case.market, **self._case.terms, **keywords)
        method = run.get("backend") or result.details.get("engine") or result.solver
        method += ALONE * (method == run.get("bound"))
        self.findings.solves[result.model, method] += 1
        self.findings.log.append(f"{source}: {result.value} <= {result.upper_bound} in {result.seconds} s")
        self._take(source, result.model, result.prices, result.value, result.warnings)
        self._claim(source, result.upper_bound)
        self._gaps.append((run, result.gap))
        if result.guarantee is not None:
            self._claim(f"the guarantee of {source}", result.guarantee * result.base_value)
        if result.status == "optimal" and result.upper_bound != result.value:
            self.findings.faults.append(f"{source} says optimal, with a bound that is not its value")

    def _compare(self, source: str, run: Keywords) -> None:
        order, is_study = self._case.terms["model"].split("-")[1], isinstance(self._case.market, mpp.Study)
        models = [f"{rule}-{order}" for rule in (("logit", "first") if is_study else ("rank", "gain", "min"))]
        with _bounds_of(run) as keywords:
            compared = mpp.compare(self._case.market, models, **self._case.terms, **keywords).to_dict()
        hedged, best = compared["hedged"], {fit["model"]: fit["value"] for fit in compared["fitted"]}
        self.findings.solves["compare", "hedging"] += 1
        self.findings.log.append(f"{source}: {best}, {hedged}")
        for fit in compared["fitted"]:
            self._take(f"{fit['model']} in {source}", fit["model"], fit["prices"], fit["value"], compared["warnings"])
            self._claim(f"{fit['model']} in {source}", fit["upper_bound"], fit["model"])
        for model, value in hedged["values"].items():
            self._take(f"the hedge of {source}", model, hedged["prices"], value)

        def worst_share(prices: Prices) -> float:
            return min(self._value(prices, model) / value for model, value in best.items())

        if min(best.values()) > 0:
            self._claims.append(Claim(f"the hedge of {source}", hedged["upper_bound"], worst_share))
            if not math.isclose(hedged["worst_share"], worst_share(hedged["prices"]), rel_tol=1e-9):
                self.findings.faults.append(f"{source} misstates its worst share")

    def _certify(self, source: str) -> None:
        """Certificates belong to the command line."""
        with tempfile.TemporaryDirectory(prefix="mpp-soak-") as folder:
            market, proof = Path(folder, "market.json"), Path(folder, "proof.json")
            market.write_text(json.dumps(self._case.document))
            flags = [*_flags(self._case.terms), "--time-limit=0.1", f"--certificate={proof}", "--json"]
            solved = CliRunner().invoke(main, ["solve", str(market), *flags])
            if solved.exit_code and "did not expect" not in solved.stderr:
                raise mpp.MppError(solved.stderr.strip())
            if not solved.exit_code and not proof.exists():  # The run was cut off.
                return
            verified = (
                solved if solved.exit_code else CliRunner().invoke(main, ["verify", str(market), str(proof), "--json"])
            )
        if verified.exit_code:
            self.findings.faults.append(f"{source} failed: {verified.stderr.strip()}")
            return
        result, record = json.loads(solved.stdout), json.loads(verified.stdout)
        self.findings.solves[result["model"], "certificate"] += 1
        self._take(source, result["model"], result["prices"], record["value"], result["warnings"])
        self._claim(source, record["upper_bound"])

    def _take(self, source: str, model: str, prices: Prices, value: float, warnings: Any = ()) -> None:
        scored, faults = self._evaluate(prices, model), self.findings.faults
        faults += [f"{source} warns: {warning}" for warning in warnings if FALSE_BOUND in warning]
        faults += [f"{source} breaks {rule} with {dict(prices)}" for rule in self._case.breaches(scored)]
        if not math.isclose(scored.value, value, rel_tol=_ROUNDING, abs_tol=_ROUNDING * scored.revenue):
            faults.append(f"{source} states {value} under {model}, but evaluate gives {scored.value}")
        self._found[source] = prices

    def _claim(self, source: str, bound: float, model: str | None = None) -> None:
        self._claims.append(Claim(source, bound, lambda prices: self._value(prices, model)))

    def _add_neighbours(self) -> None:
        best = max(self._found.values(), key=self._value, default={})
        offered = [(name, price) for name, price in best.items() if price is not None]
        for number in range(_NEIGHBOURS if offered else 0):
            name, price = offered[self._rng.integers(len(offered))]
            moved = {**best, name: round(price + _STEPS[self._rng.integers(len(_STEPS))], 6)}
            with suppress(mpp.InputError):  # It may be below 0, or outside a study's tested range.
                self._value(moved)
                self._found[f"neighbour {number}"] = moved

    def _cross_check(self) -> None:
        for claim in self._claims if self._found else ():
            source, prices = max(self._found.items(), key=lambda found: claim.score(found[1]))
            score = claim.score(prices)
            if score > -math.inf and claim.bound < score - _ROUNDING * abs(score):
                beaten = f"{source} has {score} with {dict(prices)}"
                self.findings.faults.append(f"{claim.source} claims at most {claim.bound}, but {beaten}")

    def _value(self, prices: Prices, model: str | None = None) -> float:
        """Minus infinity for prices that break a rule."""
        model = model or self._case.terms["model"]
        key = (model, *prices.items())
        if key not in self._values:
            scored = self._evaluate(prices, model)
            self._values[key] = -math.inf if self._case.breaches(scored) else scored.value
        return self._values[key]

    def _evaluate(self, prices: Prices, model: str) -> "mpp.Evaluation":
        terms: Keywords = {**self._case.terms, "model": model}
        return mpp.evaluate(self._case.market, prices, **terms)


@contextmanager
def _bounds_of(run: Keywords) -> Iterator[Keywords]:
    """Gives the keywords for mpp. If the run names a bound, that is the only one wherever it takes the problem.

    In a race, a bound that lags would prune nothing, and so could be false without showing it.
    """

    def chosen(problem: Problem) -> list[BoundMethod]:
        methods = bounds_for(problem)
        return [method for method in methods if method.name == run.get("bound")] or methods

    with patch.object(plugins, "bounds_for", chosen):
        yield {keyword: given for keyword, given in run.items() if keyword != "bound"}


def _flags(terms: Keywords) -> Iterator[str]:
    for keyword, given in terms.items():
        flag = "--" + _FLAGS.get(keyword, keyword).replace("_", "-")
        if isinstance(given, dict):
            given = ",".join(f"{key}={value}" for key, value in given.items())
        elif keyword == "price_points":
            given = ",".join(map(str, given))
        yield from (f"{flag}={value}" for value in (given if isinstance(given, list) else [given]))
