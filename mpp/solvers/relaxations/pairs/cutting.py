"""The ways to cut a box: into finer cells, and in two."""

import numpy as np

from mpp.runtime.arrays import Floats, Ints
from mpp.solvers.relaxations.pairs.terms import LastPass
from mpp.solvers.tree.box import Box
from mpp.solvers.tree.cells import Cells, PriceDomain

MOST_CELLS = 240  # of one product; their numbers must fit a byte
_ROUNDS = 2  # of splitting in one call, each of which adds up to
_GROWTH = 0.6  # of the cells
_CROWDED = 0.8  # the share of the budget from which cells are also joined
_JOINED_LOSS = 1 / 8  # of the loss that one cell in eight exceeds
_SNUG = 1.5  # the most by which joining two cells across a gap may widen them
_LEAST_SALES = 0.02  # of an average product's, as a price that sells nothing may still block other sales
_MASS_POWER = 0.8  # Below 1, as the relaxed solution moves to whichever cells are left wide.
_TINY = 1e-12


def refined(box: Box, domain: PriceDomain, budget: int) -> Box:
    """Halves the cells whose width costs the bound most, and joins those where it costs least."""
    for _ in range(_ROUNDS):
        if len(box.mass) > _CROWDED * budget:
            box = _joined(box)
        cells, losses = box.cells, _losses(box)
        places = np.arange(len(losses)) - cells.starts[cells.positions]
        losses[np.lexsort((-losses, cells.positions))[places >= MOST_CELLS - cells.counts[cells.positions]]] = 0
        count = max(0, min(budget - len(losses), int(_GROWTH * len(losses)) + 1))
        chosen = np.zeros(len(losses), bool)
        chosen[np.argsort(-losses, kind="stable")[:count]] = True
        finer, parents = domain.split(cells, chosen & (losses > 0))
        box = box._replace(cells=finer, bounds=box.bounds[parents], mass=(box.mass / np.bincount(parents))[parents])
    return box


def halved(box: Box, tops: Ints) -> list[Box]:
    """Parts the prices of the product on which the relaxed solution's spread moves the most revenue."""
    cells = box.cells
    if (cells.counts == 1).all():
        return [box]
    positions, below, sales = cells.positions, chances_up_to(box), _sales(box)
    prices = np.minimum((cells.lows + cells.highs) / 2, tops[positions] + 1)
    doubts = np.append((below * (1 - below))[:-1].clip(_TINY) * np.diff(prices) * (sales[1:] + sales[:-1]), 0)
    doubts[cells.starts[1:] - 1] = 0
    i = int(np.argmax(np.where(cells.counts > 1, np.add.reduceat(doubts, cells.starts[:-1]), -1)))
    own = np.cumsum(doubts[cells.starts[i] : cells.starts[i + 1] - 1])
    lower = np.arange(len(prices)) <= cells.starts[i] + np.searchsorted(own, own[-1] / 2)
    parts = (box.keep((positions != i) | side) for side in (lower, ~lower))
    return [part for part in parts if part is not None]


def chances_up_to(box: Box) -> Floats:
    """By cell: the relaxed solution's chance that the product's price is in it or lower."""
    cells, mass = box.cells, box.mass + _TINY
    return np.cumsum(mass / np.add.reduceat(mass, cells.starts[:-1])[cells.positions]) - cells.positions


def _sales(box: Box) -> Floats:
    start: LastPass = box.multipliers
    return start.sales[start.parents(box.cells)] + _TINY


def _losses(box: Box) -> Floats:
    """About what each cell's width adds to the bound."""
    return _rates(box) * (box.cells.highs - box.cells.lows)


def _rates(box: Box) -> Floats:
    widths = box.cells.highs - box.cells.lows + 1
    density = (box.mass + _TINY) / widths
    return density**_MASS_POWER * widths * (_sales(box) + _LEAST_SALES * box.sold.mean())


def _joined(box: Box) -> Box:
    """Makes one cell of two neighbours wherever its loss would stay small."""
    cells, losses = box.cells, _losses(box)
    widths, spans = cells.highs - cells.lows + 1, cells.highs[1:] - cells.lows[:-1]
    rates = _rates(box)
    joins = (rates[1:] + rates[:-1]) * spans < _JOINED_LOSS * np.quantile(losses, 1 - _JOINED_LOSS)
    joins &= (spans < _SNUG * (widths[1:] + widths[:-1])) & (np.diff(cells.positions) == 0)
    places = np.arange(len(joins))
    joins &= (places - np.maximum.accumulate(np.where(joins, -1, places))) % 2 == 1  # every other one of a run
    kept = np.append(True, ~joins)
    firsts = np.flatnonzero(kept)
    joined: Cells = cells.keep(kept)._replace(highs=np.maximum.reduceat(cells.highs, firsts))
    bounds, mass = np.maximum.reduceat(box.bounds, firsts), np.add.reduceat(box.mass, firsts)
    return box._replace(cells=joined, bounds=bounds, mass=mass)
