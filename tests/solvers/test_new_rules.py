"""Follows CONTRIBUTING.md: adds a rule of each kind, and solves under it."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import mpp
from mpp import terms
from mpp.choice import ChoiceRule, Purchases, catalogue
from mpp.choice.preference import Preference
from mpp.choice.simple_rules import SIMPLE_RULES
from mpp.choice.utility_rule import UtilityRule
from mpp.market.money import MICRO, WITHDRAWN
from mpp.problem import problem as problem_module
from mpp.rules import limits
from mpp.rules.line import Inequality, LineRule, SalesLimit, Statement
from mpp.solvers.pipeline import ALGORITHMS
from tests.oracle import Case

BUDGETS = [[9, 7, 0], [6, 6, 2], [0, 5, 4], [8, 0, 3], [4, 4, 4], [0, 0, 7]]
TWO_BUDGETS = [[9, 9, 0], [4, 4, 4], [0, 4, 0], [9, 0, 0], [0, 0, 4]]
WAYS = [{"algorithm": "solve"}, {"algorithm": "exact"}, {"algorithm": "exact", "backend": "highs"}]


@pytest.fixture
def add_choice_rule(monkeypatch):
    def add(rule):
        monkeypatch.setitem(SIMPLE_RULES, rule.name, rule)
        monkeypatch.setitem(catalogue.RULES, rule.name, rule)
        monkeypatch.setattr(terms, "MODELS", (*terms.MODELS, f"{rule.name}-pl", f"{rule.name}-npl"))

    return add


@pytest.fixture
def add_line_rule(monkeypatch):
    def add(rule):
        builder = "volume_limits" if rule.on_sales else "rules_on_prices"
        usual = getattr(problem_module, builder)
        monkeypatch.setattr(problem_module, builder, lambda *given: [*usual(*given), rule])

    return add


def copy_of(name, **changes):
    """As if its file were copied: it is no subclass of the original, so `isinstance` tells the two apart."""
    original = SIMPLE_RULES[name]
    body = {key: value for key, value in vars(original).items() if key not in ("__dict__", "_abc_impl")}
    body.pop("settings", None)  # Its call of `super` is tied to the original class.
    return type("Copy", original.__bases__, {**body, "name": "copy", **changes})


def outcome(market, model, **options):
    try:
        result = mpp.solve(market, model, **options)
    except mpp.InputError as refusal:
        return str(refusal)
    method = {key: result.details.get(key) for key in ("start", "engine")}
    return result.prices, result.value, result.upper_bound, result.status, result.guarantee, method


def assert_alike(market, name, order, **options):
    original, copy = (outcome(market, f"{rule}-{order}", **options) for rule in (name, "copy"))
    assert isinstance(copy, str) if isinstance(original, str) else copy == original, options


@pytest.mark.parametrize("way", [*WAYS, {"algorithm": "bruteforce"}], ids=str)
def test_a_copy_of_gain_finds_the_price_that_is_no_budget(way, add_choice_rule):
    add_choice_rule(copy_of("gain"))
    result = mpp.solve(mpp.Market.from_arrays([[10, 7], [0, 5]]), "copy-npl", tick=1, **way)
    assert (result.prices, result.value, result.upper_bound) == ({"p1": 8, "p2": 5}, 13, 13)


@pytest.mark.parametrize("order", ["pl", "npl"])
@pytest.mark.parametrize("name", terms.BUDGET_RULES)
def test_a_copy_of_a_rule_on_budgets_gets_the_same_results(name, order, add_choice_rule):
    add_choice_rule(copy_of(name))
    for budgets, algorithm in itertools.product([BUDGETS, TWO_BUDGETS], ALGORITHMS):
        assert_alike(Case("", budgets).market(), name, order, algorithm=algorithm)
    assert_alike(Case("", BUDGETS).market(), name, order, algorithm="exact", backend="highs")


def test_a_copy_of_max_allocates_stock(add_choice_rule):
    add_choice_rule(copy_of("max"))
    market = Case("", [[5], [5], [5]], stock=[2]).market()
    assert mpp.solve(market, "copy-npl", algorithm="bruteforce").value == 10


@pytest.mark.parametrize("name", ["logit", "first"])
def test_a_copy_of_a_rule_on_utilities_gets_the_same_results(name, add_choice_rule):
    add_choice_rule(copy_of(name))
    study, scale = mpp.generate.study(12, 2), {"scale": 2} if name == "logit" else {}
    for algorithm in ALGORITHMS:
        assert_alike(study, name, "npl", algorithm=algorithm, tick=1, **scale)


class Unknown(ChoiceRule):
    name, buys = "unknown", "nothing"

    @classmethod
    def for_market(cls, market, terms):
        return cls()

    def purchases(self, market, prices, margins):
        nobody = np.zeros(0, np.int32)
        return Purchases.tallied(market, nobody, nobody, np.zeros(0))


class UnknownOnUtilities(Unknown, UtilityRule):
    is_random = True


@pytest.mark.parametrize("way", [*WAYS, {"algorithm": "bruteforce"}, {"algorithm": "single-price"}], ids=str)
@pytest.mark.parametrize("rule", [Unknown, UnknownOnUtilities])
def test_a_choice_rule_of_an_unknown_kind_is_refused(rule, way, add_choice_rule):
    add_choice_rule(rule)
    for market in (Case("", BUDGETS).market(), mpp.generate.study(5, 2)):
        with pytest.raises(mpp.InputError, match="cannot honour the unknown rule"):
            mpp.solve(market, "unknown-npl", **way)


@pytest.mark.parametrize(
    "preference",
    [
        Preference(0),
        Preference(-2),
        Preference(1, by_rank=True),
        Preference(1, False, True),
        Preference(-1, True, True),
    ],
)
def test_a_preference_that_the_proofs_do_not_cover_is_refused(preference, add_choice_rule):
    add_choice_rule(copy_of("gain", preference=preference))
    for request in ({"model": "copy-npl"}, {"mix": {"copy": 0.5, "rank": 0.5}}):
        with pytest.raises(mpp.InputError, match="The copy rule states"):
            mpp.solve(Case("", BUDGETS).market(), **request)


@pytest.mark.parametrize("way", [*WAYS, {"algorithm": "bruteforce"}], ids=str)
def test_a_new_limit_on_one_price_is_honoured(way, monkeypatch):
    def first_at_most_five(market, terms, index):
        if index == 0:
            yield limits.Limit("max", 5 * MICRO, "the new limit")

    free = Case("rank-npl", BUDGETS)
    optimum = replace(free, limits={0: {"max_price": 5}}).optimum()
    assert optimum < free.optimum()
    monkeypatch.setattr(limits, "_KINDS", [*limits._KINDS, first_at_most_five])
    result = free.solve(**way)
    assert result.prices["p1"] <= 5
    assert result.value == result.upper_bound == optimum


class NewRule(LineRule):
    kind, label = "new", "the new rule"

    def binds(self, prices, units, allowed):
        return False


class TotalModuloSeven(NewRule):
    def holds(self, prices, units):
        return sum(int(price) for price in prices if price != WITHDRAWN) % 7 == 3


class LastSellsMost(NewRule):
    on_sales, on_prices = True, False

    def holds(self, prices, units):
        return units[2] > units[0] + units[1]


class Stated(NewRule):
    on_sales = True
    statement = Statement((Inequality(1, 1, 0, 1, 1),), most_products=2, sales=(SalesLimit((0, 1), -1, 2),))

    def holds(self, prices, units):
        in_order = WITHDRAWN in prices[:2] or prices[1] > prices[0]
        return in_order and WITHDRAWN in prices and units[0] + units[1] <= 2


def enumerated_optimum(case, rule):
    def holds(prices):
        return rule.holds([WITHDRAWN if price is None else price for price in prices], case.units(prices))

    lists = itertools.product([*range(1, 18), None], repeat=case.size)
    optimum = max(case.value(prices) for prices in lists if holds(prices))
    assert optimum < case.optimum()
    return optimum


@pytest.mark.parametrize("model", ["rank-npl", "gain-npl"])
@pytest.mark.parametrize("rule", [TotalModuloSeven(), LastSellsMost()], ids=["on prices", "on sales"])
def test_a_line_rule_that_says_only_when_it_holds_is_honoured_or_refused(rule, model, add_line_rule):
    case = Case(model, BUDGETS)
    optimum = enumerated_optimum(case, rule)
    add_line_rule(rule)
    for algorithm in ("solve", "exact"):
        result = case.solve(algorithm=algorithm)
        assert result.value == optimum <= result.upper_bound
        assert [(state.label, state.holds) for state in result.rules] == [("the new rule", True)]
    assert result.status == "optimal"
    with pytest.raises(mpp.InputError, match="The MILP cannot honour the new rule"):
        case.solve(algorithm="exact", backend="highs")


@pytest.mark.parametrize("model", ["rank-npl", "gain-npl"])
def test_the_milp_keeps_a_new_line_rule_that_states_itself(model, add_line_rule):
    case = Case(model, BUDGETS)
    optimum = enumerated_optimum(case, Stated())
    add_line_rule(Stated())
    result = case.solve(algorithm="exact", backend="highs")
    assert result.value == result.upper_bound == optimum
