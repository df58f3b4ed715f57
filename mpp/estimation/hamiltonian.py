"""One step of Hamiltonian Monte Carlo for each person's tastes, given the population that they come from.

Every inner loop runs over the lanes of a block, in single precision, so that it compiles to vector instructions.
An error in the path only lowers the share of steps accepted: Metropolis's test at its end keeps the posterior
invariant, to the precision of the energies.
"""

import math
from typing import NamedTuple

import numpy as np

from mpp.estimation.lanes import LANES, Lanes, Singles
from mpp.runtime.arrays import Floats
from mpp.runtime.jit import inline, kernel, vector_subkernel

LEAPS = 4
BEND = 0.25  # see `positive`

_F = np.float32
# A difference in utility is cut to this range. Below it nothing changes in single precision, and numbers too small to
# be normal would be slow. Above it only likelihoods below e^-40 change.
_LOWEST, _HIGHEST = -20.0, 40.0
_TASKS_A_LOG = 8  # The product of so many denominators still fits a double.


class People(NamedTuple):
    """The state of one chain. Each array is blocks x ... x lanes."""

    tastes: Singles  # by parameter
    slopes: Singles  # by parameter, of the log-likelihood at the tastes
    log_likelihoods: Floats
    steps: Singles  # the length of a leap
    acceptance: Singles  # the chance with which the last step was accepted


class Population(NamedTuple):
    mean: Singles
    precision: Singles
    mass_root: Singles  # times its transpose, the mass
    mobility: Singles  # the inverse of the mass


def positive(tastes: Floats) -> Floats:
    """A taste that may have one sign only. It is the taste itself far above 0, and bends towards 0 below that."""
    return (tastes + np.sqrt(tastes * tastes + BEND)) / 2


@kernel
def step(
    lanes: Lanes, bounded: int, people: People, population: Population, first: int, noise: Singles, chances: Singles
) -> None:
    """Moves the blocks from `first` on, one for each block of `noise`. The first `bounded` tastes act by `positive`.

    `noise` is standard normal, for the momenta. `chances` is blocks x 2 x lanes and uniform, for the length of the
    leaps and for the test.
    """
    size, tallest = noise.shape[1], np.diff(lanes.row_starts).max()
    tastes, slopes, momenta = np.empty((size, LANES), _F), np.empty((size, LANES), _F), np.empty((size, LANES), _F)
    work, force, odds = np.empty((size, LANES), _F), np.empty((size, LANES), _F), np.empty((tallest + 1, LANES), _F)
    leap, before, energy = np.empty(LANES, _F), np.empty(LANES), np.empty(LANES)
    logs, products = np.empty(LANES), np.empty(LANES)
    for at in range(len(noise)):
        block = first + at
        _copy(people.tastes[block], tastes)
        _copy(people.slopes[block], slopes)
        _multiply(population.mass_root, noise[at], momenta)
        _force(population, tastes, slopes, work, force, energy)
        _multiply(population.mobility, momenta, work)
        _add_energy(momenta, work, energy)
        for lane in range(LANES):
            # A leap of varied length keeps the path from returning to its start every time.
            leap[lane] = people.steps[block, lane] * (_F(0.7) + _F(0.6) * chances[at, 0, lane])
            before[lane] = energy[lane] - people.log_likelihoods[block, lane]
        for count in range(LEAPS):
            _advance(momenta, force, leap, _F(1 if count else 0.5))
            _multiply(population.mobility, momenta, work)
            _advance(tastes, work, leap, _F(1))
            _likelihood(lanes, block, bounded, tastes, work, odds, slopes, logs, products, count == LEAPS - 1)
            _force(population, tastes, slopes, work, force, energy)
        _advance(momenta, force, leap, _F(0.5))
        _multiply(population.mobility, momenta, work)
        _add_energy(momenta, work, energy)
        for lane in range(LANES):
            change = before[lane] + logs[lane] - energy[lane]
            chance = 1.0 if change >= 0 else math.exp(change) if change < 0 else 0.0  # NaN is never accepted
            people.acceptance[block, lane] = chance
            if chances[at, 1, lane] < chance:
                people.log_likelihoods[block, lane] = logs[lane]
                for j in range(size):
                    people.tastes[block, j, lane], people.slopes[block, j, lane] = tastes[j, lane], slopes[j, lane]


@vector_subkernel
def _likelihood(
    lanes: Lanes,
    block: int,
    bounded: int,
    tastes: Singles,
    worths: Singles,
    odds: Singles,
    slopes: Singles,
    logs: Floats,
    products: Floats,
    wants_value: bool,
) -> None:
    """Sets `slopes`, and if wanted the log-likelihoods `logs`. The other arrays are room to work in."""
    size, last = len(tastes), len(odds) - 1
    _copy(tastes, worths)
    for j in range(size):
        for lane in range(LANES):
            slopes[j, lane] = 0
    for j in range(bounded):
        for lane in range(LANES):
            worths[j, lane] = (tastes[j, lane] + math.sqrt(tastes[j, lane] * tastes[j, lane] + _F(BEND))) * _F(0.5)
    for lane in range(LANES):
        logs[lane], products[lane] = 0.0, 1.0
    end = lanes.slot_starts[block + 1]
    for slot in range(lanes.slot_starts[block], end):
        top, height = lanes.row_starts[slot], lanes.row_starts[slot + 1] - lanes.row_starts[slot]
        denominators = odds[last]
        for lane in range(LANES):
            denominators[lane] = 1  # the odds of the chosen alternative, to which the others are relative
        for row in range(height):
            own, is_present = odds[row], lanes.is_present[top + row]
            _dot(lanes.differences[top + row], worths, own)
            for lane in range(LANES):
                own[lane] = _exp(own[lane]) * is_present[lane]
                denominators[lane] += own[lane]
        for row in range(height):
            own, differences = odds[row], lanes.differences[top + row]
            for lane in range(LANES):
                own[lane] /= denominators[lane]
            for j in range(size):
                for lane in range(LANES):
                    slopes[j, lane] -= own[lane] * differences[j, lane]
        if wants_value:
            for lane in range(LANES):
                products[lane] *= denominators[lane]
            if (end - 1 - slot) % _TASKS_A_LOG == 0:
                for lane in range(LANES):
                    logs[lane] -= math.log(products[lane])
                    products[lane] = 1.0
    for j in range(bounded):  # times the slope of `positive`
        for lane in range(LANES):
            slopes[j, lane] *= worths[j, lane] / math.sqrt(tastes[j, lane] * tastes[j, lane] + _F(BEND))


@inline
def _exp(x: np.float32) -> np.float32:
    """To single precision. Unlike the library's, it vectorises: 2^n comes from its bits, and the rest by Taylor."""
    x = min(max(x, _F(_LOWEST)), _F(_HIGHEST))
    biased = np.int32(x * _F(1 / math.log(2)) + _F(127.5))
    r = x - (_F(biased) - _F(127)) * _F(math.log(2))
    rest = _F(1) + r * (
        _F(1) + r * (_F(1 / 2) + r * (_F(1 / 6) + r * (_F(1 / 24) + r * (_F(1 / 120) + r * _F(1 / 720)))))
    )
    return rest * np.int32(biased << 23).view(_F)


@vector_subkernel
def _force(
    population: Population, tastes: Singles, slopes: Singles, work: Singles, force: Singles, energy: Floats
) -> None:
    """The slope of the log-posterior. `energy` becomes minus the log-density of the tastes in the population."""
    for j in range(len(tastes)):
        mean = population.mean[j]
        for lane in range(LANES):
            work[j, lane] = tastes[j, lane] - mean
    _multiply(population.precision, work, force)
    for lane in range(LANES):
        energy[lane] = 0
    _add_energy(work, force, energy)
    for j in range(len(tastes)):
        for lane in range(LANES):
            force[j, lane] = slopes[j, lane] - force[j, lane]


@vector_subkernel
def _add_energy(left: Singles, right: Singles, energy: Floats) -> None:
    for j in range(len(left)):
        for lane in range(LANES):
            energy[lane] += _F(0.5) * left[j, lane] * right[j, lane]


@vector_subkernel
def _multiply(matrix: Singles, vectors: Singles, product: Singles) -> None:
    for i in range(len(matrix)):
        for lane in range(LANES):
            product[i, lane] = 0
        for j in range(len(matrix)):
            entry = matrix[i, j]
            for lane in range(LANES):
                product[i, lane] += entry * vectors[j, lane]


@inline
def _dot(left: Singles, right: Singles, product: Singles) -> None:
    for lane in range(LANES):
        product[lane] = 0
    for j in range(len(left)):
        for lane in range(LANES):
            product[lane] += left[j, lane] * right[j, lane]


@vector_subkernel
def _advance(place: Singles, speed: Singles, leap: Singles, part: np.float32) -> None:
    for j in range(len(place)):
        for lane in range(LANES):
            place[j, lane] += part * leap[lane] * speed[j, lane]


@vector_subkernel
def _copy(source: Singles, target: Singles) -> None:
    for j in range(len(source)):
        for lane in range(LANES):
            target[j, lane] = source[j, lane]
