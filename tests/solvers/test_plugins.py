import pytest
from hypothesis import given, settings

import mpp
from mpp.generate import study, tiers
from mpp.problem import Problem
from mpp.solvers.plugins import BOUNDS, SEARCHES, bounds_for, search_for
from mpp.solvers.scope import Feature
from mpp.terms import Terms
from tests.oracle import cases, ruled_cases
from tests.solvers.bounding import only


def names(market, *terms, **keywords):
    return [method.name for method in bounds_for(Problem.build(market, Terms(*terms, **keywords)))]


def test_the_general_methods_take_every_feature_but_designs_and_an_unknown_choice_rule():
    scopes = {method.name: method.scope.honours for method in (*SEARCHES, *BOUNDS)}
    assert SEARCHES[-1].name == "line"
    assert scopes["line"] == scopes["boxes"] == set(Feature) - {Feature.OTHER_CHOICE, Feature.DESIGN}
    # Stock is allocated only under max, which no study has.
    assert scopes["swaps"] == scopes["selection"] == set(Feature) - {Feature.OTHER_CHOICE, Feature.STOCK}


@pytest.mark.parametrize(
    "terms",
    [
        {"model": "gain-npl"},
        {"model": "gain-npl", "links": ["p1 >= p2"]},
        {"model": "gain-npl", "max_products": 4, "max_prices": 3, "min_buyers": 0.9},
        {"model": "mix-npl", "mix": {"gain": 0.5, "logit": 0.5}, "noise": 10},
        {"model": "logit-npl", "noise": 10},
    ],
    ids=str,
)
def test_rules_mixtures_and_noise_reach_the_pair_tables(terms):
    assert "pairs" in names(tiers(1000, 8), **terms)


@pytest.mark.parametrize("model", ["logit-npl", "first-npl", "first-pl"])
def test_a_study_reaches_the_pair_tables(model):
    assert "pairs" in names(study(1000, 8), model)


def test_the_pair_tables_are_spared_where_they_can_add_nothing():
    assert "pairs" not in names(tiers(1000, 10), "max-npl") + names(tiers(1000, 1), "gain-npl")


@pytest.mark.parametrize("name", ["boxes", "pairs"])
@settings(max_examples=25)
@given(case=cases() | ruled_cases())
def test_each_bound_alone_keeps_the_contract(name, case):
    with pytest.MonkeyPatch.context() as patch:
        only(patch, name)
        if (optimum := case.optimum()) is None:
            with pytest.raises(mpp.InfeasibleError):
                case.solve()
        else:
            result = case.solve()
            assert case.check(result, optimum) == result.value == result.upper_bound
            # The search is named where the first bound was never lowered.
            assert result.details["engine"] in (name, search_for(case.problem()).name)
