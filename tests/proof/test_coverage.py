"""The checker refuses whatever it does not restate, and no certificate is begun for such a problem."""

from dataclasses import dataclass, fields, replace
from fractions import Fraction

import pytest

import mpp
from mpp.choice.gain import BestBargain
from mpp.choice.mixture import Mixture
from mpp.problem import Problem
from mpp.proof import checker
from mpp.rules import limits
from mpp.rules.line import MaxProducts
from mpp.solvers.certify import require_certifiable
from mpp.terms import Terms
from tests.oracle import Case
from tests.proof.test_checker import certificate

CASE = Case("gain-npl", [[10, 6], [0, 4]])


@dataclass(frozen=True)
class ProductWithSubsidy(mpp.Product):
    subsidy: float = 0


@dataclass(frozen=True, eq=False, repr=False)
class MarketWithBundles(mpp.Market):
    bundles: tuple = ()


@dataclass(frozen=True)
class TermsWithDiscount(Terms):
    discount: float | None = None


def with_subsidy(subsidy):
    return replace(CASE.market(), products=tuple(ProductWithSubsidy(name, subsidy=subsidy) for name in CASE.names))


def with_bundles(*bundles):
    return MarketWithBundles(
        **{key.name: getattr(CASE.market(), key.name) for key in fields(mpp.Market)}, bundles=bundles
    )


def verify(market=None, terms=(), **keys):
    """Nothing is offered, so that no choice rule is ever consulted. The bound is the sum of the top budgets."""
    forged = certificate(CASE, (None, None), [10, 4]) | keys
    forged["terms"] |= dict(terms)
    return checker.verify(market or CASE.market(), forged | {"checksum": checker.checksum(forged)})


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"terms": {"model": "logit-npl"}}, 'model "logit-npl"'),
        ({"terms": {"model": "first-npl"}}, 'model "first-npl"'),
        ({"terms": {"model": "bundle-npl"}}, 'model "bundle-npl"'),
        ({"terms": {"model": "mix-npl", "mix": {"rank": 0.5, "logit": 0.5}}}, 'rule "logit"'),
        ({"terms": {"mix": {"rank": 1}}}, "mixture under gain-npl"),
        ({"terms": {"ladder": ["p1", "p2"]}}, "ladder under gain-npl"),
        ({"terms": {"objective": "welfare"}}, 'objective "welfare"'),
        ({"terms": {"noise": 100}}, 'term "noise"'),
        ({"terms": {"market_size": 1000}}, 'term "market_size"'),
        ({"terms": {"fix": {"p3": 5}}}, 'fixed price for "p3"'),
        ({"terms": {"endings": ["1e1"]}}, 'ending "1e1"'),
        ({"designs": []}, 'key "designs"'),
        ({"tree": {}}, 'key "tree"'),
        ({"bound": checker.TREE, "tree": {"discount": 1}}, 'key "discount"'),
        ({"market": with_subsidy(5)}, 'subsidy of "p1"'),
        ({"market": with_bundles(("p1", "p2"))}, "market's bundles"),
    ],
)
def test_what_the_checker_does_not_restate_is_refused_by_name(change, named):
    with pytest.raises(mpp.InputError, match=f"^This release of mpp cannot check .*{named}"):
        verify(**change)


@pytest.mark.parametrize("market", [CASE.market(), with_subsidy(0), with_bundles()])
def test_a_new_attribute_that_is_not_in_use_is_no_obstacle(market):
    assert verify(market) == (0, 14)
    require_certifiable(Problem.build(market, Terms()))


class NewChoice(BestBargain):
    name = "thrift"


class ChoiceUnderAnOldName(BestBargain):
    pass


class NewLineRule(MaxProducts):
    kind = "max_brands"


class LineRuleUnderAnOldName(MaxProducts):
    pass


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"choice": NewChoice()}, "the thrift rule"),
        ({"choice": ChoiceUnderAnOldName()}, "the gain rule"),
        ({"choice": Mixture(((Fraction(1, 2), BestBargain()), (Fraction(1, 2), NewChoice())))}, "the thrift rule"),
        ({"line": (NewLineRule(1),)}, "max_brands=1"),
        ({"line": (LineRuleUnderAnOldName(1),)}, "max_products=1"),
        ({"terms": TermsWithDiscount(discount=0.1)}, "discount"),
        ({"market": with_subsidy(5)}, 'the subsidy of "p1"'),
        ({"market": with_bundles(("p1", "p2"))}, "the market's bundles"),
    ],
)
def test_no_certificate_is_begun_for_a_rule_that_is_added_later(change, named):
    with pytest.raises(mpp.InputError, match=f"does not cover {named}"):
        require_certifiable(replace(CASE.problem(), **change))


def test_no_certificate_is_begun_for_a_new_limit_on_one_price(monkeypatch):
    monkeypatch.setattr(limits, "_KINDS", [lambda *_: [limits.Limit("max", 9 * 10**6, "a legal cap")]])
    with pytest.raises(mpp.InputError, match="does not cover a legal cap"):
        require_certifiable(CASE.problem())
