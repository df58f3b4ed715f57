"""Runs the one tree so that every box is written down, with the multipliers that bound it."""

import math
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from mpp.proof.box import ProofBox
from mpp.proof.tree import MOST_DEPTH
from mpp.solvers.run import Run
from mpp.solvers.tree.box import Box
from mpp.solvers.tree.tree import Branching, Examined, Tree
from mpp.terms import Limits


@dataclass
class _Record:
    """A price list in the box lies in one of its at most two children, or in a cell that they leave out."""

    proof: ProofBox | None = None
    children: list["_Record"] = field(default_factory=list)

    def depth_first(self) -> Iterator[tuple[ProofBox, int]]:
        assert self.proof is not None
        children = [child for child in self.children if child.proof is not None]
        yield self.proof, len(children)
        for child in children:
            yield from child.depth_first()


class _Node(NamedTuple):
    box: Box
    record: _Record
    depth: int


class Recording(Branching[_Node]):
    """Its root must hold every allowed price list. Nothing narrows a box, as the checker would not know why."""

    source, error = "the certificate's bound", 0.0

    def __init__(self, root: Box, claim: float) -> None:
        """It drops what cannot earn more than `claim`."""
        self.root, self.lowest = _Node(root, _Record(), 0), claim

    @abstractmethod
    def bounded(self, box: Box) -> tuple[Box, ProofBox]: ...

    @abstractmethod
    def halves(self, box: Box) -> list[Box]:
        """The boxes to bound next: two, the box itself, or none where that could gain nothing."""

    def parts(self, node: _Node, cutoff: float) -> list[_Node]:
        if node.record.proof is None:
            return [node]
        halves = self.halves(node.box) if node.depth + 1 < MOST_DEPTH else []
        node.record.children = [_Record() for _ in halves]
        return [_Node(*child, node.depth + 1) for child in zip(halves, node.record.children, strict=True)]

    def examine(self, node: _Node, cutoff: float) -> Examined:
        box, node.record.proof = self.bounded(node.box)
        kept = box.above(cutoff)
        return Examined(kept and node._replace(box=kept), kept.bound if kept else -math.inf, 1)

    def grown(self, run: Run, most_boxes: int) -> Iterator[tuple[ProofBox, int]]:
        """The boxes depth first, each with its number of children. It stops short within a batch of `most_boxes`."""
        tree = Tree(Run(run.problem, Limits(threads=run.threads)), self, lambda prices: None)
        tree.advance(1)
        while tree.has_work and tree.nodes < most_boxes and not run.interrupted:
            tree.advance(1)
        return self.root.record.depth_first()
