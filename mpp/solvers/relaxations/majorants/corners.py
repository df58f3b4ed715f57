"""The kernels of the bound for a few classes: its sum at each corner, and the ellipsoid method that chooses t."""

import math
from typing import NamedTuple

import numpy as np

from mpp.runtime.arrays import Floats, Ints
from mpp.runtime.jit import lean_kernel, subkernel, vector_subkernel
from mpp.solvers.relaxations.majorants.separable import IMPOSSIBLE, Stops, best_stops, maximise

_STEPS = 8  # times the square of one more than the number of classes
_CLOSE_ENOUGH = 0.2  # The method stops once no t can close more than this share of the gap to the goal.


class Lines(NamedTuple):
    """Classes x ends. What stands for (m - t) e at an end is the greater of two lines, `height - slope x t`."""

    heights: Floats
    slopes: Floats
    other_heights: Floats
    other_slopes: Floats
    sizes: Floats  # the greatest e on the piece
    largest: float  # the greatest size of a margin
    rounding: float  # The relative error of a term, in all that is done with it, is below this.


class Corners(NamedTuple):
    """The last corner is the centre of the box, which bounds nothing."""

    weights: Floats  # by class
    scaled: Floats  # corners x classes: weight x y
    outside: Floats  # by class: the odds of the outside option
    values: Floats  # by corner: the greatest sum
    sums: Floats  # corners x ends, with the constant last
    terms: Floats  # classes x ends: working space
    chosen: Ints  # by position: a stop with the greatest sum, at the corner that was last looked at


def choose_multipliers(lines: Lines, corners: Corners, stops: Stops, goal: float, multipliers: Floats) -> int:
    """Improves t in place, and returns how many sums that took."""
    radius = np.abs(multipliers).max() + lines.largest / 16
    ellipsoid = np.eye(len(multipliers)) * radius**2
    return _descend(
        lines, corners, stops, goal, multipliers, ellipsoid, multipliers.copy(), *np.zeros((2, len(ellipsoid)))
    )


@lean_kernel
def fill_corners(lines: Lines, corners: Corners, stops: Stops, multipliers: Floats) -> None:
    _fill_terms(lines, multipliers, corners.terms)
    for corner in range(len(corners.values)):
        _fill_sums(corners, corner, multipliers, lines.rounding)
        corners.values[corner] = maximise(stops, corners.sums[corner]) + corners.sums[corner, -1]
    best_stops(stops, corners.chosen)


@lean_kernel
def _descend(
    lines: Lines,
    corners: Corners,
    stops: Stops,
    goal: float,
    best_multipliers: Floats,
    ellipsoid: Floats,
    centre: Floats,
    gradient: Floats,
    direction: Floats,
) -> int:
    """Any corner whose sum is above the best bound gives a cut, so most steps look at only a few."""
    classes, count = len(centre), len(corners.values) - 1
    best, floor, worst, tried = np.inf, -np.inf, 0, 0
    for _ in range(_STEPS * (classes + 1) ** 2):
        _fill_terms(lines, centre, corners.terms)
        highest, first = -np.inf, worst
        for turn in range(count):
            corner = first ^ turn
            _fill_sums(corners, corner, centre, lines.rounding)
            value, tried = maximise(stops, corners.sums[corner]) + corners.sums[corner, -1], tried + 1
            if value > highest:
                highest, worst = value, corner
                best_stops(stops, corners.chosen)
            if highest > best:
                break
        if highest < best:
            best = highest
            for row in range(classes):
                best_multipliers[row] = centre[row]
        _fill_gradient(lines, corners, stops, worst, centre, gradient)
        reach = _cut(ellipsoid, centre, gradient, highest - best, direction)
        floor = max(floor, highest - reach)
        if best <= max(goal, IMPOSSIBLE / 2) or best - floor <= _CLOSE_ENOUGH * (best - goal):
            break
    return tried


@vector_subkernel
def _fill_terms(lines: Lines, multipliers: Floats, terms: Floats) -> None:
    for row in range(len(terms)):
        t = multipliers[row]
        error = lines.rounding * (lines.largest + abs(t))
        for end in range(terms.shape[1]):
            one = lines.heights[row, end] - t * lines.slopes[row, end]
            other = lines.other_heights[row, end] - t * lines.other_slopes[row, end]
            terms[row, end] = max(one, other) + error * lines.sizes[row, end]


@vector_subkernel
def _fill_sums(corners: Corners, corner: int, multipliers: Floats, rounding: float) -> None:
    sums = corners.sums[corner]
    for end in range(len(sums)):
        sums[end] = 0.0
    for row in range(len(multipliers)):
        scaled, t = corners.scaled[corner, row], multipliers[row]
        for end in range(len(sums) - 1):
            sums[end] += scaled * corners.terms[row, end]
        weight, leaving = corners.weights[row], scaled * corners.outside[row]
        sums[-1] += t * (weight - leaving) + rounding * abs(t) * (weight + leaving)


@subkernel
def _fill_gradient(lines: Lines, corners: Corners, stops: Stops, corner: int, centre: Floats, gradient: Floats) -> None:
    for row in range(len(centre)):
        total, t = corners.outside[row], centre[row]
        for stop in corners.chosen:
            fraction = stops.fractions[stop]
            for step in range(2 if fraction else 1):
                end = stops.ends[stop] + step
                one, other = lines.slopes[row, end], lines.other_slopes[row, end]
                is_one = lines.heights[row, end] - t * one >= lines.other_heights[row, end] - t * other
                total += (fraction if step else 1 - fraction) * (one if is_one else other)
        gradient[row] = corners.weights[row] - corners.scaled[corner, row] * total


@subkernel
def _cut(ellipsoid: Floats, centre: Floats, gradient: Floats, excess: float, direction: Floats) -> float:
    """Shrinks the ellipsoid to its part where the tangent plane has fallen by `excess`. Returns its greatest fall."""
    size, square = len(centre), 0.0
    for row in range(size):
        direction[row] = 0.0
        for column in range(size):
            direction[row] += ellipsoid[row, column] * gradient[column]
        square += direction[row] * gradient[row]
    reach = math.sqrt(max(square, 0.0))
    if not reach > excess:
        return 0.0
    depth, dimensions = excess / reach, max(size, 2)
    step = (1 + dimensions * depth) / (dimensions + 1)
    growth = dimensions * dimensions * (1 - depth * depth) / (dimensions * dimensions - 1)
    for row in range(size):
        centre[row] -= step * direction[row] / reach
        for column in range(size):
            narrowing = 2 * step / (1 + depth) * direction[row] * direction[column] / square
            ellipsoid[row, column] = growth * (ellipsoid[row, column] - narrowing)
    return reach
