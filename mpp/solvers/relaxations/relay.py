"""Hands a box from a bound that is strong on wide boxes to one that resolves the last digits."""

from typing import Any, NamedTuple

from mpp.solvers.tree.box import Box
from mpp.solvers.tree.boxes import Relaxation, Tightened
from mpp.solvers.tree.cells import Cells

_NEAR = 5e-4  # of the goal: the distance at which a box is handed on


class _Leg(NamedTuple):
    relaxation: Relaxation
    multipliers: Any


class Relay(Relaxation):
    """The multipliers of `wide` must say which bound its last pass `reached`. No box is handed back."""

    def __init__(self, wide: Relaxation, fine: Relaxation) -> None:
        super().__init__(wide.run, wide.domain)
        self._wide, self._fine, self.error = wide, fine, max(wide.error, fine.error)
        self.source, self.first_cells, self.is_large = wide.source, wide.first_cells, wide.is_large

    def first_multipliers(self, cells: Cells) -> _Leg:
        return _Leg(self._wide, self._wide.first_multipliers(cells))

    def refined(self, box: Box, goal: float) -> Box:
        leg, box = _opened(box)
        if leg is self._wide and box.passes and box.multipliers.reached - goal < _NEAR * abs(goal):
            leg, box = self._fine, box._replace(multipliers=self._fine.first_multipliers(box.cells), passes=0)
        return _closed(leg, leg.refined(box, goal))

    def tighten(self, box: Box, goal: float, cutoff: float) -> Tightened:
        leg, box = _opened(box)
        tightened = leg.tighten(box, goal, cutoff)
        return tightened._replace(box=_closed(leg, tightened.box))

    def has_stalled(self, before: Box, after: Box, goal: float) -> bool:
        return after.multipliers.relaxation.has_stalled(before._replace(passes=after.passes), after, goal)

    def halves(self, box: Box) -> list[Box]:
        leg, box = _opened(box)
        return [_closed(leg, half) for half in leg.halves(box)]


def _opened(box: Box) -> tuple[Relaxation, Box]:
    return box.multipliers.relaxation, box._replace(multipliers=box.multipliers.multipliers)


def _closed(leg: Relaxation, box: Box) -> Box:
    return box._replace(multipliers=_Leg(leg, box.multipliers))
