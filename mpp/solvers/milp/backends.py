"""Other solvers, through PuLP. Each runs in a process group of its own, as few of them can be stopped any other way."""

import math
import os
import pickle
import signal
import subprocess
import sys
import tempfile
from contextlib import redirect_stdout, suppress
from dataclasses import replace
from io import StringIO
from pathlib import Path
from typing import NamedTuple
from warnings import catch_warnings

import numpy as np

from mpp.errors import InputError, MppError
from mpp.runtime.arrays import Floats
from mpp.solvers.milp.highs import POLL_SECONDS, LinearSolver
from mpp.solvers.milp.program import LinearProgram
from mpp.solvers.run import Run
from mpp.wording import option

BUILT_IN = "highs"
_SHORT_NAMES = {"cbc": ("COIN_CMD", "PULP_CBC_CMD"), "glpk": ("GLPK_CMD", "PYGLPK"), "pulp-highs": ("HiGHS",)}


class Answer(NamedTuple):
    values: Floats | None
    bound: float  # infinity unless the solver finished; with the program's margin where it cannot be checked


def find_backend(name: str | None) -> str | None:
    """PuLP's name for an installed solver, given as cbc, scip, gurobi, cplex or PuLP's own. None is built in."""
    if name is None or name.casefold() == BUILT_IN:
        return None
    import pulp

    known = dict.fromkeys(pulp.listSolvers())
    for candidate in known:
        if name.casefold() in (candidate.casefold(), _short_name(candidate)) and _is_installed(candidate):
            return str(candidate)
    found = dict.fromkeys([BUILT_IN, *(_short_name(candidate) for candidate in known if _is_installed(candidate))])
    raise InputError(
        f"{option('backend', name)} is not installed. Install it, or use one of those found: {', '.join(found)}."
    )


def solve_linear(backend: str | None, program: LinearProgram, run: Run) -> Answer:
    """Solves the program without its integrality. The bound always comes from multipliers, computed afresh: from the
    back end's if they bear out its optimum, and otherwise from HiGHS's.
    """
    values = None
    if backend is not None:
        (values, claimed), duals = _ask(backend, replace(program, integer=np.zeros_like(program.integer)), run, None)
        if duals is not None:
            bound = min(program.dual_bound(sign * duals)[0] for sign in (1, -1))
            if bound <= claimed + program.margin < math.inf:
                return Answer(values, bound)
    vertex = LinearSolver(program, run).solve()
    if vertex is None:
        return Answer(values, math.inf)
    return Answer(vertex.values if values is None else values, program.dual_bound(vertex.duals)[0])


def solve_with(backend: str, program: LinearProgram, run: Run, start: Floats | None = None) -> Answer:
    """`start` holds a good solution, of which only the integer columns are read."""
    return _ask(backend, program, run, start)[0]


def _ask(backend: str, program: LinearProgram, run: Run, start: Floats | None) -> tuple[Answer, Floats | None]:
    """With the multipliers of a linear program. Solvers differ in their sign, and some give only zeros."""
    if run.expired:
        return Answer(None, math.inf), None
    with tempfile.TemporaryDirectory(prefix="mpp-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        # As plain values, so that the worker needs nothing of mpp.
        job = {**vars(program), "objective": -program.scale * program.objective}
        job |= {"backend": backend, "start": start, "seconds": run.remaining}
        (folder / "job").write_bytes(pickle.dumps(job))
        if (code := _run_worker(folder, run)) is None:
            return Answer(None, math.inf), None
        if code:
            reason = ["it stopped without a message", *(folder / "log").read_text(errors="replace").splitlines()][-1]
            raise MppError(
                f"The back end {backend} failed: {reason.strip().rstrip('.')}. Try without {option('backend')}."
            )
        values, duals, gap = pickle.loads((folder / "answer").read_bytes())
    if gap is None:
        return Answer(values, math.inf), None
    bound = float(program.objective @ values) + gap * program.magnitude + program.margin
    return Answer(values, bound), None if duals is None else duals / program.scale


def _run_worker(folder: Path, run: Run) -> int | None:
    """The exit code, or None if the run expired first."""
    command = [sys.executable, "-P", str(Path(__file__).with_name("pulp_worker.py")), str(folder.resolve())]
    # The worker moves into the folder, so a killed solver's files go with it. Their paths are relative because PuLP
    # splits CBC's command at every space.
    scratch = dict.fromkeys(("TMPDIR", "TMP", "TEMP"), os.curdir)
    with (
        (folder / "log").open("wb") as log,
        subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=log, stderr=log, env=os.environ | scratch, start_new_session=True
        ) as worker,
    ):
        try:
            while not run.expired:
                with suppress(subprocess.TimeoutExpired):
                    return worker.wait(POLL_SECONDS)
            return None
        finally:
            if hasattr(os, "killpg"):
                with suppress(ProcessLookupError, PermissionError):
                    os.killpg(worker.pid, signal.SIGKILL)
            worker.kill()


def _short_name(name: str) -> str:
    for short, names in _SHORT_NAMES.items():
        if name in names:
            return short
    return name.casefold().removesuffix("_cmd").removesuffix("_py")


def _is_installed(name: str) -> bool:
    import pulp

    # Some solvers print a licence banner, which must not reach the result on standard output.
    with redirect_stdout(StringIO()), suppress(pulp.PulpSolverError), catch_warnings(action="ignore"):
        return bool(pulp.getSolver(name, msg=False).available())
    return False
