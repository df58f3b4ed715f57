"""The tree of boxes from the bound on pairs of prices, for consumers who buy the largest `appeal - price`."""

from collections.abc import Iterator

import numpy as np

from mpp.problem.demand import Demand
from mpp.proof.box import ProofBox
from mpp.proof.options import Preferences
from mpp.proof.tree import MOST_DEPTH
from mpp.runtime.arrays import starts_of
from mpp.solvers.certify.pair_proof import ProofNode, proof_tree
from mpp.solvers.certify.scales import Scales
from mpp.solvers.run import Run


def paired_tree(
    run: Run, claim: float, most_boxes: int, scales: Scales, options: Preferences
) -> Iterator[tuple[ProofBox, int]]:
    def depth_first(node: ProofNode, depth: int) -> Iterator[tuple[ProofBox, int]]:
        cells, children = node.cells, node.children if depth + 1 < MOST_DEPTH else []
        # A cut on one product counts in its table with the first other product, which never reaches the level.
        ones, others = node.cuts.ones, node.cuts.others
        paired = node.cuts._replace(others=np.where(ones == others, ones == 0, others))
        shares, cuts = np.column_stack(list(node.shares)), np.column_stack(list(paired))
        yield scales.box(cells.starts, cells.lows, cells.highs, node.bases, shares, cuts, node.messages), len(children)
        for child in children:
            yield from depth_first(child, depth + 1)

    return depth_first(proof_tree(run, claim, _demand_of(options, run), most_boxes), 0)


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
