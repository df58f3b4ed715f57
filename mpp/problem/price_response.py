"""Signs that a study's price term is misdescribed. They need no prices, so they also explain a run that finds none."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from mpp.errors import MppError
from mpp.market import BaseMarket, LinearPrice, Study
from mpp.market.money import format_micros, to_micros
from mpp.terms import Terms

NEXT_TO_NOBODY = 0.01  # of the weight
_LOOSE_LIMIT = 10  # A max_price may be this many times any price that is meant.
_SWAMPS = 20  # times all that a product's other utility amounts to
_LEAST_UTILITY = 2.5  # what that is taken to be at least, as it can be near 0 by chance

CHECK_UNIT = (
    'Check "unit" and "origin" in the price term: a slope that was fitted to prices in hundreds needs unit: 100, and '
    "one fitted to centred prices needs their centre as origin."
)


class _Trial(NamedTuple):
    """A product with a slope, at a price that the study states for it."""

    product: int
    term: LinearPrice
    price: int
    described: str


def response_doubts(market: BaseMarket, terms: Terms) -> list[str]:
    if not isinstance(market, Study) or not market.weights.any():
        return []
    return list(filter(None, (_misscaled(market, terms), _rising(market))))


@contextmanager
def explaining_errors(market: BaseMarket, terms: Terms) -> Iterator[None]:
    """An error leaves no result to carry a warning, and may itself come of the misdescribed term."""
    try:
        yield
    except MppError as error:
        doubts = [text for text in response_doubts(market, terms) if text not in str(error)]
        error.args = (" ".join([str(error), *doubts]),)
        raise


def _misscaled(study: Study, terms: Terms) -> str | None:
    """One product may be dear or unpopular by its merits, so those with the same unit and origin are judged as one."""
    groups: dict[tuple[float, float], list[_Trial]] = {}
    for trial in _trials(study):
        groups.setdefault((trial.term.unit, trial.term.origin), []).append(trial)
    for trials in groups.values():
        # A calibration sets the shares itself, whatever the utilities would have sold.
        priced_out = None if terms.calibrate else _priced_out(study, trials, float(terms.scale or 1))
        if doubt := priced_out or _swamped(study, trials):
            return f"{doubt} {CHECK_UNIT}"
    return None


def _trials(study: Study) -> list[_Trial]:
    """With the wrong unit the best price can be tiny and sell well, so the checks try the prices that are stated."""
    stated: list[_Trial] = []
    guessed: list[_Trial] = []
    for index, (product, term) in enumerate(zip(study.products, study.price_terms, strict=True)):
        if not isinstance(term, LinearPrice):
            continue
        known = product.competitor_price or product.fixed_price or product.current_price
        if price := to_micros(known or max(product.cost, product.min_price or 0)):
            stated.append(_Trial(index, term, price, f'"{product.name}" at {format_micros(price)}'))
        elif price := to_micros((product.max_price or 0) / _LOOSE_LIMIT):
            guessed.append(_Trial(index, term, price, f'"{product.name}" at a tenth of its max_price'))
    return stated or guessed


def _priced_out(study: Study, trials: list[_Trial], scale: float) -> str | None:
    if study.none is None:
        return None
    for product, term, price, _ in trials:
        # The few whose slope is positive by noise buy all the more for a wrong unit, and would hide it.
        deterred = study.weights * (term.slopes < 0)
        chances = np.exp(-np.logaddexp(0, scale * (study.none - study.levels[product] - term.at(price))))
        if deterred.sum() <= study.weights.sum() / 2 or np.average(chances, weights=deterred) >= NEXT_TO_NOBODY:
            return None
    return f"Next to nobody who minds the price would buy {trials[0].described}, even with nothing else on offer."


def _swamped(study: Study, trials: list[_Trial]) -> str | None:
    """With a wrong unit and a right origin, everyone buys below the origin and nobody above it."""
    if study.none is None:
        return None
    found = []
    for product, term, price, described in trials:
        of_price = np.average(np.abs(term.at(price) - term.at(0)), weights=study.weights)
        of_the_rest = np.average(np.abs(study.levels[product] - study.none), weights=study.weights)
        if of_price > _SWAMPS * max(of_the_rest, _LEAST_UTILITY):
            found.append(f"The price moves the utility of {described} by {of_price:,.0f}, which swamps all else.")
    return found[0] if 2 * len(found) >= len(trials) else None


def _rising(study: Study) -> str | None:
    shares = {term: np.average(term.trend() > 0, weights=study.weights) for term in set(study.price_terms)}
    index = max(study.own.tolist(), key=lambda own: float(shares[study.price_terms[own]]))
    if (share := shares[study.price_terms[index]]) <= 0.5:
        return None
    return (
        f'The utility of "{study.names[index]}" rises with its price for {share:.0%} of people. Check the sign of the '
        "slope, or that each tested price is mapped to its own column."
    )
