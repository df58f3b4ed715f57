"""The few multipliers that stand for rules and models, and the limits that they weigh."""

from collections.abc import Sequence

import numpy as np

from mpp.rules.line.boxes import LinearLimit
from mpp.runtime.arrays import Floats
from mpp.solvers.relaxations.chain.tables import Places

_GROWTH = 1.2
_SHRINKAGE = 0.5


class SignSteps:
    """Numbers of 0 or more, each of which moves against the sign of its slope, by a stride of its own.

    A stride grows while the sign holds, and shrinks when it turns (Riedmiller and Braun's Rprop). That needs no common
    scale, and a multiplier whose limit cannot be kept grows geometrically.
    """

    def __init__(self, values: Floats, strides: Floats) -> None:
        self.values, self._strides, self._signs = values, strides, np.zeros(len(values))

    def move(self, slopes: Floats) -> None:
        signs = np.sign(slopes) * ((self.values > 0) | (slopes < 0))
        trend = signs * self._signs
        self._strides = self._strides * np.where(trend > 0, _GROWTH, np.where(trend < 0, _SHRINKAGE, 1))
        self.values, self._signs = np.maximum(self.values - signs * self._strides, 0), np.where(trend < 0, 0, signs)


class WeighedLimits:
    """Adds `multiplier x (terms - least)` to a bound, for each limit. That is 0 or more wherever the limit is kept."""

    def __init__(self, limits: Sequence[LinearLimit], given: Floats | None, stride: float) -> None:
        """`stride` is how much a multiplier's first step is worth over its limit's scale."""
        self._leasts = np.array([limit.least for limit in limits], float)
        strides = np.array([stride / limit.scale for limit in limits], float)
        self._steps = SignSteps(np.zeros(len(limits)) if given is None else given, strides)

    @property
    def multipliers(self) -> Floats:
        return self._steps.values

    @property
    def constant(self) -> float:
        return -float((self.multipliers * self._leasts).sum())

    def _move(self, totals: Floats) -> None:
        self._steps.move(totals - self._leasts)


class SalesLimits(WeighedLimits):
    """Their multipliers change the costs."""

    def __init__(self, limits: Sequence[LinearLimit], given: Floats | None, stride: float, size: int) -> None:
        super().__init__(limits, given, stride)
        self._by_unit = np.array([limit.by_unit for limit in limits], float).reshape(len(limits), size)

    def bonuses(self) -> Floats:
        """By position: what a sale earns beyond its margin."""
        return np.einsum("r,ri->i", self.multipliers, self._by_unit)

    def magnitude(self, consumers: float) -> float:
        """The most that their terms add up to, whatever the signs."""
        return float((self.multipliers * (consumers + np.abs(self._leasts))).sum())

    def move(self, units: Floats) -> None:
        self._move(np.einsum("ri,i->r", self._by_unit, units))


class PriceLimits(WeighedLimits):
    """Their multipliers add to the scores of cells, and of pairs of cells."""

    def __init__(self, limits: Sequence[LinearLimit], given: Floats | None, stride: float, places: Places) -> None:
        super().__init__(limits, given, stride)
        self._places, self._by_cell = places, np.zeros((len(limits), places.cells[-1] + 1))
        self._by_pair: dict[int, Floats] = {}
        for r, limit in enumerate(limits):
            if limit.by_cell is not None:
                self._by_cell[r] = limit.by_cell
            if limit.by_pair is not None:
                self._by_pair[r] = np.zeros(len(places.cells))
                self._by_pair[r][places.paired] = limit.by_pair
        self._largest = np.abs(self._by_cell).max(axis=1) + np.abs(self._leasts)
        for r, table in self._by_pair.items():
            self._largest[r] += np.abs(table).max()

    def add_to(self, table: Floats) -> None:
        if (by_cell := np.einsum("r,rc->c", self.multipliers, self._by_cell)).any():
            table += by_cell[self._places.cells]
        for r, by_place in self._by_pair.items():
            table += self.multipliers[r] * by_place

    def magnitude(self, size: int) -> float:
        """The most that their terms add up to, whatever the signs."""
        return size * float((self.multipliers * self._largest).sum())

    def move(self, mass: Floats, chances: Floats) -> None:
        totals = np.einsum("rc,c->r", self._by_cell, mass)
        for r, by_place in self._by_pair.items():
            totals[r] += np.einsum("p,p->", by_place, chances)
        self._move(totals)
