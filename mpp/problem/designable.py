"""What a study with a design asks of a request."""

from dataclasses import replace

from mpp.errors import InputError, TooLargeError
from mpp.market import BaseMarket
from mpp.terms import Model, Terms
from mpp.wording import option

MOST_IN_A_LINE = 100


def require_designable(market: BaseMarket, terms: Terms, model: Model) -> None:
    if market.design is not None and model.has_ladder:
        raise InputError(
            f"{model.name} needs a ladder, and designs have no order. Use {option('model', f'{model.rule}-npl')}."
        )
    if market.open_design is None:
        return
    if terms.max_products is None:
        raise InputError(
            f"A study with a design needs {option('max_products')}: how many products the line may have, designs and "
            "our listed products together."
        )
    if terms.max_products > MOST_IN_A_LINE:
        raise TooLargeError(f"A designed line has at most {MOST_IN_A_LINE} products. Lower {option('max_products')}.")


def terms_on_each_price(market: BaseMarket, terms: Terms) -> Terms:
    """A designed line may leave out any product whose price is not fixed, also where it is scored with no limit."""
    if market.design is None or terms.max_products is not None:
        return terms
    return replace(terms, max_products=len(market.own))
