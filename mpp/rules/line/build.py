"""The rules on the whole line that a market and its terms ask for."""

from fractions import Fraction

from mpp.market import BaseMarket
from mpp.rules.line.link_syntax import Relation, parse_link
from mpp.rules.line.links import Link, OfferedLadder
from mpp.rules.line.price_count import MaxPrices
from mpp.rules.line.range_size import MaxProducts
from mpp.rules.line.rule import LineRule
from mpp.runtime.arrays import Ints
from mpp.terms import Terms


def relations(market: BaseMarket, terms: Terms) -> list[Relation]:
    return list(
        {link.text: link for link in (parse_link(text, market) for text in (*market.links, *terms.links))}.values()
    )


def rules_on_prices(market: BaseMarket, terms: Terms, order: Ints, has_ladder: bool, unit: Fraction) -> list[LineRule]:
    """For prices that are counted in units of so many micros."""
    absent = set(market.own.tolist()) - set(order.tolist())  # A link holds where one of the two is not offered.
    links = [link for link in relations(market, terms) if not {link.left.product, link.right.product} & absent]
    rules: list[LineRule] = [Link.of(link, market, order, unit) for link in links]
    if terms.max_products is not None:
        unlisted = market.design.buildable.count - len(market.designed) if market.design else 0
        rules += [MaxProducts(terms.max_products, unlisted), *[OfferedLadder()] * has_ladder]
    if terms.max_prices is not None:
        rules.append(MaxPrices(terms.max_prices, has_ladder))
    return rules
