"""Signs that a study's price term is misdescribed. They need no prices, so they also explain a run that finds none."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from mpp.errors import MppError
from mpp.market import BaseMarket, LinearPrice, Product, Study
from mpp.market.money import format_micros, to_micros

NEXT_TO_NOBODY = 0.01  # of the weight
_NOBODY = 1e-9  # No product is this unpopular by its merits alone.
_LOOSE_LIMIT = 10  # A max_price may be this many times any price that is meant.
_SWAMPS = 20  # times all that a product's other utility amounts to
_LEAST_UTILITY = 2.5  # what that is taken to be at least, as a calibration can leave it near 0

CHECK_UNIT = (
    'Check "unit" and "origin" in the price term: a slope that was fitted to prices in hundreds needs unit: 100, and '
    "one fitted to centred prices needs their centre as origin."
)


def response_doubts(market: BaseMarket) -> list[str]:
    if not isinstance(market, Study) or not market.weights.any():
        return []
    return list(filter(None, (_priced_out(market) or _swamped(market), _rising(market))))


@contextmanager
def explaining_errors(market: BaseMarket) -> Iterator[None]:
    """An error leaves no result to carry a warning, and may itself come of the misdescribed term."""
    try:
        yield
    except MppError as error:
        error.args = (" ".join([str(error), *(text for text in response_doubts(market) if text not in str(error))]),)
        raise


def _priced_out(study: Study) -> str | None:
    """With the wrong unit the best price can be tiny and sell well, so this tries the prices that the study states."""
    if study.none is None:
        return None
    found = []
    for index, term in enumerate(study.price_terms):
        if isinstance(term, LinearPrice) and (price := _plausible_price(study.products[index])):
            chances = np.exp(-np.logaddexp(0, study.none - study.levels[index] - term.at(price)))
            # The few whose slope is positive by noise buy all the more for a wrong unit, and would hide it.
            if (deterred := study.weights * (term.slopes < 0)).sum() > study.weights.sum() / 2:
                found.append((np.average(chances, weights=deterred), index, price))
    if not found or (min(found)[0] >= _NOBODY and max(found)[0] >= NEXT_TO_NOBODY):
        return None
    _, index, price = min(found)
    return (
        f'Next to nobody who minds the price would buy "{study.names[index]}" at {format_micros(price)}, even with '
        f"nothing else on offer. {CHECK_UNIT}"
    )


def _swamped(study: Study) -> str | None:
    """With a wrong unit and a right origin, everyone buys below the origin and nobody above it."""
    for index, term in enumerate(study.price_terms):
        if study.none is not None and isinstance(term, LinearPrice):
            price = _plausible_price(study.products[index])
            of_price = np.average(np.abs(term.at(price) - term.at(0)), weights=study.weights)
            of_the_rest = np.average(np.abs(study.levels[index] - study.none), weights=study.weights)
            if of_price > _SWAMPS * max(of_the_rest, _LEAST_UTILITY):
                return (
                    f'A price of {format_micros(price)} moves the utility of "{study.names[index]}" by '
                    f"{of_price:,.0f}, which swamps all else about it. {CHECK_UNIT}"
                )
    return None


def _plausible_price(product: Product) -> int:
    """0 where the product says nothing of the size of its price."""
    stated = product.competitor_price or product.fixed_price or product.current_price
    return to_micros(stated or max(product.cost, product.min_price or 0) or (product.max_price or 0) / _LOOSE_LIMIT)


def _rising(study: Study) -> str | None:
    shares = {term: np.average(term.trend() > 0, weights=study.weights) for term in set(study.price_terms)}
    index = max(study.own.tolist(), key=lambda own: float(shares[study.price_terms[own]]))
    if (share := shares[study.price_terms[index]]) <= 0.5:
        return None
    return (
        f'The utility of "{study.names[index]}" rises with its price for {share:.0%} of people. Check the sign of the '
        "slope, or that each tested price is mapped to its own column."
    )
