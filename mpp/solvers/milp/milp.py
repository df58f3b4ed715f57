"""The MILP on request: it is written out or handed to a back end, and solved to the end."""

import math

from mpp.errors import InputError
from mpp.problem import Problem
from mpp.solvers.milp.backends import find_backend, solve_with
from mpp.solvers.milp.export import check_model_path, export
from mpp.solvers.milp.formulate import formulate
from mpp.solvers.milp.gain_model import GainModel
from mpp.solvers.milp.level_model import LevelModel
from mpp.solvers.milp.proof import MilpProof
from mpp.solvers.milp.scope import MILP
from mpp.solvers.run import Run
from mpp.wording import option


def solve_milp(run: Run, *, backend: str | None = None, write_model: str | None = None) -> None:
    """Offers better prices and tighter bounds to the run until it is finished. A model that is too large is refused."""
    problem = run.problem
    check_request(problem, backend, write_model)
    solver = find_backend(backend)
    if run.incumbent is None:
        run.offer(run.prices)
    run.stage = "proving"
    if solver or write_model:
        model = formulate(problem)
        if write_model is not None:
            export(problem, model.program, model.names(), write_model)
        if solver is not None:
            _solve_elsewhere(run, model, solver)
    # That no price list keeps the rules is never taken on another solver's word.
    if solver is None or run.incumbent is None:
        proof = MilpProof(run, lambda prices: None)
        proof.advance(math.inf)
        if proof.too_large:
            raise proof.too_large
        _warn_of_tolerances(run, proof.margin)


def check_request(problem: Problem, backend: str | None, write_model: str | None) -> None:
    """Refuses what `solve_milp` would, before any time is spent."""
    if (refusal := MILP.refusal(problem)) is not None:
        given = [option(name) for name, value in (("backend", backend), ("write_model", write_model)) if value]
        advice = f" Drop {' and '.join(given)}, and mpp picks a method that can." if given else ""
        raise InputError(f"The MILP {refusal}.{advice}")
    find_backend(backend)
    check_model_path(write_model)


def _solve_elsewhere(run: Run, model: LevelModel | GainModel, solver: str) -> None:
    answer = solve_with(solver, model.program, run, model.start(run.prices) if run.incumbent else None)
    if answer.values is not None:
        run.offer(model.prices(answer.values))
    run.tighten(answer.bound, solver)
    if math.isinf(answer.bound) and run.limits.time_limit is None and run.incumbent and not run.interrupted:
        run.warnings.append(f"{solver} stopped without proving a bound.")
    _warn_of_tolerances(run, model.program.margin)


def _warn_of_tolerances(run: Run, margin: float) -> None:
    if not run.finished and run.upper_bound - run.value < 3 * margin:
        run.warnings.append(
            f"The gap that is left is within the solver's tolerances. A coarser {option('tick')} may close it."
        )
