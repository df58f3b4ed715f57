"""Picks the kind of bound that a certificate carries, and writes it down with the terms that it holds under."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from mpp.errors import InputError
from mpp.market.money import MAX_AMOUNT, MICRO, array_to_micros, from_micros, to_micros
from mpp.problem import Problem
from mpp.proof import checker
from mpp.proof.setting import Setting
from mpp.result import Evaluation
from mpp.runtime.arrays import Floats
from mpp.solvers.run import Run
from mpp.solvers.scope import Feature, features
from mpp.wording import option

_BEYOND_THE_CHECKER = {
    Feature.STOCK: "the check cannot follow an allocation of copies",
    Feature.UTILITIES: "utilities are not exact amounts",
}


def require_certifiable(problem: Problem) -> None:
    present = features(problem)
    for feature, reason in _BEYOND_THE_CHECKER.items():
        if feature in present:
            raise InputError(f"{option('certificate')} does not cover {present[feature]}, as {reason}. Drop it.")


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
