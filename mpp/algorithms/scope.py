"""What a paper algorithm covers: the refusals, and the reasons for which a proof does not apply."""

import math
from numbers import Real

from mpp.errors import InputError
from mpp.problem import Problem

STOPPED = "The run stopped before its algorithm finished."
COSTS = "The proof is for revenue, and these products have costs."
RIVALS = "Under the max rule a lower price can lose a consumer to a competitor, which the proof does not allow for."

_COMMAND_FOR = {"rank-pl": "ptas", "max-pl": "ptas", "max-npl": "lp-round", "min-pl": "min-ladder"}


def require_model(problem: Problem, command: str, *models: str) -> None:
    name = problem.model.name
    if name not in models:
        other = {"max-pl": "limited"}.get(name) if problem.market.has_stock else _COMMAND_FOR.get(name, "single-price")
        advice = f"Use mpp solve or mpp {other}." if other else "Use mpp solve."
        raise InputError(f"mpp {command} covers {' and '.join(models)}, not {name}. {advice}")


def refuse_stock(problem: Problem, command: str) -> None:
    if problem.market.has_stock:
        raise InputError(f"mpp {command} cannot honour stock. Use mpp limited or mpp solve, which can.")


def require_epsilon(epsilon: float) -> None:
    if not (isinstance(epsilon, Real) and 0 < epsilon < math.inf):
        raise InputError(f"--epsilon {epsilon} is out of range. Give a positive number: 0.5 asks for a factor of 1.5.")
