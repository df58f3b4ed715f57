"""Branch and bound on boxes of prices, whatever bounds a box. Stopped at any point, its highest box is a bound."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mpp.runtime.arrays import Ints
from mpp.runtime.threads import spread
from mpp.solvers.run import Run
from mpp.solvers.tree.box import Box
from mpp.solvers.tree.frontier import Frontier

_BATCH = 8  # boxes bounded at once; fixed, so that the thread count changes nothing
_BOX_WORK = 60_000  # what a box costs outside the kernels
_BOX_BYTES = 2000  # what it takes outside its arrays


class OpenBox(NamedTuple):
    box: Box
    passes: int  # made over it and the boxes that hold it
    stalled: bool  # whether another pass would gain little, so that it is time to branch


class BoxPass(NamedTuple):
    """What one pass over a box leaves."""

    box: Box | None  # the part that may still beat the incumbent
    stalled: bool
    work: int
    to_offer: Sequence[Ints] = ()  # price lists that the run must see, as the box no longer covers them
    to_adopt: Sequence[Ints] = ()  # those that the search may gain from


class BoxSearch(ABC):
    def __init__(self, run: Run, frontier: Frontier[OpenBox], root: Box, one_at_a_time: bool) -> None:
        """`one_at_a_time` is for large boxes, which take all the threads themselves and much memory."""
        self._run, self._open, self._one_at_a_time = run, frontier, one_at_a_time
        self.work = self.boxes = 0
        self._add(OpenBox(root, 0, False))

    @abstractmethod
    def pass_over(self, box: Box, passes: int, cutoff: float) -> BoxPass:
        """Several may run at once, so it changes nothing outside its answer."""

    @abstractmethod
    def halves(self, box: Box) -> list[Box]: ...

    @abstractmethod
    def adopt(self, prices: Ints) -> None: ...

    def cutoff(self) -> float:
        return self._open.cutoff()

    @property
    def has_work(self) -> bool:
        return self._open.has_work

    def advance(self, work: float) -> None:
        """Goes on for about this much work, or until nothing is left to do."""
        goal, self._run.stage = self.work + work, "proving"
        while self.work < goal and self.has_work:
            self._bound_some(self.cutoff())
            self._open.report()

    def _bound_some(self, cutoff: float) -> None:
        tasks: list[OpenBox] = []
        while self._open and len(tasks) < (1 if self._one_at_a_time else min(_BATCH, 2 + self.boxes // _BATCH)):
            _, node = self._open.pop()
            if (box := node.box.above(cutoff)) is not None:
                tasks += [node._replace(box=part) for part in (self.halves(box) if node.stalled else [box])]

        def bounded(task: OpenBox) -> BoxPass:
            return BoxPass(task.box, False, 0) if self._run.expired else self.pass_over(task.box, task.passes, cutoff)

        answers = list(map(bounded, tasks)) if self._one_at_a_time else spread(bounded, tasks)
        for task, answer in zip(tasks, answers, strict=True):
            self.work += answer.work + _BOX_WORK
            self.boxes += 1
            for prices in answer.to_adopt:
                self.adopt(prices)
            for prices in answer.to_offer:
                self._run.offer(prices)
            if answer.box is not None:
                self._add(OpenBox(answer.box, task.passes + 1, answer.stalled))

    def _add(self, node: OpenBox) -> None:
        self._open.push(node.box.bound, node, _bytes_in(node.box) + _BOX_BYTES)


def _bytes_in(holder: object) -> int:
    if isinstance(holder, tuple | list):
        return sum(map(_bytes_in, holder))
    return holder.nbytes if isinstance(holder, np.ndarray) else 0
