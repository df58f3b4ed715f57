"""Search and proof in turns, for as long as the request and the gap warrant."""

from mpp.solvers.bounds.stages import USUAL_SEARCH, needs_proof
from mpp.solvers.pairs.tree import PairTree
from mpp.solvers.relaxations.pairs.model import PairModel
from mpp.solvers.run import Run
from mpp.solvers.search.shifts import ShiftSearch
from mpp.solvers.tree.cells import PriceDomain

_LEAST_SEARCH = 0.02  # of its usual effort, before the proof begins
_MOST_SEARCH = 0.4
_MANY_CONSUMERS = 2500


def improve_and_prove(run: Run, open_ended: bool) -> None:
    search = ShiftSearch(run)
    first_effort = _first_effort(run)
    search.advance(USUAL_SEARCH * first_effort)
    if not needs_proof(run):
        return
    domain = PriceDomain(run.problem)
    model = PairModel.of(run.problem, domain.tops)
    tree, tuning = PairTree(run, search.adopt, domain, model), model.tuning
    tree.advance(tuning.usual_work)
    search.advance(USUAL_SEARCH * (1 - first_effort))
    if not open_ended and run.value > 0:
        tree.enough = run.value / (1 - tuning.wide_gap) * (1 - 1e-9)
    batch = 0  # the work of the last batch of boxes, which the next is likely to repeat
    while tree.has_work and run.gap > tuning.wide_gap and tree.work + batch / 2 < tuning.longest_work:
        before = tree.work
        tree.advance(1)
        batch = tree.work - before
    stale = 0
    while open_ended and tree.has_work:
        value = run.value
        search.advance(USUAL_SEARCH * 1 / (2 + stale) ** 2)
        stale = 0 if run.value > value else stale + 1
        tree.advance(tuning.usual_work)


def _first_effort(run: Run) -> float:
    """A proof needs only fair prices. To a given gap, or in a small market, it may end before a whole search would."""
    share = (len(run.problem.market.weights) / _MANY_CONSUMERS) ** 2 / (10 if run.limits.gap else 1)
    return min(_MOST_SEARCH, max(_LEAST_SEARCH, share))
