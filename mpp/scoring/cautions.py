"""Reasons to distrust prices that are right for the data: a proof says nothing about the people outside it."""

import numpy as np

from mpp.choice import Purchases
from mpp.market import BaseMarket
from mpp.market.money import format_micros
from mpp.runtime.arrays import Ints

_CONSUMERS_A_PRODUCT = 30  # fewer is a thin sample
_MUCH = 0.2  # of the revenue
_STANDS_OUT = 10  # times the mean revenue of the other consumers


def cautions(market: BaseMarket, prices: Ints, bought: Purchases) -> list[str]:
    """Both count people in the data, not weight: a weight of 1,000 is still one answer."""
    consumers = int(np.count_nonzero(np.bincount(market.people, market.weights)))
    is_designed = bool(market.designed)  # Such a line has a caution of its own, whatever the sample.
    found = (
        _concentration(market, prices, bought, consumers),
        not is_designed and _thin_sample(consumers, len(market.own)),
    )
    return [caution for caution in found if caution]


def _thin_sample(consumers: int, products: int) -> str | None:
    if consumers >= _CONSUMERS_A_PRODUCT * products:
        return None
    return (
        f"Few consumers a product: the data lists {consumers:,} for {products:,}. If they are a sample, expect these "
        "prices to earn less on new people; mpp validate estimates how much."
    )


def _concentration(market: BaseMarket, prices: Ints, bought: Purchases, consumers: int) -> str | None:
    """Looks among the top three, or the top 1%, for a group whose every member stands out from all the others."""
    charged = np.zeros(len(prices))
    charged[market.own] = prices[market.own]
    payments = charged[bought.items] * bought.weights
    spent = np.bincount(market.people[bought.consumers], payments, consumers)
    few, total = min(max(3, consumers // 100), consumers // 3), spent.sum()
    if not few or not total:
        return None
    top = np.sort(np.partition(spent, -few)[-few:])[::-1]
    carried, counts = np.cumsum(top), np.arange(1, few + 1)
    others = (total - carried) / (consumers - counts)
    groups = counts[(top > 0) & (top >= _STANDS_OUT * others) & (carried >= _MUCH * total)]
    if not len(groups):
        return None
    count, largest = int(groups[-1]), int(np.argmax(payments))
    item, row = bought.items[largest], int(bought.consumers[largest])
    weight = "" if market.weights[row] == 1 else f" and has a weight of {market.weights[row]:,.10g}"
    return (
        f"{count:,} of {consumers:,} consumers {'carries' if count == 1 else 'carry'} {carried[count - 1] / total:.0%} "
        f'of the revenue: consumer "{market.consumer_id(row)}" pays {format_micros(prices[item])} for '
        f'"{market.names[item]}"{weight}. Check for outliers with mpp inspect.'
    )
