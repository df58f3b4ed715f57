"""The best value at each setting of one rule for the whole line: what a fifth product adds, or what volume costs."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from mpp.errors import InfeasibleError, InputError, NoPricesError
from mpp.market import BaseMarket
from mpp.problem import Problem
from mpp.result import SCHEMA, SoldDesign
from mpp.scoring.gap_advice import Attempt, gap_advice
from mpp.solvers.conclusion import conclude, open_gap
from mpp.solvers.pipeline import execute
from mpp.solvers.run import Run
from mpp.terms import Limits, Terms
from mpp.wording import option

_MOST_SETTINGS = 12  # unless they are given
_MOST_DESIGNED = 6  # products of a designed line, likewise
_LOOSER = "a looser setting"  # as the source of a bound


@dataclass(frozen=True)
class SolvedSetting:
    """The figures are None where there are no prices."""

    setting: float
    status: str  # as for a result; or "infeasible", or "unknown" where none were found and nothing is proven
    value: float | None = None
    upper_bound: float | None = None
    gap: float | None = None
    buyers: float | None = None
    prices: Mapping[str, float | None] | None = None
    designs: tuple[SoldDesign, ...] | None = None


@dataclass(frozen=True, kw_only=True)
class Variation:
    model: str
    objective: str
    vary: str  # the keyword of the rule
    consumers: float
    settings: tuple[SolvedSetting, ...]  # rising
    seconds: float
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return {"schema": SCHEMA, **asdict(self)}


def vary(
    market: BaseMarket,
    terms: Terms,
    limits: Limits,
    keyword: str,
    settings: Sequence[float] = (),
    spent: float = 0.0,
    on_run: Callable[[Run], None] = lambda _: None,
) -> Variation:
    """Solves the loosest setting first, and then the others from the tightest up. They share the time limit.

    Prices that keep a setting keep every looser one, and a bound for it holds for every tighter one.
    """
    if getattr(terms, keyword) is not None:
        raise InputError(f"{option(keyword)} is the rule that varies. Drop it, and list settings with {option('at')}.")
    is_share = keyword == "min_buyers"  # Unlike a count, a higher share is tighter.
    tightening = sorted(set(settings or ([0.0] if is_share else _counts(market, terms))), reverse=not is_share)
    problems = [Problem.build(market, _with(terms, keyword, setting)) for setting in tightening]
    whole = Run(problems[0], limits, spent)

    def start(problem: Problem, left: int) -> Run:
        on_run(run := whole.beside(problem, 1 / left, limits.gap))
        return run

    loosest = start(problems[0], _MOST_SETTINGS // 2 if is_share and not settings else len(problems))
    first = execute(loosest)
    if is_share and not settings:
        tightening += _shares_above(first.buyers / (first.consumers or 1))
        problems += [Problem.build(market, _with(terms, keyword, share)) for share in tightening[1:]]
    tighter: list[Run] = []
    for left in reversed(range(1, len(problems))):
        run = start(problems[left], left)
        if not _inherit(run, loosest, tighter):
            with suppress(InfeasibleError, NoPricesError):  # The run itself tells which.
                execute(run)
        tighter.insert(0, run)
    runs = [loosest, *tighter]
    for place, run in enumerate(runs):
        _inherit(run, runs[max(place - 1, 0)], runs)
    found = sorted(map(_setting, tightening, runs), key=lambda each: each.setting)
    gaps = {f"at {setting:g}": open_gap(run) for setting, run in zip(tightening, runs, strict=True) if run.incumbent}
    advice = gap_advice(problems[0], Attempt("sensitivity", limits, any(run.expired for run in runs)), gaps)
    warnings = [advice, *(text for text in first.warnings if text != first.gap_advice)]
    warnings += [text for run in runs for text in run.warnings]
    return Variation(
        model=first.model,
        objective=first.objective,
        vary=keyword,
        consumers=first.consumers,
        settings=tuple(found),
        seconds=round(whole.seconds, 3),
        warnings=tuple(dict.fromkeys(filter(None, warnings))),
    )


def _with(terms: Terms, keyword: str, setting: Any) -> Terms:
    return replace(terms, **{keyword: setting})


def _counts(market: BaseMarket, terms: Terms) -> list[int]:
    """Every count, or for a long line a selection that is densest where one more adds most."""
    products = len(market.own)
    if design := market.open_design:
        products = min(products - 1 + design.buildable.count, terms.max_products or _MOST_DESIGNED)
    if products <= _MOST_SETTINGS:
        return list(range(1, products + 1))
    return np.geomspace(1, products, _MOST_SETTINGS).round().astype(int).tolist()


def _shares_above(share: float) -> list[float]:
    """Round percentages above the share that buys when no rule asks for more."""
    step = 5 if share >= 0.5 else 10
    return [percent / 100 for percent in range(step * (math.floor(round(100 * share / step, 9)) + 1), 101, step)]


def _inherit(run: Run, looser: Run, others: Sequence[Run]) -> bool:
    """Takes the looser run's bound, and whichever prices fit. Returns whether the looser run's own do."""
    for other in others:
        if other.incumbent is not None:
            run.offer(other.prices)
    if looser is not run:
        run.tighten(looser.exact_bound, _LOOSER, error=0.0)
    return looser.incumbent is not None and run.offer(looser.prices) > -math.inf


def _setting(setting: float, run: Run) -> SolvedSetting:
    if run.incumbent is None:
        return SolvedSetting(setting, "infeasible" if run.infeasible else "unknown")
    result = conclude(run)
    return SolvedSetting(
        setting,
        result.status,
        result.value,
        result.upper_bound,
        result.gap,
        result.buyers,
        result.prices,
        result.designs,
    )
