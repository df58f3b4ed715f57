"""The tree of boxes for the max rule with no ladder. A box needs only one multiplier for each consumer."""

import heapq
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from mpp.proof.box import ProofBox
from mpp.proof.tree import MOST_DEPTH, BoxChecker
from mpp.runtime.arrays import Ints, distinct
from mpp.solvers.certify.scales import Scales, padded
from mpp.solvers.certify.simple import as_max_buying
from mpp.solvers.relaxations.chain.lagrangian import DescentPlan, Lagrangian
from mpp.solvers.relaxations.chain.splitting import halves, refined
from mpp.solvers.run import Run
from mpp.solvers.tree.box import Box
from mpp.solvers.tree.cells import Cells, PriceDomain

_FIRST_CELLS, _MOST_CELLS = 64, 160
_FIRST_PASSES = 4  # The first box is refined this often; the others once.
_PLAN = DescentPlan(steps=60, runs=1, first_step=1.5, last_step=0.05, farthest=0.02, temperature=0.6)


@dataclass
class _Subtree:
    proof: ProofBox
    children: list["_Subtree"] = field(default_factory=list)

    def depth_first(self) -> Iterator[tuple[ProofBox, int]]:
        yield self.proof, len(self.children)
        for child in self.children:
            yield from child.depth_first()


def dearest_tree(
    run: Run, claim: float, most_boxes: int, scales: Scales, checker: BoxChecker
) -> Iterator[tuple[ProofBox, int]]:
    """Splits the box with the highest bound until none is above the claim. The checker's own bounds decide that."""
    problem = as_max_buying(run.problem)
    domain, columns = PriceDomain(problem), problem.columns
    lagrangian = Lagrangian(problem, domain.tops, lambda: run.interrupted, simple=True)
    caps = [distinct(problem.demand.caps[own]) for own in np.split(columns.entries, columns.starts[1:-1])]
    interest, serials = np.diff(columns.starts) / max(1, len(columns.entries)), itertools.count()
    waiting: list[tuple[float, int, int, Box, _Subtree]] = []

    def widened(cells: Cells) -> Ints:
        """Down to just above the next lower budget. That adds no buyer, and leaves no allowed price between cells."""
        below = [
            np.append(0, own)[np.searchsorted(own, cells.lows[cells.positions == i])] for i, own in enumerate(caps)
        ]
        return problem.allowed.ceil(cells.positions, np.concatenate(below) + 1)

    def bounded(box: Box, depth: int) -> _Subtree:
        for _ in range(1 if depth else _FIRST_PASSES):
            box = lagrangian.tighten(refined(box, domain, run.value, _MOST_CELLS), run.value, -math.inf, _PLAN).box
        cells = box.cells
        # Raising a multiplier to the margin of a sure sale loses nothing, and silences the products below that sale.
        sure = np.where(checker.options.caps >= cells.highest, cells.lowest - problem.costs, 0).max(axis=1)
        node = _Subtree(
            scales.box(cells.starts, widened(cells), cells.highs, np.maximum(box.multipliers.consumers, sure))
        )
        bounds = np.empty(len(cells.lows))
        bounds[padded(cells.starts)] = scales.value_of(checker.cell_bounds(node.proof))
        if (kept := box._replace(bounds=bounds, bound=bounds.max()).above(claim)) and depth + 1 < MOST_DEPTH:
            heapq.heappush(waiting, (-kept.bound, next(serials), depth, kept, node))
        return node

    root, boxes = bounded(lagrangian.whole(domain.root(_FIRST_CELLS), run.prices, run.upper_bound * 1.1), 0), 1
    while waiting and boxes + 2 <= most_boxes and not run.interrupted:
        _, _, depth, box, node = heapq.heappop(waiting)
        if not box.cells.is_one_list or len(box.mass) < node.proof.highs.size:
            node.children = [bounded(half, depth + 1) for half in halves(box, domain.tops + 1, interest)]
            boxes += len(node.children)
    return root.depth_first()
