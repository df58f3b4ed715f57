"""The registry's entry for the search by annealing, with the Lagrangian bound on boxes of prices."""

from mpp.solvers.method import Engine
from mpp.solvers.run import Run
from mpp.solvers.scope import Feature, Scope, honouring


def _improve(run: Run, effort: float) -> None:
    from mpp.solvers.search.shifts import ShiftSearch  # late, as it loads Numba

    ShiftSearch(run).advance(1e9 * effort)


def _improve_and_prove(run: Run, open_ended: bool) -> None:
    from mpp.solvers.bounds.stages import improve_and_prove

    improve_and_prove(run, open_ended)


BOXES = Engine(
    name="boxes",
    search="Annealing on whole revenue curves",
    bound="Lagrangian, with branching on boxes of prices",
    scope=Scope(honours=honouring(Feature.PRICE_RULES, Feature.RANGES, Feature.MIXTURE)),
    improve=_improve,
    improve_and_prove=_improve_and_prove,
)
