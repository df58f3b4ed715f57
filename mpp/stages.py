"""What follows the start: search and proof in turns, for as long as the request and the gap warrant."""

import math
from contextlib import suppress

from mpp.bounds.branching import Prover
from mpp.errors import TooLargeError
from mpp.run import Run
from mpp.search.improve import Search

# Effort is counted in entries read, of which one core manages some 150 million a second.
_FIRST_PROOF = 30_000_000
_USUAL_PROOF = 400_000_000
_LONGEST_PROOF = 1_800_000_000
_WIDE_GAP = 0.03  # A default run spends the longer effort only above this gap.


def improve(run: Run) -> None:
    if run.problem.market.has_stock:
        from mpp.stock.improve import improve_with_stock

        improve_with_stock(run)
    else:
        Search(run).advance(1.0)


def improve_and_prove(run: Run, exact: bool) -> None:
    """With a time limit, a gap or `exact`, it goes on until one of them ends the run or the gap closes."""
    open_ended = exact or run.limits.time_limit is not None or run.limits.gap is not None
    if run.problem.market.has_stock:
        _with_stock(run, open_ended)
        return
    search = Search(run)
    search.advance(0.01)
    if run.finished:
        return
    prover = Prover(run, search.adopt)
    for effort, proof in ((0, _FIRST_PROOF), (0.1, _USUAL_PROOF // 4), (0.9, _USUAL_PROOF * 3 // 4)):
        search.advance(effort)
        prover.advance(proof)
    while not run.finished and run.gap > _WIDE_GAP and prover.work < _LONGEST_PROOF:
        prover.advance(_USUAL_PROOF // 4)
    while open_ended and not run.finished:
        search.advance(0.5)
        prover.advance(_USUAL_PROOF)


def _with_stock(run: Run, open_ended: bool) -> None:
    from mpp.stock.bound import bound_with_stock

    improve(run)
    bound_with_stock(run)
    if open_ended and not run.finished:
        from mpp.exact.milp import solve_milp

        solve_milp(run)
