"""A large market is searched on samples first, since a sample's best prices are close to the market's."""

from dataclasses import replace

import numpy as np

from mpp.problem import Problem


def is_worth_sampling(problem: Problem, size: int) -> bool:
    return len(problem.market.weights) > 2 * size


def sample_of(problem: Problem, size: int, rng: np.random.Generator) -> Problem:
    """One draw from each of `size` equal slices of the total weight. It keeps that weight, so every limit applies."""
    cumulative = np.cumsum(problem.market.weights)
    draws = (np.arange(size) + rng.random(size)) * (cumulative[-1] / size)
    rows, counts = np.unique(np.searchsorted(cumulative[:-1], draws, side="right"), return_counts=True)
    return replace(problem, market=problem.market.take(rows, counts * (cumulative[-1] / size)))
