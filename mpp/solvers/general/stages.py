"""The general engine's search and proof, in turns."""

import math

from mpp.solvers.bounds.stages import USUAL_PROOF, USUAL_SEARCH, needs_proof, to_the_end, try_milp, while_gaining
from mpp.solvers.general.branching import LineTree
from mpp.solvers.milp.scope import suits_the_milp
from mpp.solvers.run import Run
from mpp.solvers.search.line import LineSearch
from mpp.solvers.tree.narrowing import prices_clash

_FIRST_SEARCH = 0.1  # of its usual effort, from this many entries up:
_MANY_ENTRIES = 1000
_TURNS = ((0.0, 0.1), (0.1, 0.2), (0.2, 0.3), (0.4, 0.4))  # shares of the usual search, and of the usual proof
_WIDE_GAP = 0.008  # Above it, a default run goes on for as long as the proof gains at a fair pace.
_LONGEST_PROOF = 3 * USUAL_PROOF
_MILP_WORK = 2.0  # for a first, counted try


def improve_and_prove(run: Run, open_ended: bool) -> None:
    if run.incumbent is None and prices_clash(run.problem):
        run.tighten_rest(-math.inf, "the rules on prices")
        return
    is_small = suits_the_milp(run.problem)
    if open_ended and is_small:
        try_milp(run, _MILP_WORK)
    if not needs_proof(run):
        return
    search = LineSearch(run)
    search.advance(USUAL_SEARCH * _FIRST_SEARCH * min(1, run.problem.market.entry_count / _MANY_ENTRIES))
    if not needs_proof(run):
        return
    tree = LineTree(run, search.adopt)
    for turn, (effort, proof) in enumerate(_TURNS):
        if turn == 1 and is_small and not (open_ended or run.finished):
            try_milp(run, _MILP_WORK)
        search.advance(USUAL_SEARCH * effort)
        tree.advance(proof * USUAL_PROOF)
    if run.incumbent is None:
        tree.advance(USUAL_PROOF)
    while_gaining(run, tree, _WIDE_GAP, _LONGEST_PROOF)
    if open_ended and is_small and not run.finished:
        try_milp(run)
    if open_ended:
        to_the_end(run, search, tree)
