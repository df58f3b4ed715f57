"""Picks the kind of bound that a certificate carries, and writes it down with the terms that it holds under."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from mpp.choice.gain import BestBargain
from mpp.choice.max import Dearest
from mpp.choice.min import Cheapest
from mpp.choice.mixture import Mixture
from mpp.choice.rank import BestRanked
from mpp.errors import InputError
from mpp.market.money import MAX_AMOUNT, MICRO, array_to_micros, from_micros, to_micros
from mpp.problem import Problem
from mpp.proof import checker, coverage
from mpp.proof.setting import Setting
from mpp.result import Evaluation
from mpp.rules.line import Link, MaxPrices, MaxProducts, OfferedLadder, VolumeLimit
from mpp.runtime.arrays import Floats
from mpp.solvers.run import Run
from mpp.wording import option

# What the checker restates. A subclass may mean something else under the same name, so the class must be the very one.
_CHOICE_RULES = {"rank": BestRanked, "max": Dearest, "min": Cheapest, "gain": BestBargain, "mix": Mixture}
_LINE_RULES = {
    "link": Link,
    "ladder": OfferedLadder,
    "max_products": MaxProducts,
    "max_prices": MaxPrices,
    **dict.fromkeys(("min_buyers", "min_units", "stock"), VolumeLimit),
}
_PRICE_OPTIONS = ("endings", "price_points", "fix", "max_change")
_PRICE_COLUMNS = ("min_price", "max_price", "fixed_price")
_IDLE_TERMS = ("scale", "noise", "calibrate")  # They tune only rules that are themselves refused.


def require_certifiable(problem: Problem) -> None:
    for found in _beyond_the_checker(problem):
        raise InputError(f"{option('certificate')} does not cover {found}, which mpp verify cannot check. Drop it.")


def _beyond_the_checker(problem: Problem) -> Iterator[str]:
    for choice in (problem.choice, *(rule for _, rule in problem.choice.parts)):
        if type(choice) is not _CHOICE_RULES.get(choice.name):
            yield f"stock under {choice.name}" if choice.allocates_stock else f"the {choice.name} rule"
    yield from (rule.label for rule in problem.line if type(rule) is not _LINE_RULES.get(rule.kind))
    price_rules = (*map(option, _PRICE_OPTIONS), *_PRICE_COLUMNS)
    yield from (source for source in problem.rules.restricting if source not in price_rules)
    yield from map(option, coverage.others_in_use(problem.terms, (*coverage.TERMS, *_IDLE_TERMS)))
    yield from coverage.unknown_in_market(problem.market)


def certify(run: Run, result: Evaluation, reading: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """`reading` holds the keywords that the market was read with, so that `mpp verify` can read it the same way."""
    from mpp.solvers.certify.simple import simple_multipliers  # late, as these load Numba
    from mpp.solvers.certify.tree import tree_of

    problem = run.problem
    require_certifiable(problem)
    bound = simple_bound(problem, simple_multipliers(run))
    if tree := tree_of(run, Setting(problem.budgets, _terms(problem))):
        bound |= {"bound": checker.TREE, "tree": tree}
    return certificate_of(problem, result, bound, reading or {})


def simple_bound(problem: Problem, multipliers: Floats) -> dict[str, Any]:
    # Any multipliers of 0 or more give a bound, so rounding them to exact amounts costs the proof nothing.
    amounts = np.clip(multipliers * float(problem.unit.size / MICRO), 0, MAX_AMOUNT)
    return {
        "bound": checker.SIMPLE,
        "multipliers": [from_micros(micros) for micros in array_to_micros(amounts).tolist()],
    }


def certificate_of(
    problem: Problem, evaluation: Evaluation, bound: Mapping[str, Any], reading: Mapping[str, Any]
) -> dict[str, Any]:
    """The figures are the checker's own. A value that it disputes, or a bound below the value, is a fault."""
    claim = {
        "market_digest": checker.market_digest(problem.budgets),
        "reading": {key: value for key, value in reading.items() if value},
        "terms": _terms(problem),
        "prices": dict(evaluation.prices),
        **bound,
    }
    proof = checker.recompute(problem.budgets, claim)
    if not math.isclose(proof.value, evaluation.value, rel_tol=1e-9, abs_tol=1e-9 * evaluation.revenue):
        raise AssertionError(f"the evaluator gives {evaluation.value} and the verifier {float(proof.value)}")
    if proof.upper_bound < proof.value:
        raise AssertionError(f"the certificate's bound {float(proof.upper_bound)} is below its value")
    figures = {key: checker.decimal_text(figure) for key, figure in proof._asdict().items()}
    certificate = {"schema": checker.SCHEMA, "bound": bound["bound"], **figures, **claim}
    return {**certificate, "checksum": checker.checksum(certificate)}


def _terms(problem: Problem) -> dict[str, Any]:
    """With the ladder and the tick as resolved, so that the check does not hang on how defaults are chosen."""
    terms = problem.terms
    optional = {
        "tax": float(problem.tax),
        "mix": problem.choice.settings(problem.market).get("mix"),
        "links": list(terms.links),
        "max_products": int(terms.max_products or 0),
        "max_prices": int(terms.max_prices or 0),
        "min_buyers": float(terms.min_buyers or 0),
    }
    return {
        "model": problem.model.name,
        "objective": terms.objective,
        "ladder": problem.names if problem.model.has_ladder else None,
        "tick": from_micros(problem.rules.tick),
        "endings": [str(ending).strip() for ending in terms.endings],
        "price_points": [from_micros(to_micros(point)) for point in terms.price_points],
        "fix": {name: from_micros(to_micros(price)) for name, price in terms.fix.items()},
        "max_change": None if terms.max_change is None else float(f"{terms.max_change:.12g}"),
        **{key: given for key, given in optional.items() if given},
    }
