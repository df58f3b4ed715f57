"""Stops a run at its first look at the clock, then at its second, and so on."""

from contextlib import suppress
from dataclasses import replace

import pytest

import mpp
from mpp.errors import NoPricesError
from mpp.generate import tiers
from mpp.solvers.run import Run
from mpp.solvers.search.shifts import search

_CHECKS = 60  # They cover the start and most of the search's first round.


def stopping_at(patch, check):
    """Interrupts every run from that check on. Returns a list that gets an item for each check made."""
    made, remaining = [], Run.remaining.fget

    def counted(run):
        made.append(None)
        if len(made) >= check:
            run.interrupt()
        return remaining(run)

    patch.setattr(Run, "remaining", property(counted))
    return made


def market_with(products=4, **first_product):
    market = tiers(40, products, 1)
    return replace(market, products=(replace(market.products[0], **first_product), *market.products[1:]))


def first(prices):
    return prices["p1"]


def offered(prices):
    return [price for price in prices.values() if price is not None]


PRICE_RULES = {
    "fix": (market_with(), {"fix": {"p1": 20}}, lambda prices: first(prices) == 20),
    "min_price": (market_with(min_price=600), {}, lambda prices: (first(prices) or 600) >= 600),
    "max_price": (market_with(max_price=30), {}, lambda prices: first(prices) <= 30),
    "max_change": (market_with(current_price=20), {"max_change": 0.1}, lambda prices: 18 <= first(prices) <= 22),
    "endings": (
        market_with(),
        {"endings": ["9"], "fix": {"p1": 20}},
        lambda prices: first(prices) == 20 and all(price % 10 == 9 for price in offered(prices)[1:]),
    ),
    "price_points": (
        market_with(max_price=50),
        {"price_points": [50, 90, 140, 200]},
        lambda prices: first(prices) == 50 and set(offered(prices)) <= {50, 90, 140, 200},
    ),
    "tick": (market_with(), {"tick": 7}, lambda prices: all(price % 7 == 0 for price in offered(prices))),
}


def assert_every_stop_keeps(market, options, keeps, checks):
    for check in checks:
        with pytest.MonkeyPatch.context() as patch:
            made = stopping_at(patch, check)
            result = mpp.solve(market, threads=1, **options)
        assert keeps(result.prices), check
        assert result.value <= result.upper_bound
        if len(made) < check:
            break
    assert check > 10


@pytest.mark.parametrize("rule", PRICE_RULES)
def test_a_solve_keeps_the_price_rules_wherever_it_is_stopped(rule):
    market, options, keeps = PRICE_RULES[rule]
    assert_every_stop_keeps(market, {"model": "rank-npl", **options}, keeps, range(1, _CHECKS))


def test_a_solve_keeps_the_ladder_wherever_it_is_stopped():
    def keeps(prices):
        return offered(prices) == sorted(offered(prices), reverse=True) and prices["p3"] == 90

    options = {"model": "gain-pl", "ladder": "listed", "fix": {"p3": 90}}
    assert_every_stop_keeps(market_with(), options, keeps, range(1, _CHECKS))


@pytest.mark.parametrize("products", [4, 26])
def test_a_solve_on_a_sample_keeps_a_fixed_price_wherever_it_is_stopped(monkeypatch, products):
    monkeypatch.setattr(search, "SAMPLE", 10)
    _, options, keeps = PRICE_RULES["fix"]
    assert_every_stop_keeps(market_with(products), {"model": "min-npl", **options}, keeps, range(1, _CHECKS // 2))


LINE_RULES = {
    "links": (
        {},
        {"links": ["p1 = 2 * p4"]},
        lambda r: None in (first(r.prices), r.prices["p4"]) or first(r.prices) == 2 * r.prices["p4"],
    ),
    "max_products": ({}, {"max_products": 2}, lambda r: len(offered(r.prices)) <= 2),
    "max_prices": ({"fixed_price": 250}, {"max_prices": 2}, lambda r: len(set(offered(r.prices))) <= 2),
    "min_buyers": ({}, {"min_buyers": 0.95}, lambda r: sum(product.units for product in r.products) >= 38),
    "min_units": ({"min_units": 20}, {}, lambda r: r.products[0].units >= 20),
    "stock": ({"stock": 3}, {}, lambda r: r.products[0].units <= 3),
}


@pytest.mark.parametrize("rule", LINE_RULES)
def test_a_solve_keeps_a_rule_for_the_line_or_gives_no_prices_wherever_it_is_stopped(rule):
    first_product, options, keeps = LINE_RULES[rule]
    market, answers = market_with(**first_product), 0
    for check in [*range(1, 16), *range(16, 200, 23), *range(200, 3000, 400)]:  # A rule may at first be set aside.
        with pytest.MonkeyPatch.context() as patch, suppress(NoPricesError):
            stopping_at(patch, check)
            assert keeps(mpp.solve(market, model="rank-npl", threads=1, **options)), check
            answers += 1
    assert answers > 5
