"""A tree of boxes with the multipliers that bound each, for a certificate to be written from."""

import threading
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mpp.problem.demand import Demand
from mpp.runtime.arrays import Floats, Ints, row_of_entries
from mpp.solvers.pairs.tree import PairTree
from mpp.solvers.relaxations.pairs.model import PairModel
from mpp.solvers.relaxations.pairs.terms import LastPass, PairList
from mpp.solvers.run import Run
from mpp.solvers.tree.box import Box
from mpp.solvers.tree.cells import Cells, PriceDomain
from mpp.terms import Limits


class ShareRows(NamedTuple):
    consumers: Ints
    options: Ints  # positions
    rivals: Ints
    values: Floats  # in proportion to the shares


class CutRows(NamedTuple):
    consumers: Ints
    levels: Ints
    ones: Ints  # positions
    others: Ints
    values: Floats


@dataclass
class ProofNode:
    """Bases and cuts are in units, and messages in units x weight. A price list in the box lies in one of its at most
    two children, or in a cell that they leave out. Two children share out the prices of one product.
    """

    cells: Cells
    bases: Floats  # by consumer
    shares: ShareRows
    cuts: CutRows
    messages: Floats  # [i, k, cell of i], with 0 beyond the product's cells
    bound: float  # on the box, by these multipliers or an ancestor's
    children: list["ProofNode"] = field(default_factory=list)


def proof_tree(run: Run, claim: float, demand: Demand | None = None, most_nodes: int = 1000) -> ProofNode:
    """A tree whose root holds every allowed price list, grown until it proves that none earns more than `claim`.

    It stops short of that once the run is interrupted, or within a batch of `most_nodes`. The run is left as it is.
    `demand` must have no floors and a slope of -1.
    """
    own = Run(run.problem, Limits(seed=run.limits.seed, threads=run.threads))
    own.incumbent = run.incumbent
    domain = PriceDomain(run.problem, every_price=True)
    tree = _RecordedTree(own, domain, PairModel.of(run.problem, domain.tops, demand), claim)
    tree.advance(1)
    while tree.has_work and tree.boxes < most_nodes and not run.interrupted:
        tree.advance(1)
    return tree.roots[0]


class _RecordedTree(PairTree):
    def __init__(self, run: Run, domain: PriceDomain, model: PairModel, claim: float) -> None:
        super().__init__(run, lambda prices: None, domain, model)
        self.enough, self._lock = claim, threading.Lock()
        self.roots: list[ProofNode] = []

    def cutoff(self) -> float:
        self._open.close(self.enough)
        return self.enough

    @property
    def has_work(self) -> bool:
        return bool(self._open)

    def noted(self, before: Box, after: Box, messages: Floats) -> Box:
        start: LastPass = after.multipliers
        bases, shares, cuts, levels = start.multipliers
        cutters, ones, others, values = _rows(cuts)
        node = ProofNode(
            self._widened(after.cells),
            bases.astype(float),
            ShareRows(*_rows(shares)),
            CutRows(cutters, levels, ones, others, values),
            messages[:, :, : after.cells.counts.max()] * _are_cells(after.cells)[:, None, :],
            after.bound,
        )
        parent = before.multipliers.record
        siblings = self.roots if parent is None else parent.children
        with self._lock:
            siblings.append(node)
            siblings.sort(key=lambda child: child.cells.lowest.tolist())  # whichever thread came first
        return after._replace(multipliers=start._replace(record=node))

    def _widened(self, cells: Cells) -> Cells:
        """The search lets a product's highest price stand for all those at which it cannot sell."""
        problem, tops = self._model.problem, self._model.tops
        top = (np.full_like(tops, tops.max()) if problem.has_ladder else tops)[cells.positions]
        return cells._replace(lows=np.minimum(cells.lows, problem.allowed.ceil(cells.positions, top + 1)))


def _rows(listed: PairList) -> tuple[Ints, Ints, Ints, Floats]:
    consumers = row_of_entries(listed.starts.astype(np.int64)).astype(np.int64)
    return consumers, listed.ones.astype(np.int64), listed.others.astype(np.int64), listed.values.astype(float)


def _are_cells(cells: Cells) -> np.ndarray:
    return np.arange(cells.counts.max()) < cells.counts[:, None]
