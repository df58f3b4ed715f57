"""Bounds a sum of tables on pairs of products and of terms on single ones.

For any messages M, and any cell l_i of each product,

    sum_i U_i[l_i] + sum_{i<k} T_ik[l_i, l_k]
        = sum_i (U_i[l_i] - sum_k M[i, k, l_i]) + sum_{i<k} (T_ik[l_i, l_k] + M[i, k, l_i] + M[k, i, l_k]),

so the sum of the brackets' maxima is a bound. It is lowest where all the tables of a product agree on its best cells.
"""

from typing import NamedTuple

import numpy as np

from mpp.runtime.arrays import Floats
from mpp.runtime.jit import inline, lean_kernel
from mpp.solvers.relaxations.pairs.grid import CellGrid, aligned_zeros
from mpp.solvers.relaxations.pairs.lanes import (
    WIDTH,
    filled,
    larger,
    largest,
    load,
    rough_exp2,
    rough_log2,
    smaller,
    store,
    total,
)
from mpp.solvers.relaxations.pairs.terms import Singles

_LEAST_STAKE = 0.05  # of an average table's
_DEPTH = 36.0  # No chance is taken to be below 2 to the minus this, which keeps products of chances within range.


class Scaling(NamedTuple):
    """Working space of `balance`."""

    factors: Singles  # by product, other product and cell: what the chances in the pair's table are multiplied by
    logs: Singles  # of the factors, before these are normalised
    marginals: Singles  # by other product and cell


def scaling_space(grid: CellGrid) -> Scaling:
    size = len(grid.counts)
    shapes = (size, size, grid.stride), (size, size, grid.stride), (size, grid.stride)
    return Scaling(*(aligned_zeros(int(np.prod(shape)), np.float32).reshape(shape) for shape in shapes))


def heat_portions(grid: CellGrid, tables: Singles) -> tuple[Singles, Singles]:
    """By two products: their table's part of the heat, and its part of the heat of the first product's tables.

    A table with more at stake is smoothed more, as more multipliers pull on it.
    """
    portions, upper = np.zeros(grid.tables.shape), np.triu_indices(len(grid.counts), 1)
    stakes = np.maximum.reduceat(tables, grid.tables[upper]).clip(0).astype(float)
    portions[upper] = np.sqrt(stakes + _LEAST_STAKE * stakes.mean() + 1e-30)
    portions = (portions + portions.T) / portions.sum()
    return portions.astype(np.float32), (portions / portions.sum(axis=1, keepdims=True)).astype(np.float32)


@lean_kernel
def soften(
    grid: CellGrid, cells: Singles, tables: Singles, messages: Singles, temperatures: Singles, weights: Singles
) -> float:
    """Shares out each product's own terms among its messages, then turns each table into unscaled chances.

    Returns the bound that the messages give, to the precision of these floats.
    """
    size, stride, bound = len(grid.counts), grid.stride, 0.0
    for i in range(size):
        for at in range(0, grid.widths[i], WIDTH):
            left = load(cells, i * stride + at)
            for k in range(size):
                left = left - load(messages, (i * size + k) * stride + at)
            for k in range(size):
                place = (i * size + k) * stride + at
                store(messages, place, load(messages, place) + left * weights[i, k])
    for i in range(size):
        width = grid.widths[i]
        for k in range(i + 1, size):
            first, tops = grid.tables[i, k], filled(tables, -np.inf)
            for at in range(0, width, WIDTH):
                own = load(messages, (i * size + k) * stride + at)
                for cell in range(grid.counts[k]):
                    place = first + cell * width + at
                    store(tables, place, load(tables, place) + own + messages[k, i, cell])
                    tops = larger(tops, load(tables, place))
            top = largest(tops)
            bound += top
            for place in range(first, first + grid.counts[k] * width, WIDTH):
                store(
                    tables, place, rough_exp2(larger((load(tables, place) - top) * (1 / temperatures[i, k]), -_DEPTH))
                )
    return bound


@lean_kernel
def balance(
    grid: CellGrid, tables: Singles, scaling: Scaling, mass: Singles, weights: Singles, sweeps: int, reach: float
) -> None:
    """Scales the tables until they agree on each product's `mass`. A `reach` above 1 overshoots, to agree sooner."""
    size, stride = len(grid.counts), grid.stride
    factors, logs, marginals = scaling
    for at in range(0, factors.size, WIDTH):
        store(factors, at, filled(factors, 1.0))
        store(logs, at, filled(logs, 0.0))
    for turn in range(sweeps * size):
        i = turn % size
        cells, width, ahead = i * stride, grid.widths[i], reach if turn < (sweeps - 1) * size else 1.0
        for at in range(0, width, WIDTH):
            store(mass, cells + at, filled(mass, 0.0))
        for k in range(size):
            if k != i:
                _weigh(grid, tables, factors, i, k, marginals)
                own, scale = (
                    (i * size + k) * stride,
                    1 / _dot(factors, (i * size + k) * stride, marginals, k * stride, width),
                )
                for at in range(0, width, WIDTH):
                    chance = load(marginals, k * stride + at) * load(factors, own + at) * scale
                    log = rough_log2(larger(chance, 2.0**-_DEPTH))
                    store(factors, own + at, log)
                    store(mass, cells + at, load(mass, cells + at) + log * weights[i, k])
        for k in range(size):
            if k != i:
                own = (i * size + k) * stride
                for at in range(0, width, WIDTH):
                    log = load(logs, own + at) + (load(mass, cells + at) - load(factors, own + at)) * ahead
                    log = larger(smaller(log, _DEPTH), -_DEPTH)
                    store(logs, own + at, log)
                    store(factors, own + at, rough_exp2(log))
                scale = 1 / _dot(factors, own, marginals, k * stride, width)
                for at in range(0, width, WIDTH):
                    store(factors, own + at, load(factors, own + at) * scale)
        summed = filled(mass, 0.0)
        for at in range(cells, cells + width, WIDTH):
            store(mass, at, rough_exp2(load(mass, at)))
            summed = summed + load(mass, at)
        for at in range(cells, cells + width, WIDTH):
            store(mass, at, load(mass, at) * (1 / total(summed)))


@lean_kernel
def join(grid: CellGrid, tables: Singles, factors: Singles) -> None:
    """Turns balanced tables into the chances of two cells."""
    size = len(grid.counts)
    for i in range(size):
        for k in range(i + 1, size):
            for cell in range(grid.counts[k]):
                for at in range(0, grid.widths[i], WIDTH):
                    place, own = grid.tables[i, k] + cell * grid.widths[i] + at, (i * size + k) * grid.stride + at
                    store(tables, place, load(tables, place) * load(factors, own) * factors[k, i, cell])


@inline
def _dot(one: Singles, first: int, other: Singles, other_first: int, width: int) -> float:
    summed = filled(one, 0.0)
    for at in range(0, width, WIDTH):
        summed = summed + load(one, first + at) * load(other, other_first + at)
    return total(summed)


@inline
def _weigh(grid: CellGrid, tables: Singles, factors: Singles, i: int, k: int, marginals: Singles) -> None:
    """For each cell of i, the sum over the cells of k of their table times the factors of k."""
    for at in range(0, grid.widths[i], WIDTH):
        summed = filled(tables, 0.0)
        for cell in range(grid.counts[k] if i < k else 0):
            summed = summed + load(tables, grid.tables[i, k] + cell * grid.widths[i] + at) * factors[k, i, cell]
        store(marginals, k * grid.stride + at, summed)
    theirs, width = (k * len(grid.counts) + i) * grid.stride, grid.widths[k]
    for cell in range(grid.counts[i] if k < i else 0):
        marginals[k, cell] = _dot(tables, grid.tables[k, i] + cell * width, factors, theirs, width)


@lean_kernel
def sharpen(grid: CellGrid, cells: Floats, tables: Floats, messages: Floats, peaks: Floats, sweeps: int) -> None:
    """Lowers the bound by giving each product in turn its best messages.

    At the end, `peaks[i, k, l]` is the most that the pair's bracket can be with product i in its cell l.
    """
    size, stride = len(grid.counts), grid.stride
    for turn in range((sweeps + 1) * size):
        i = turn % size
        for k in range(size):
            own, theirs = (i * size + k) * stride, (k * size + i) * stride
            for at in range(0, grid.widths[i] if i < k else 0, WIDTH):
                tops = filled(tables, -np.inf)
                for cell in range(grid.counts[k]):
                    tops = larger(
                        tops, load(tables, grid.tables[i, k] + cell * grid.widths[i] + at) + messages[k, i, cell]
                    )
                store(peaks, own + at, tops)
            for cell in range(grid.counts[i] if k < i else 0):
                row, tops = grid.tables[k, i] + cell * grid.widths[k], filled(tables, -np.inf)
                for at in range(0, grid.widths[k], WIDTH):
                    tops = larger(tops, load(tables, row + at) + load(messages, theirs + at))
                peaks[i, k, cell] = largest(tops)
        for cell in range(grid.counts[i]):
            best = cells[i * stride + cell]
            for k in range(size):
                best += peaks[i, k, cell]
            for k in range(size):
                if k != i:
                    if turn < sweeps * size:
                        messages[i, k, cell] = best / (size - 1) - peaks[i, k, cell]
                    peaks[i, k, cell] += messages[i, k, cell]
