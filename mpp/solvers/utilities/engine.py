"""The registry's entry for logit and first choice."""

from mpp.choice.first import FirstChoice
from mpp.choice.logit import Logit
from mpp.problem import Problem
from mpp.rules.line.range_size import MaxProducts
from mpp.solvers.method import Engine
from mpp.solvers.run import Run
from mpp.solvers.scope import Behaviour, Feature, Scope, honouring


def _other_line_rule(problem: Problem) -> str | None:
    return next((f"cannot honour {rule.label}" for rule in problem.line if not isinstance(rule, MaxProducts)), None)


def _improve(run: Run, effort: float) -> None:
    from mpp.solvers.utilities.stages import improve  # late, as it loads Numba

    improve(run, effort)


def _improve_and_prove(run: Run, open_ended: bool) -> None:
    from mpp.solvers.utilities.stages import improve_and_prove  # late, as it loads Numba

    improve_and_prove(run, open_ended)


UTILITIES = Engine(
    name="utilities",
    search="Annealing on whole profit curves",
    bound="Separable majorants of each row, with branching on boxes of prices",
    scope=Scope(
        tuple(Behaviour(rule, has_ladder) for rule in (Logit, FirstChoice) for has_ladder in (False, True)),
        honouring(Feature.UTILITIES, Feature.PRICE_RULES, Feature.LINE_RULES),
        _other_line_rule,
        "Of the rules for the line, only a limit on the number of products, and that without a ladder",
    ),
    improve=_improve,
    improve_and_prove=_improve_and_prove,
)
