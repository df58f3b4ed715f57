"""Prices fitted to each of several models, and the prices whose worst share of the best is the highest."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

from mpp.analysis.compared_models import share_errors
from mpp.choice import total_weight
from mpp.errors import InfeasibleError, InputError
from mpp.problem import HedgedProblem, Problem
from mpp.result import Comparison, Fitted, Hedged
from mpp.runtime.arrays import Ints
from mpp.runtime.threads import using_threads
from mpp.scoring.designs import offered_designs
from mpp.scoring.evaluation import doubts, named_prices
from mpp.scoring.gap_advice import Attempt, gap_advice
from mpp.solvers import pipeline
from mpp.solvers.clash import raise_if_infeasible
from mpp.solvers.conclusion import best_so_far, open_gap, stated_bound
from mpp.solvers.improve import search_and_prove
from mpp.solvers.registry import start_for
from mpp.solvers.run import Run
from mpp.wording import option

_HEDGE_TIME = 1.5  # Under a time limit, hedging gets this many times what one model gets.


class Comparer:
    """`conclude` needs no kernel, so another thread can call it after an interrupt."""

    def __init__(self, whole: Run, problems: Sequence[Problem], watch: Callable[[Run], object] = id) -> None:
        """`whole` holds the limits, the clock and the interrupt. `watch` is shown each run as it begins."""
        self._whole, self._problems, self._watch = whole, problems, watch
        self._runs: list[Run] = []
        self._hedge: Run | None = None
        self._share_errors = share_errors(problems)

    def compare(self, **options: Any) -> Comparison:
        """`options` tune the paper's scheme, for the models that start from it."""
        whole, given = self._whole, {name: value for name, value in options.items() if value is not None}
        tuned = [bool(given and (start := start_for(problem)) and start.options) for problem in self._problems]
        if given and not any(tuned):
            raise InputError(
                f"{option('k')} and {option('epsilon')} tune the scheme for rank-pl and max-pl. Drop them."
            )
        with using_threads(whole.threads), pipeline.stopping_on_ctrl_c(whole):
            for problem, takes_options in zip(self._problems, tuned, strict=True):
                self._fit(problem, given if takes_options else {})
            self._exchange([run.prices for run in self._runs])
            self._find_hedge()
            return self.conclude()

    def _fit(self, problem: Problem, options: dict[str, Any]) -> None:
        shares_left = len(self._problems) - len(self._runs) + _HEDGE_TIME
        run = self._whole.beside(problem, 1 / shares_left, self._whole.limits.gap)
        self._runs.append(run)
        self._watch(run)
        pipeline.solve(run, options)
        try:
            raise_if_infeasible(run)
        except InfeasibleError as clash:
            raise InfeasibleError(f"Under {problem.model.name}: {clash}") from None
        best_so_far(run)

    def _exchange(self, lists: list[Ints]) -> None:
        """No model's own prices may earn less under it than prices that were found for another."""
        for run in self._runs:
            for prices in lists:
                run.offer(prices)

    def _find_hedge(self) -> None:
        best = [best_so_far(run)[0].value for run in self._runs]
        if max(best) <= 0:
            return
        problem = HedgedProblem.of(self._problems, best)
        hedge = self._whole.beside(problem, gap=self._whole.limits.gap)
        for run, value in zip(self._runs, best, strict=True):
            hedge.offer(run.prices)
            if value > 0:
                source = f"the bound under {run.problem.model.name}"
                hedge.tighten(run.exact_bound * problem.full_share / value, source, error=0)
        self._hedge = hedge
        self._watch(hedge)
        search_and_prove(hedge)
        # That can only raise a fitted value, and so lower every share: the bound on the worst share stays true.
        self._exchange([hedge.prices] if hedge.incumbent else [])

    def conclude(self) -> Comparison:
        whole, first = self._whole, self._problems[0]
        runs = self._runs + [whole.beside(problem) for problem in self._problems[len(self._runs) :]]
        standings = [best_so_far(run) for run in runs]
        best = [held.value for held, _ in standings]
        fitted = tuple(
            Fitted(
                model=run.problem.model.name,
                value=(value := first.amount(held.value)),
                upper_bound=stated_bound(first.amount(bound), value, bound == held.value),
                **self._scored(held.prices, best),
            )
            for run, (held, bound) in zip(runs, standings, strict=True)
        )
        hedged = self._hedged(standings[0][0].prices, best)
        proven = (
            all(own.value == own.upper_bound for own in fitted) and hedged and hedged.worst_share == hedged.upper_bound
        )
        advice = self._gap_advice(runs)
        return Comparison(
            objective=first.objective,
            status="interrupted" if whole.interrupted else "optimal" if proven else "feasible",
            models=tuple(own.model for own in fitted),
            fitted=fitted,
            hedged=hedged,
            share_error=self._share_errors,
            ladder=tuple(first.names) if first.model.has_ladder else None,
            consumers=float(total_weight(first.market.weights)),
            seconds=round(whole.seconds, 3),
            warnings=tuple(dict.fromkeys([*filter(None, [advice]), *self._warnings(runs, fitted, hedged)])),
            gap_advice=advice,
        )

    def _gap_advice(self, runs: list[Run]) -> str | None:
        whole, placed = self._whole, {f"under {run.problem.model.name}": run for run in runs}
        if self._hedge is not None and self._hedge.incumbent:
            placed["for the hedge"] = self._hedge
        attempt = Attempt("compare", whole.limits, any(run.expired for run in placed.values()), whole.interrupted)
        return gap_advice(self._problems[0], attempt, {place: open_gap(run) for place, run in placed.items()})

    def _hedged(self, fallback: Ints, best: list[Fraction]) -> Hedged | None:
        if max(best) <= 0:
            scored = self._scored(fallback, best)
            return None if scored["broken_rules"] else Hedged(upper_bound=None, **scored)
        if self._hedge is None:
            return None
        held, bound = self._hedge.standing()
        if held is None:
            return None
        assert isinstance(self._hedge.problem, HedgedProblem)
        scored, limit = self._scored(held.prices, best), bound / self._hedge.problem.full_share
        values = [problem.exact_value(held.prices) for problem in self._problems]
        proven = limit == min(value / most for value, most in zip(values, best, strict=True) if most > 0)
        return Hedged(upper_bound=stated_bound(float(limit), scored["worst_share"], proven), **scored)

    def _scored(self, prices: Ints, best: list[Fraction]) -> dict[str, Any]:
        """The fields of a `PriceList`."""
        first, values, shares, broken = self._problems[0], {}, {}, {}
        for problem, most in zip(self._problems, best, strict=True):
            name, value = problem.model.name, problem.exact_value(prices)
            values[name], shares[name] = problem.amount(value), float(value / most) if most > 0 else None
            if rules := problem.broken_rules(prices):
                broken[name] = tuple(rule.label for rule in rules)
        realised, prices = first.realised(prices)
        micros = realised.market_prices(prices)
        return {
            "prices": named_prices(realised, micros),
            "designs": offered_designs(realised, micros),
            "values": values,
            "shares": shares,
            "worst_share": min((share for share in shares.values() if share is not None), default=None),
            "broken_rules": broken,
        }

    def _warnings(self, runs: list[Run], fitted: Sequence[Fitted], hedged: Hedged | None) -> list[str]:
        first, hedge = self._problems[0], self._hedge
        found = [*first.market.warnings, *(warning for run in [*runs, hedge] if run for warning in run.warnings)]
        found += [
            f"The best {first.objective} found under {own.model} is not above 0, so shares of it mean nothing, and "
            "the worst share leaves that model out."
            for own in fitted
            if own.value <= 0
        ]
        if hedged is None and hedge is not None and hedge.infeasible:
            found.append("No price list keeps the rules under all of these models, so there are no hedged prices.")
        elif hedged is None:
            found.append("No hedged prices were found, and it is not proven that there are none.")
        if first.terms.calibrate and self._share_errors:
            found.append("The utilities were calibrated to today's shares, so those shares are no evidence for a rule.")
        realised, shown = first.realised(hedge.prices if hedge is not None and hedge.incumbent else runs[0].prices)
        return found + doubts(realised, realised.market_prices(shown), fitted=True)
