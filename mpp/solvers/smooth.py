"""Prices for people outside the sample: fitted to many copies of each consumer, a little richer or poorer.

Prices fitted to the sample itself sit exactly on its budgets, where a new consumer a cent short is lost. One factor
scales all the budgets of a copy, so her ranking stays as she gave it, and so does a single budget for all products.
Those who name a round number that many others name are left alone: new people will name it too.
"""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri, pdtrc

from mpp.errors import InputError
from mpp.market import Market
from mpp.market.money import MAX_AMOUNT, MICRO
from mpp.runtime.arrays import Flags, Floats, Ints, gather_rows, row_of_entries, starts_of
from mpp.solvers.fit import fit
from mpp.solvers.run import Run
from mpp.wording import option

# Times the spread of the log budgets, times consumers ** -0.2: about Silverman's rule. Twice as wide gains a little
# more where incomes are lognormal, but blurs distinct segments into one and then loses far more.
BANDWIDTH = 1.0
_ROWS = 4000  # copies in all, rounded up to the same number for each consumer
_NEARBY = 1.25  # budgets within this factor of an amount say how often it would be named by chance
_STREAM = 703


def smoothed_prices(run: Run, bandwidth: float = BANDWIDTH) -> Ints:
    problem, run.stage = run.problem, "smoothing"
    if not isinstance(problem.market, Market) or any(rule.is_random for _, rule in problem.choice.parts):
        raise InputError(f"{option('smooth')} perturbs budgets, as logit already does. It is for rules on budgets.")
    for rule in (rule for rule in problem.line if rule.on_sales):
        raise InputError(
            f"{option('smooth')} fits prices to other consumers than these, so it cannot promise {rule.label} on "
            "these. Drop one of the two."
        )
    # Perturbed budgets keep their common divisor, so the unit, the ladder and the allowed prices all carry over.
    blurred = replace(problem, market=perturbed(problem.market, bandwidth, run.rng(_STREAM)))
    return fit(blurred, within=run)


def perturbed(market: Market, bandwidth: float, rng: np.random.Generator) -> Market:
    """Copies that share each consumer's weight, and between them keep the mean and spread of the log budgets."""
    rows = np.flatnonzero((market.weights > 0) & (np.diff(market.starts) > 0))
    if len(rows) < 2:
        return market
    weights, wealth = market.weights[rows], _wealth(market)[rows]
    wealth -= np.average(wealth, weights=weights)
    spread = _spread(wealth, weights)
    effective = weights.sum() ** 2 / (weights**2).sum()
    width = bandwidth * effective**-0.2
    copies = -(-_ROWS // len(rows))
    # One draw from each equal slice of the normal distribution: far less noise than as many free draws.
    slices = (np.arange(copies) + rng.uniform(1e-9, 1, (len(rows), 1))) / copies
    shrink = 1 / np.hypot(1, width)
    pull = (shrink - 1) * np.clip(wealth, -3 * spread, 3 * spread)
    shifts = pull[:, None] + shrink * width * spread * ndtri(slices)
    factors = np.exp(np.where(_names_a_heap(market)[rows, None], 0, shifts)).ravel()
    starts, entries = gather_rows(market.starts, np.repeat(rows, copies))
    step, by_entry = market.amount_divisor, np.repeat(factors, np.diff(starts))

    def scaled(amounts: Ints, least: int) -> Ints:
        steps = np.rint(amounts[entries] // step * by_entry)
        return np.clip(steps, least, MAX_AMOUNT * MICRO // step).astype(np.int64) * step

    return replace(
        market,
        starts=starts,
        items=market.items[entries],
        budgets=scaled(market.budgets, 1),
        min_budgets=None if market.min_budgets is None else scaled(market.min_budgets, 0),
        ranks=None if market.ranks is None else market.ranks[entries],
        weights=np.repeat(weights / copies, copies),
        consumer_ids=None,
        price_answers=None,
    )


def _names_a_heap(market: Market) -> Flags:
    """Whether each consumer gives an amount that more people give than chance explains, at the 5% level in all."""
    amounts, amount_of = np.unique(market.budgets // market.budget_divisor, return_inverse=True)
    rows = row_of_entries(market.starts)
    mentions = np.unique(rows * np.int64(len(amounts)) + amount_of)  # once a consumer, on however many products
    counts = np.bincount(mentions % len(amounts))
    lows, highs, below = np.ceil(amounts / _NEARBY), np.floor(amounts * _NEARBY), starts_of(counts)
    nearby = below[np.searchsorted(amounts, highs, side="right")] - below[np.searchsorted(amounts, lows)]
    # The first mention of an amount is no evidence: it is why the amount is looked at.
    chance = pdtrc(np.maximum(counts - 2, 0), nearby / (highs - lows + 1))
    heaped = (counts > 1) & (chance < 0.05 / len(amounts))
    return np.bincount(rows, heaped[amount_of], len(market.weights)) > 0


def _wealth(market: Market) -> Floats:
    """How far each consumer's log budgets lie above the means of their products, on average."""
    rows, logs = row_of_entries(market.starts), np.log(market.budgets)
    totals = np.bincount(market.items, market.weights[rows])
    means = np.bincount(market.items, market.weights[rows] * logs) / np.where(totals > 0, totals, 1)
    return np.bincount(rows, logs - means[market.items], len(market.weights)) / np.maximum(np.diff(market.starts), 1)


def _spread(wealth: Floats, weights: Floats) -> float:
    """Silverman's robust spread: the standard deviation, unless outliers lift it above what the quartiles imply."""
    deviation = float(np.sqrt(np.average(wealth**2, weights=weights)))
    low, high = np.quantile(wealth, [0.25, 0.75], weights=weights, method="inverted_cdf")
    return min(deviation, float(high - low) / 1.349) or deviation
