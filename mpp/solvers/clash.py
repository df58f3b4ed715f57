"""Names the rules that clash, once it is proven that no price list keeps them all."""

from dataclasses import replace

import numpy as np

from mpp.errors import InfeasibleError
from mpp.market.money import WITHDRAWN
from mpp.problem import HedgedProblem, Problem
from mpp.rules.line import LineRule, MaxProducts
from mpp.rules.line.range_size import CountLimit
from mpp.solvers.first_bound import bound_at_once
from mpp.solvers.improve import search_and_prove
from mpp.solvers.run import Run
from mpp.wording import option

_MOST_TRIALS = 16
_ANY_GAP = 0.999  # A trial has its answer with the first price list that fits.


def raise_if_infeasible(run: Run) -> None:
    if not run.infeasible:
        return
    problem = run.problem
    run.stage = "looking for the rules that clash"
    kept, trials = list(problem.line), 0
    # A rule is left out of the message only if the others are proven to clash without it.
    width = max(1, len(kept) // 2)
    while width:
        for group in [kept[first : first + width] for first in range(0, len(kept), width)]:
            others = [rule for rule in kept if rule not in group]
            # Designs cannot be chosen without the limit on their number.
            is_needed = problem.market.open_design and any(isinstance(rule, MaxProducts) for rule in group)
            if others and not is_needed and trials < _MOST_TRIALS and not run.expired:
                kept, trials = others if _clash(run, others) else kept, trials + 1
        width //= 2
    beside = ["the ladder"] * problem.has_ladder + list(problem.rules.restricting)
    context = f", given {' and '.join(beside)}" if beside else ""
    named = " together with ".join(rule.label for rule in kept)
    raise InfeasibleError(f"No price list keeps {named}{context}. {_way_out(problem, kept)}")


def _way_out(problem: Problem, clashing: list[LineRule]) -> str:
    fixed = np.array([own.low.price if own.is_fixed else WITHDRAWN for own in problem.rules.ranges])
    for rule in clashing:
        if isinstance(rule, CountLimit) and (needed := rule.count(fixed)) > rule.most:
            other = "fix fewer prices"
            if isinstance(rule, MaxProducts):
                other = "let mpp choose among them: state each price as both min_price and max_price instead"
            return f"Products with fixed prices are always offered. Give {option(rule.kind, needed)}, or {other}."
    return "Loosen a rule."


def _clash(run: Run, rules: list[LineRule]) -> bool:
    trial = run.beside(_keeping(run.problem, {rule.label for rule in rules}), share=0.5)
    trial.enough_gap = _ANY_GAP
    trial.offer(trial.prices)
    if trial.incumbent is None:
        bound_at_once(trial)
        search_and_prove(trial)
    return trial.infeasible


def _keeping(problem: Problem, labels: set[str]) -> Problem:
    line = tuple(rule for rule in problem.line if rule.label in labels)
    if not isinstance(problem, HedgedProblem):
        return problem.with_rules(line)
    models = tuple(part._replace(problem=_keeping(part.problem, labels)) for part in problem.models)
    return replace(problem, line=line, models=models)
