"""One Markov chain of the hierarchical logit.

Tastes are normal in the population, with any correlation. The chain draws each person's tastes given the population,
and then the population's mean and covariance given everyone's tastes, from their conjugate prior.
"""

import math
from functools import partial

import numpy as np

from mpp.estimation import hamiltonian
from mpp.estimation.hamiltonian import People, Population
from mpp.estimation.lanes import LANES, Lanes, Singles
from mpp.runtime.arrays import Floats, Ints
from mpp.runtime.threads import spread

_PRIOR_PEOPLE = 0.01  # The prior of the mean weighs as much as this many people with tastes of 0.
_EXTRA_DEGREES = 3  # of the inverse-Wishart prior of the covariance, beyond the number of parameters
_BLOCKS_A_PART = 8  # Less work would not repay its passing to another thread.
_ACCEPTANCE = 0.8  # that the length of a person's leaps is tuned to
_LONGEST_LEAP = 2.0 / hamiltonian.LEAPS  # A path of a little over pi/2 ends as far from its start as chance allows.
_TUNING_RATE = 0.1


class Chain:
    """Its draws depend on the seed alone: each part of the people has its own generator, whichever thread moves it."""

    def __init__(self, lanes: Lanes, places: Ints, bounded: int, start: Floats, seed: np.random.SeedSequence) -> None:
        self._lanes, self._places, self._bounded = lanes, places, bounded
        blocks, size = len(lanes.slot_starts) - 1, len(start)
        count = max(1, 2 * (blocks // (2 * _BLOCKS_A_PART)))  # of the parts: one, or an even number
        edges = np.linspace(0, blocks, count + 1).round().astype(int).tolist()
        self._rng, *generators = map(np.random.default_rng, seed.spawn(count + 1))
        self._parts = list(zip(map(slice, edges, edges[1:]), generators, strict=True))
        self._is_person = (np.arange(blocks * LANES) < len(places)).reshape(blocks, 1, LANES).astype(np.float32)
        # Chains start apart, or their agreement would prove nothing.
        self.mean = start * self._rng.uniform(1, 3) + self._rng.normal(0, 0.5, size)
        self.precision = np.eye(size) / self._rng.uniform(0.5, 2) ** 2
        self._information = np.eye(size)  # what one person's choices typically tell of her tastes
        tastes = self.mean[:, None] + self._rng.standard_normal((blocks, size, LANES)) / np.sqrt(self.precision[0, 0])
        self._people = People(
            tastes=tastes.astype(np.float32),
            slopes=np.zeros(tastes.shape, np.float32),
            log_likelihoods=np.full((blocks, LANES), -np.inf),  # so that the first step is taken, and sets them
            steps=np.full((blocks, LANES), _LONGEST_LEAP / 4, np.float32),
            acceptance=np.zeros((blocks, LANES), np.float32),
        )

    @property
    def is_split(self) -> bool:
        """Whether it spreads its own work over the threads."""
        return len(self._parts) > 1

    def worths(self) -> Floats:
        """People x parameters: the present tastes, as they enter a utility."""
        tastes = self._people.tastes.transpose(0, 2, 1).reshape(-1, len(self.mean))[self._places].astype(float)
        tastes[:, : self._bounded] = hamiltonian.positive(tastes[:, : self._bounded])
        return tastes

    def advance(self, iterations: int, tunes: bool = False) -> None:
        """Draws made while it `tunes` are not from the posterior."""
        for _ in range(iterations):
            mass = self.precision + self._information
            matrices = (self.mean, self.precision, np.linalg.cholesky(mass), np.linalg.inv(mass))
            population = Population(*(np.ascontiguousarray(matrix, np.float32) for matrix in matrices))
            sums, squares = zip(*spread(partial(self._move, population), self._parts), strict=True)
            count, total = len(self._places), np.sum(sums, axis=0)
            scatter = np.sum(squares, axis=0) - np.outer(total, total / count)
            self.mean, self.precision = draw_population(count, population.mean + total / count, scatter, self._rng)
            if tunes:
                self._tune()

    def _move(self, population: Population, part: tuple[slice, np.random.Generator]) -> tuple[Floats, Floats]:
        """Gives the sum of the part's tastes and of their squares, both around the population's mean."""
        blocks, rng = part
        tastes = self._people.tastes[blocks]
        noise, chances = rng.standard_normal(tastes.shape, np.float32), rng.random((len(tastes), 2, LANES), np.float32)
        hamiltonian.step(self._lanes, self._bounded, self._people, population, blocks.start, noise, chances)
        apart = (tastes - population.mean[:, None]) * self._is_person[blocks]
        return apart.sum(axis=2).sum(axis=0, dtype=float), _squares(apart)

    def _tune(self) -> None:
        people = self._people
        people.steps[:] = np.minimum(
            people.steps * np.exp(_TUNING_RATE * (people.acceptance - _ACCEPTANCE)), _LONGEST_LEAP
        )
        # The variance of the likelihood's slope is its expected curvature.
        seen = _squares(people.slopes * self._is_person) / len(self._places)
        self._information += _TUNING_RATE * (seen - self._information)


def draw_population(count: int, average: Floats, scatter: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """A mean and a precision from their posterior, given `count` tastes' `average` and sums of squares around it."""
    size = len(average)
    degrees, people = size + _EXTRA_DEGREES, count + _PRIOR_PEOPLE
    scale = scatter + degrees * np.eye(size) + np.outer(average, average) * (_PRIOR_PEOPLE * count / people)
    # Bartlett's decomposition of a draw from the Wishart distribution whose scale is the inverse of `scale`.
    triangle = np.tril(rng.standard_normal((size, size)), -1)
    np.fill_diagonal(triangle, np.sqrt(rng.chisquare(degrees + count - np.arange(size))))
    root = np.linalg.solve(np.linalg.cholesky(scale).T, triangle)
    error = np.linalg.solve(root.T, rng.standard_normal(size)) / math.sqrt(people)
    return average * (count / people) + error, root @ root.T


def _squares(blocks: Singles) -> Floats:
    return (blocks @ blocks.transpose(0, 2, 1)).sum(axis=0, dtype=float)
