"""Under a limit on the number of products, one with no allowed price is left out."""

import math

import pytest

import mpp
from mpp.market.money import WITHDRAWN
from mpp.problem import Problem
from mpp.terms import Terms

# The limits of A and the terms, which together leave A no price and allow 29 for B.
WAYS = {
    "crossed limits": ({"min_price": 50, "max_price": 40}, {}),
    "no positive price": ({"max_price": 0}, {}),
    "a limit beyond the change": ({"min_price": 58, "current_price": 50}, {"max_change": 0.1}),
    "no ending within the change": ({"current_price": 54}, {"max_change": 0.05, "endings": ["9"]}),
    "no tick within the limits": ({"min_price": 50.2, "max_price": 50.8}, {"tick": 1}),
    "no point within the limits": ({"min_price": 40, "max_price": 50}, {"price_points": [19, 29, 59]}),
    "no point above the limit": ({"min_price": 40}, {"price_points": [19, 29]}),
}


def market(limits, ladder="AB", **limits_of_b):
    products = [mpp.Product("A", **limits), mpp.Product("B", **limits_of_b)]
    return mpp.Market.from_arrays([[60, 29]], products=products, ladder=list(ladder))


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(("model", "ladder"), [("rank-npl", "AB"), ("rank-pl", "AB"), ("gain-pl", "BA")])
def test_the_other_product_is_sold(way, model, ladder):
    limits, terms = WAYS[way]
    result = mpp.solve(market(limits, ladder), model, max_products=1, algorithm="exact", **terms)
    assert (result.prices, result.value, result.status) == ({"A": None, "B": 29}, 29, "optimal")
    assert [product.at_limit for product in result.products] == [None, None]
    assert any(warning.startswith('"A" cannot be offered. No price for "A"') for warning in result.warnings)


@pytest.mark.parametrize("way", WAYS)
def test_solvers_see_only_withdrawal(way):
    limits, terms = WAYS[way]
    allowed = Problem.build(market(limits), Terms(max_products=2, **terms)).allowed
    assert (allowed.lows[0], allowed.highs[0], allowed.ceil(0, 1)) == (WITHDRAWN,) * 3
    assert (allowed.floor(0, WITHDRAWN - 1), allowed.count_up_to(0, WITHDRAWN - 1)) == (0, 0)


@pytest.mark.parametrize("way", WAYS)
def test_without_the_limit_a_lower_rung_must_have_a_price(way):
    limits, terms = WAYS[way]
    with pytest.raises(mpp.InfeasibleError, match='No price for "A"'):
        mpp.solve(market(limits, "BA", max_price=70), "rank-pl", **terms)


@pytest.mark.parametrize(
    "limits",
    [{"fixed_price": 45, "max_price": 40}, {"fixed_price": 45.5}, {"min_price": 50, "max_price": 40, "min_units": 1}],
)
def test_a_product_that_must_be_offered_is_never_left_out(limits):
    with pytest.raises(mpp.InfeasibleError):
        mpp.solve(market(limits), max_products=1, tick=1)


@pytest.mark.parametrize("terms", [{"endings": ["9"], "tick": 2}, {"endings": ["9"], "price_points": [20, 30]}])
def test_rules_that_no_price_fits_leave_only_the_fixed_prices(terms):
    assert mpp.solve(market({}), max_products=2, **terms).prices == {"A": None, "B": None}
    assert mpp.solve(market({}), max_products=2, fix={"B": 28}, **terms).prices == {"A": None, "B": 28}
    with pytest.raises(mpp.InfeasibleError, match="No price fits"):
        mpp.solve(market({}), **terms)


def test_a_link_to_a_competitor_that_no_price_keeps_leaves_the_product_out():
    products = [mpp.Product("A", min_price=50, max_price=60), "B", mpp.Product("Rival", competitor_price=40)]
    rivalled = mpp.Market.from_arrays([[60, 29, 0]], products=products)
    assert mpp.solve(rivalled, links=["A <= Rival"], max_products=2, gap=0).prices == {"A": None, "B": 29}


@pytest.mark.parametrize("model", ["logit-npl", "logit-pl", "first-npl", "first-pl"])
@pytest.mark.parametrize(
    ("limits", "terms"),
    [
        ({"min_price": 25}, {"tick": 10}),
        ({"min_price": 12, "max_price": 18}, {"tested_prices": True}),
        ({"min_price": 25}, {"tested_prices": True}),
    ],
)
def test_a_study_leaves_out_a_product_with_no_tested_price(model, limits, terms):
    study = mpp.Study.from_arrays([[5, 2]], none=0, price={10: 0, 20: -1}, products=[mpp.Product("A", **limits), "B"])
    result = mpp.solve(study, model, max_products=2, algorithm="exact", **terms)
    # At 20, B has a utility of 1 against 0 for buying nothing.
    best = 20 if model.startswith("first") else 20 / (1 + math.exp(-1))
    assert result.prices == {"A": None, "B": 20}
    assert (result.value, result.upper_bound) == pytest.approx((best, best))
