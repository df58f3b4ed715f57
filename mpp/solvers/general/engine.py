"""The registry's entry for the engine that takes every problem."""

from mpp.solvers.method import Engine
from mpp.solvers.run import Run
from mpp.solvers.scope import Feature, Scope, honouring


def _improve(run: Run, effort: float) -> None:
    from mpp.solvers.general.stages import line_search  # late, as it loads Numba

    line_search(run).advance(effort)


def _improve_and_prove(run: Run, open_ended: bool) -> None:
    from mpp.solvers.general.stages import improve_and_prove

    improve_and_prove(run, open_ended)


GENERAL = Engine(
    name="general",
    search="Annealing that keeps to the rules",
    bound="Lagrangian, with multipliers for the rules and the models, and branching on boxes of prices",
    scope=Scope(
        honours=honouring(
            Feature.UTILITIES,
            Feature.MIXTURE,
            Feature.STOCK,
            Feature.PRICE_RULES,
            Feature.LINE_RULES,
            Feature.RANGES,
            Feature.HEDGE,
        )
    ),
    improve=_improve,
    improve_and_prove=_improve_and_prove,
)
