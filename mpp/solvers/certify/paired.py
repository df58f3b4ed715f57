"""The tree of boxes from the bound on pairs of prices, for consumers who buy the largest `appeal - price`."""

import numpy as np

from mpp.problem.demand import Demand
from mpp.proof.box import ProofBox
from mpp.proof.options import Preferences
from mpp.runtime.arrays import Floats, row_of_entries, starts_of
from mpp.solvers.certify.recording import Recording
from mpp.solvers.certify.scales import Scales
from mpp.solvers.relaxations.pairs.blocking import BlockingPart
from mpp.solvers.relaxations.pairs.relaxation import PairRelaxation
from mpp.solvers.relaxations.pairs.terms import PairList
from mpp.solvers.relaxations.weighing import weighed_parts
from mpp.solvers.run import Run
from mpp.solvers.tree.box import Box
from mpp.solvers.tree.domain import PriceDomain
from mpp.terms import Limits


class PairedRecording(Recording):
    def __init__(self, run: Run, claim: float, scales: Scales, options: Preferences) -> None:
        own, problem = Run(run.problem, Limits()), run.problem  # with no time limit, and no bound to inherit
        own.incumbent, self._domain = run.incumbent, PriceDomain(problem, every_price=True)
        part = BlockingPart(problem, self._domain.tops, _demand_of(options, run))
        self._relaxation, self._scales = PairRelaxation(own, self._domain, {weighed_parts(problem)[0]: part}), scales
        self._problem, self._goal = problem, run.value
        super().__init__(self._relaxation.root(), claim)

    def bounded(self, box: Box) -> tuple[Box, ProofBox]:
        relaxation, goal, tops = self._relaxation, self._goal, self._domain.tops
        (after, _, _), messages = relaxation.tighten_with_messages(relaxation.refined(box, goal), goal, self.lowest)
        cells, (bases, shares, cuts, levels) = after.cells, after.multipliers.parts[0]
        # A cut on one product counts in its table with the first other product, which never reaches the level.
        cuts = cuts._replace(others=np.where(cuts.ones == cuts.others, cuts.ones == 0, cuts.others))
        # The domain lets a product's highest price stand for all those at which it cannot sell.
        top = (np.full_like(tops, tops.max()) if self._problem.has_ladder else tops)[cells.positions]
        lows = np.minimum(cells.lows, self._problem.allowed.ceil(cells.positions, top + 1))
        cut_rows = np.insert(_rows(cuts), 1, levels, axis=1)
        proof = self._scales.box(
            cells.starts, lows, cells.highs, bases.astype(float), _rows(shares), cut_rows, messages
        )
        return after._replace(passes=box.passes + 1, stalled=relaxation.has_stalled(box, after, self.lowest)), proof

    def halves(self, box: Box) -> list[Box]:
        if box.cells.is_one_list:
            return []
        return self._relaxation.halves(box) if box.stalled else [box]


def _rows(listed: PairList) -> Floats:
    consumers = row_of_entries(listed.starts.astype(np.int64))
    return np.column_stack([consumers, listed.ones, listed.others, listed.values.astype(float)])


def _demand_of(options: Preferences, run: Run) -> Demand:
    """The consumers exactly as the checker sees them, so that the multipliers suit its tables."""
    rows, items = np.nonzero(options.caps)
    order = np.lexsort((options.places[rows, items], rows))
    rows, items = rows[order], items[order]
    return Demand(
        starts=starts_of(np.count_nonzero(options.caps, axis=1)),
        items=items.astype(np.int32),
        floors=np.zeros(len(rows), np.int64),
        caps=options.caps[rows, items],
        appeals=options.appeals[rows, items],
        weights=run.problem.market.weights.copy(),
        slope=-1,
        slopes=np.full(len(options.caps), -1, np.int8),
    )
