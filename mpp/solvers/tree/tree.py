"""The one branch and bound. Stopped at any point, the highest bound of its open nodes is a proven bound."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, Generic, NamedTuple, TypeVar

from mpp.runtime.arrays import Ints
from mpp.runtime.threads import spread
from mpp.solvers.run import Run
from mpp.solvers.tree.frontier import Frontier

Node = TypeVar("Node")

_BATCH = 8  # nodes examined at once; fixed, so that the thread count changes nothing
_NODE_BYTES = 2000  # what a node takes outside its arrays


class Examined(NamedTuple):
    """What one look at a node leaves."""

    node: Any  # the part that may still beat the cutoff, or None
    bound: float  # on that part. With no node: on what is given up although it is above the cutoff.
    work: float
    to_offer: Sequence[Ints] = ()  # price lists that the run must see, as no node covers them now
    to_adopt: Sequence[Ints] = ()  # those that a search may gain from


class Branching(ABC, Generic[Node]):
    """A way to divide the price lists and to bound each part. A node is a tuple that describes one part."""

    source: str  # how a warning names it
    root: Node  # It holds an optimum, if any price list keeps the rules.
    error: float  # the most by which rounding may leave a bound too low
    lowest: float  # No price list earns this little, so a node with such a bound holds none that keeps the rules.
    step: Fraction | None = None  # The optimum is a multiple of it, where that says more than the problem's step.
    side_by_side = True  # whether several nodes may be examined at once

    @abstractmethod
    def parts(self, node: Node, cutoff: float) -> list[Node]:
        """The nodes to examine next, which between them hold all of this one that may beat the cutoff."""

    @abstractmethod
    def examine(self, node: Node, cutoff: float) -> Examined:
        """Bounds a node. If the run expires meanwhile, it may return the node with a bound of infinity."""


class Tree(Generic[Node]):
    """A `Proof` by branching."""

    def __init__(self, run: Run, branching: Branching[Node], adopt: Callable[[Ints], object]) -> None:
        """`adopt` is given promising prices, which may break rules on the whole line."""
        self._run, self._branching, self._adopt = run, branching, adopt
        self._open = Frontier[Node](run, branching.source, branching.error, branching.step)
        self._open.push(run.upper_bound, branching.root, 0)
        self.work, self.nodes = 0.0, 0

    @property
    def has_work(self) -> bool:
        return self._open.has_work

    @property
    def bound(self) -> float:
        return self._open.bound

    def advance(self, work: float) -> None:
        goal = self.work + work
        while self.work < goal and self.has_work:
            self._examine_some(max(self._open.cutoff(), self._branching.lowest))
            self._open.report()

    def _examine_some(self, cutoff: float) -> None:
        run, branching, tasks = self._run, self._branching, list[tuple[float, Node]]()
        while self._open and len(tasks) < (min(_BATCH, 2 + self.nodes // _BATCH) if branching.side_by_side else 1):
            bound, node = self._open.pop()
            tasks += [(bound, part) for part in (branching.parts(node, cutoff) if bound > cutoff else ())]

        def examined(task: tuple[float, Node]) -> Examined:
            return Examined(task[1], math.inf, 0) if run.expired else branching.examine(task[1], cutoff)

        run.details["boxes"] = run.details.get("boxes", 0) + len(tasks)
        answers = spread(examined, tasks) if branching.side_by_side else list(map(examined, tasks))
        for (inherited, _), answer in zip(tasks, answers, strict=True):
            self.work, self.nodes = self.work + answer.work, self.nodes + 1
            for prices in answer.to_offer:
                run.offer(prices)
            for prices in answer.to_adopt:
                self._adopt(prices)
            if answer.node is None:
                self._open.close(min(inherited, answer.bound))
            else:
                self._open.push(min(inherited, answer.bound), answer.node, _bytes_in(answer.node) + _NODE_BYTES)


def _bytes_in(holder: object) -> int:
    if isinstance(holder, tuple | list):
        return sum(map(_bytes_in, holder))
    return getattr(holder, "nbytes", 0)
