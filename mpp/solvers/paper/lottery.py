"""A fractional solution as a lottery over each product's prices, and the method of conditional expectations."""

import numpy as np

from mpp.runtime.arrays import Floats, Ints, distinct, gather_rows, row_of_entries, starts_of
from mpp.solvers.paper.lp_relaxation import Menu
from mpp.solvers.run import Run

_NEVER = 1e-16  # stands for a probability of 0 where its logarithm is needed
_VISITS = 15  # Derandomising visits an offer once for each of the consumer's products; this many are usual.


class Lottery:
    """Each product draws its price by itself. As in the paper, a consumer is counted at her highest open margin.

    An *offer* is a price that may be drawn and that a consumer can pay. Each consumer's run from the highest margin
    down, so an expectation is a sum over them of the fall to the next margin times a probability.
    """

    def __init__(self, menu: Menu, shares: Floats, offers: int) -> None:
        """Shares spread over many prices are gathered on fewer, to leave about this many offers at most."""
        widths = np.bincount(menu.consumers)
        room = offers // max(1, len(menu.first), int(widths @ widths) // _VISITS)
        parts = np.split(shares, menu.levels.starts[1:-1])
        shares = np.concatenate([_thinned(part, min(max(room, 2), 256)) for part in parts])
        drawn = np.flatnonzero(shares)
        self.prices, self.chances = menu.levels.prices[drawn], shares[drawn]
        self.starts = np.searchsorted(drawn, menu.levels.starts)  # of each product's prices and chances

        first, end = np.searchsorted(drawn, menu.first), np.searchsorted(drawn, menu.end)
        entries = row_of_entries(starts_of(end - first))
        tickets = (first - starts_of(end - first)[:-1])[entries] + np.arange(len(entries))
        places = np.argsort(np.argsort(-menu.margins[drawn], kind="stable"))
        order = np.argsort(menu.consumers[entries].astype(np.int64) * len(drawn) + places[tickets])
        entries, self._tickets = entries[order], tickets[order]
        self._consumers = menu.consumers[entries]
        self._rows = starts_of(np.bincount(self._consumers, minlength=len(menu.weights)))
        margins = menu.margins[drawn][self._tickets]
        following = np.where(np.diff(self._consumers, append=-1) == 0, np.roll(margins, -1), 0)
        self._falls = (margins - following) * menu.weights[self._consumers]
        # The log of the chance that an offer is not made, given that the product made her no higher one.
        totals = np.append(0, np.cumsum(self.chances))
        left = 1 - totals[end[entries]] + totals[np.stack([self._tickets, self._tickets + 1])]
        self._misses = np.subtract(*np.log(np.maximum(left, _NEVER)))

    def lp_value(self) -> float:
        return float((self._falls * np.minimum(_running(self.chances[self._tickets], self._rows), 1)).sum())

    def expectation(self) -> float:
        return float(-(self._falls * np.expm1(_running(self._misses, self._rows))).sum())

    def draw(self, rng: np.random.Generator) -> Ints:
        # The first of exponential clocks, each running at its chance, is a draw with those chances.
        return self._best(-rng.exponential(size=len(self.chances)) / self.chances)

    def derandomised(self, run: Run) -> Ints:
        """Fixes one product at a time at the price that keeps the expectation highest. If the run expires, the
        others take their likeliest prices.
        """
        misses, merits = self._misses.copy(), self.chances.copy()
        positions = row_of_entries(self.starts)[self._tickets]
        by_product, edges = np.argsort(positions, kind="stable"), starts_of(np.bincount(positions))
        for i in range(len(edges) - 1):
            if run.expired:
                break
            own, span = by_product[edges[i] : edges[i + 1]], slice(self.starts[i], self.starts[i + 1])
            misses[own] = 0
            rows, hers = gather_rows(self._rows, distinct(self._consumers[own].astype(np.int64)))
            unserved = self._falls[hers] * np.exp(_running(misses[hers], rows))
            # An offer gains what the other products leave unserved at its margin and below.
            gains = _running(unserved[::-1], rows[-1] - rows[::-1])[::-1][positions[hers] == i]
            merits[span] = np.bincount(self._tickets[own] - span.start, gains, span.stop - span.start)
            misses[own[self._tickets[own] == span.start + np.argmax(merits[span])]] = np.log(_NEVER)
        return self._best(merits)

    def _best(self, merits: Floats) -> Ints:
        return self.prices[np.lexsort((-merits, row_of_entries(self.starts)))[self.starts[:-1]]]


def _thinned(shares: Floats, most: int) -> Floats:
    """One product's shares on at most so many prices: its quantiles, if it has more."""
    shares = np.where(shares > 1e-9, shares, 0)
    if np.count_nonzero(shares) > most:
        quantiles = np.searchsorted(np.cumsum(shares), (np.arange(most) + 0.5) / most * shares.sum())
        shares = np.bincount(quantiles, minlength=len(shares)).astype(float)
    return shares / shares.sum()


def _running(values: Floats, starts: Ints) -> Floats:
    """Running totals that start again with each row."""
    totals = np.append(0, np.cumsum(values))
    return totals[1:] - np.repeat(totals[starts[:-1]], np.diff(starts))
