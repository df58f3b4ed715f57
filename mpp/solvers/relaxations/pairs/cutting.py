"""The ways to cut a box: into finer cells, and in two."""

import numpy as np

from mpp.runtime.arrays import Flags, Floats
from mpp.solvers.relaxations.pairs.descent import LastPass
from mpp.solvers.tree.box import Box
from mpp.solvers.tree.cells import Cells
from mpp.solvers.tree.domain import PriceDomain

_ROUNDS = 2  # of splitting in one call, each of which adds up to
_GROWTH = 0.6  # of the cells
_LEAST_SALES = 0.02  # of an average product's, as a price that sells nothing may still block other sales
_MASS_POWER = 0.8  # Below 1, as the relaxed solution moves to whichever cells are left wide.
_TINY = 1e-12


def refined(box: Box, domain: PriceDomain, budget: int, most: int) -> Box:
    """Halves the cells whose width costs the bound most.

    `budget` is the number of cells in all, and `most` that of one product.
    """
    for _ in range(_ROUNDS):
        cells, losses = box.cells, _losses(box, domain)
        losses[np.lexsort((-losses, cells.positions))[cells.places >= most - cells.counts[cells.positions]]] = 0
        losses = losses if losses.any() else _only_idle(cells).astype(float)
        count = max(0, min(budget - len(losses), int(_GROWTH * len(losses)) + 1))
        chosen = np.zeros(len(losses), bool)
        chosen[np.argsort(-losses, kind="stable")[:count]] = True
        box = box.with_cells(*domain.split(cells, chosen & (losses > 0)))
    return box


def halved(box: Box, domain: PriceDomain) -> list[Box]:
    """Parts the prices of the product on which the relaxed solution's spread moves the most revenue."""
    cells = box.cells
    if (cells.counts == 1).all():
        return [box]
    below, sales, prices = np.cumsum(box.chances) - cells.positions, _sales(box), np.mean(domain.selling(cells), axis=0)
    doubts = np.append((below * (1 - below))[:-1].clip(_TINY) * np.diff(prices) * (sales[1:] + sales[:-1]), 0)
    doubts[cells.starts[1:] - 1] = 0
    i = int(np.argmax(np.where(cells.counts > 1, np.add.reduceat(doubts, cells.starts[:-1]), -1)))
    own = np.cumsum(doubts[cells.starts[i] : cells.starts[i + 1] - 1])
    return box.parted((cells.positions == i) & (cells.places <= np.searchsorted(own, own[-1] / 2)))


def _only_idle(cells: Cells) -> Flags:
    """Prices that sell nothing are told apart only once there is nothing else to branch on."""
    return (cells.lows < cells.highs) & (cells.counts == 1).all()


def _sales(box: Box) -> Floats:
    start: LastPass = box.multipliers
    return start.sales[start.nodes.nearest(box.cells.starts, box.cells.highs)] + _TINY


def _losses(box: Box, domain: PriceDomain) -> Floats:
    """About what each cell's width adds to the bound."""
    lows, highs = domain.selling(box.cells)
    widths = highs - lows + 1
    density = (box.mass + _TINY) / widths
    return density**_MASS_POWER * widths * (_sales(box) + _LEAST_SALES * box.sold.mean()) * (highs - lows)
