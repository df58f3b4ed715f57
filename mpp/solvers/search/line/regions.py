"""Finds products that compete. A walk over many products gains in one place what it loses in another."""

import numpy as np

from mpp.market.money import WITHDRAWN
from mpp.rules.allowed import AllowedPrices
from mpp.runtime.arrays import Ints
from mpp.solvers.search.line.scorers import Scorer

_PROBES = 4  # each of which about doubles the region


def competing(scorer: Scorer, allowed: AllowedPrices, prices: Ints, size: int, rng: np.random.Generator) -> Ints:
    """About so many positions: two at random, and those whose sales change when theirs are priced up or down."""
    offered = np.flatnonzero(prices != WITHDRAWN)
    region = np.unique([rng.integers(len(prices)), *rng.choice(offered, min(1, len(offered)))])
    for _ in range(_PROBES):
        probes = np.tile(prices, (3, 1))
        probes[1, region] = allowed.highs[region]
        halved = np.where(
            prices[region] == WITHDRAWN, np.median(prices[offered]) if len(offered) else 0, prices[region] // 2
        )
        probes[2, region] = np.maximum(allowed.floor(region, halved.astype(np.int64)), allowed.lows[region])
        sold = scorer.units(prices, probes)
        pull = np.abs(sold[1:] - sold[0]).sum(axis=0) * rng.exponential(size=len(prices))
        pull[region] = 0
        joining = np.argsort(-pull, kind="stable")[: min(len(region) + 1, size - len(region))]
        region = np.union1d(region, joining[pull[joining] > 0])
    return region
