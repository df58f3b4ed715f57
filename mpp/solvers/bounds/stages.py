"""What follows the start: search and proof in turns, for as long as the request and the gap warrant."""

import math
import threading
from typing import Protocol

from mpp.runtime.threads import spread
from mpp.solvers.bounds.branching import BoxTree
from mpp.solvers.bounds.tree import BoxSearch
from mpp.solvers.milp.scope import MILP
from mpp.solvers.run import Run
from mpp.solvers.search.shifts.improve import Search
from mpp.solvers.tree.frontier import settles_near_ties

# Effort is counted in entries read, of which one core manages some 100 million a second.
_FIRST_PROOF = 30_000_000
USUAL_PROOF = 280_000_000
_LONGEST_PROOF = 1_150_000_000
_WIDE_GAP = 0.03  # Above it, a default run goes on for as long as the proof gains at a fair pace.
_FIRST_BOX_READS = 150  # of each entry: what a very large market needs before its first box has all its cells
_FAIR_PACE = 0.01  # of the gap, in a quarter of the usual effort
_FIRST_SEARCH = 0.4  # of its usual effort, from this many consumers up:
_MANY_CONSUMERS = 2000
_MILP_ENTRIES = 30  # a product
_MILP_TIME_SHARE = 0.6  # of a time limit, and all but
_SEARCH_SECONDS = 30


class Searcher(Protocol):
    def advance(self, effort: float) -> None: ...


def improve_and_prove(run: Run, open_ended: bool) -> None:
    search = Search(run)
    # A small market is often proven sooner than it is searched; in a larger one a box costs more than a round.
    first_effort = min(_FIRST_SEARCH, (len(run.problem.market.weights) / _MANY_CONSUMERS) ** 2)
    search.advance(1.0 if search.is_sampled else first_effort)
    if not needs_proof(run):
        return
    tree = BoxTree(run, search.adopt)
    for effort, proof in ((0, _FIRST_PROOF), (0.1, USUAL_PROOF // 3), (0.9 - first_effort, USUAL_PROOF)):
        search.advance(0 if search.is_sampled else effort)
        tree.advance(proof - tree.work)
    while_gaining(run, tree, _WIDE_GAP, _LONGEST_PROOF)
    while_gaining(run, tree, _WIDE_GAP / 2, min(_LONGEST_PROOF, _FIRST_BOX_READS * len(run.problem.demand.items)))
    if open_ended and _suits_a_milp(run) and not run.finished:
        _search_and_milp(run, search)
    if open_ended:
        to_the_end(run, search, tree)


def needs_proof(run: Run) -> bool:
    return not run.finished or (run.unsettled and settles_near_ties(run.problem))


def while_gaining(run: Run, tree: BoxSearch, wide_gap: float, most_work: int) -> None:
    """Goes on with the proof while the gap is wide and closing."""
    before = 1.0
    while tree.has_work and wide_gap < run.gap < before * (1 - _FAIR_PACE) and tree.work < most_work:
        before = run.gap
        tree.advance(USUAL_PROOF // 4)


def to_the_end(run: Run, search: Searcher, tree: BoxSearch) -> None:
    """Takes turns until the run is finished. The search gets less of each turn while it finds nothing."""
    stale = 0
    while tree.has_work:
        value = run.value
        search.advance(1 / (2 + stale))
        stale = 0 if run.value > value else stale + 1
        tree.advance(USUAL_PROOF)


def try_milp(run: Run, work_limit: float = math.inf) -> None:
    from mpp.solvers.milp.proof import MilpProof  # late, as it loads HiGHS

    MilpProof(run, lambda prices: None).advance(work_limit * 1e9)


def _search_and_milp(run: Run, search: Search) -> None:
    """The MILP gains most from a good start. Under a time limit, the search goes on beside it on another core."""
    search.advance(1.0)
    limit, ended = run.limits.time_limit, threading.Event()
    while limit and not run.finished and run.remaining > max(_MILP_TIME_SHARE * limit, limit - _SEARCH_SECONDS):
        search.advance(0.2)

    def milp() -> None:
        try:
            try_milp(run)
        finally:
            ended.set()

    def searching() -> None:
        while limit and not run.finished and not ended.is_set():
            search.advance(0.02)

    if not run.finished:
        spread(lambda task: task(), [milp, searching])


def _suits_a_milp(run: Run) -> bool:
    """Under gain, with few consumers a product, it is quicker to branch on purchases than on prices."""
    problem = run.problem
    is_sparse = len(problem.demand.items) <= _MILP_ENTRIES * problem.size
    return problem.model.rule == "gain" and is_sparse and MILP.accepts(problem)
