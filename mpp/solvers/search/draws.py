"""Random numbers for kernels. Each walker has its own state, so they do not depend on the thread that runs it."""

import numpy as np

from mpp.runtime.jit import inline, subkernel

_QUANTILES = 1024
_GUMBEL = -np.log(-np.log((np.arange(_QUANTILES) + 0.5) / _QUANTILES))


def random_state(seed: int) -> np.ndarray:
    return np.array([seed | 1], np.uint64)


def new_seed(rng: np.random.Generator) -> int:
    return int(rng.integers(1 << 62))


def between(rng: np.random.Generator, ends: tuple[float, float]) -> float:
    """A draw that is even on a log scale."""
    return ends[0] * (ends[1] / ends[0]) ** rng.random()


@subkernel
def _next_bits(state: np.ndarray) -> int:
    """32 random bits, by xorshift*."""
    x = state[0]
    x ^= x >> np.uint64(12)
    x ^= x << np.uint64(25)
    x ^= x >> np.uint64(27)
    state[0] = x
    return np.int64((x * np.uint64(2685821657736338717)) >> np.uint64(32))  # type: ignore[return-value]


@inline
def draw(state: np.ndarray, count: int) -> int:
    """A whole number below `count`, which is at most 2^31."""
    return (_next_bits(state) * count) >> 32


@subkernel
def uniform(state: np.ndarray) -> float:
    """A number strictly between 0 and 1."""
    return (draw(state, 1 << 30) + 0.5) / (1 << 30)


@subkernel
def gumbel(state: np.ndarray) -> float:
    """Adding one to each of some values and taking the largest picks each in proportion to exp(value)."""
    return _GUMBEL[draw(state, _QUANTILES)]
