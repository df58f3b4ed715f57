"""One panel's part of the bound on a set of lines: a constant, and a score for each offer, so that

    the panel's value of a line <= the constant + the scores of its N places, some of which may be empty.

That holds for any multipliers. Steps only make it tighter.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mpp.runtime.arrays import Floats, Ints
from mpp.runtime.jit import lean_kernel
from mpp.solvers.selection.lines import Lines
from mpp.solvers.selection.panels import Offers, Panel

Singles = NDArray[np.float32]

MULTIPLIER_WORK = 4.0  # of one step
_MOMENTUM, _MEMORY = 0.8, 0.95  # of the mean gradient, and of its mean square
_FLAT = 0.02  # A gradient is a chance. Below this, steps shrink in proportion.


class Terms(ABC):
    """It lasts for one round of steps, and works on a copy of the `duals` that it is given."""

    duals: Any  # a tuple of arrays, from which the next round starts
    work: float  # of setting up, and of the steps

    @abstractmethod
    def __init__(self, panel: Panel, duals: Any, lines: Lines, most: int) -> None:
        """The offers with the most mass get multipliers of their own."""

    @staticmethod
    @abstractmethod
    def first_duals(sample: Offers, tolls: Floats, most: int) -> Any:
        """`tolls` is by row, and the sample shows where her utilities lie."""

    @abstractmethod
    def placed(self, items: Ints, lows: Ints, highs: Ints) -> Any:
        """Some offers in the form that the other methods take, with their `placing_work` and `scoring_work`.

        Their `looseness` says about how much each one's range of prices adds to its score. Several threads may
        call this method, and `scores`.
        """

    @abstractmethod
    def settle(self, bonus: float) -> float:
        """Makes the multipliers count for `scores`, and returns the constant. Each sale earns this bonus."""

    @abstractmethod
    def scores(self, placed: Any) -> Floats:
        """By offer, and last for an empty place."""

    @abstractmethod
    def step(self, placed: Any, mass: Floats, sizes: Singles) -> float:
        """Moves each row's multipliers by about its size, against this relaxed line. Returns the line's buyers."""


class Adam:
    """The method of Kingma and Ba, which gives each multiplier about the same pace whatever its gradient."""

    def __init__(self, multipliers: Singles, least: Singles) -> None:
        """The last axis of the multipliers is the row. `least` has the other axes."""
        self._multipliers, self._least = multipliers.reshape(least.size, -1), least.ravel()
        self._moments, self._count = np.zeros((2, *self._multipliers.shape), np.float32), 0

    def step(self, gradient: Singles, sizes: Singles) -> None:
        self._count += 1
        flat = gradient.reshape(self._multipliers.shape)
        _move(flat, self._least, sizes, np.float32(1 / (1 - _MEMORY**self._count)), self._moments, self._multipliers)


@lean_kernel
def _move(
    gradient: Singles, least: Singles, sizes: Singles, unbiased: np.float32, moments: Singles, multipliers: Singles
) -> None:
    for kind in range(len(multipliers)):
        means, squares = moments[0, kind], moments[1, kind]
        own, slopes, floor = multipliers[kind], gradient[kind], least[kind]
        for row in range(len(sizes)):
            slope = slopes[row] if own[row] > floor else min(slopes[row], np.float32(0))
            means[row] += np.float32(1 - _MOMENTUM) * (slope - means[row])
            squares[row] += np.float32(1 - _MEMORY) * (slope * slope - squares[row])
            own[row] = max(
                floor, own[row] - sizes[row] * means[row] / (np.sqrt(squares[row] * unbiased) + np.float32(_FLAT))
            )
