from dataclasses import replace
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mpp
from mpp.generate import tiers
from mpp.solvers.relaxations.chain import arrangement
from mpp.solvers.search.shifts import search
from mpp.terms import BUDGET_MODELS
from tests.oracle import Case, cases


@pytest.mark.parametrize("algorithm", ["solve", "exact"])
@pytest.mark.parametrize("model", BUDGET_MODELS)
@settings(max_examples=40)
@given(case=cases(rules=True) | cases())
def test_small_markets_are_solved_to_the_enumerated_optimum(model, algorithm, case):
    case.model = model
    optimum = case.optimum()
    if optimum is None:
        with pytest.raises(mpp.InfeasibleError):
            case.solve(algorithm=algorithm)
        return
    result = case.solve(algorithm=algorithm)
    case.check(result, optimum)
    assert result.status == "optimal"


@given(cases(rules=True, consumers=12))
def test_a_market_searched_on_a_sample_and_bounded_in_blocks_keeps_a_true_bound(case):
    if (optimum := case.optimum()) is not None:
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(search, "SAMPLE", 2)
            patch.setattr(arrangement, "MERGE_UP_TO", 0)
            patch.setattr(arrangement, "BLOCK_CONSUMERS", 2)
            case.check(case.solve(), optimum)


@given(cases(top=8), st.sampled_from([1 / 3, 1e-7, 1e9 / 7]))
def test_weights_off_the_decimal_grid_scale_the_optimum(case, scale):
    optimum = case.optimum() * Fraction(scale)
    scaled = replace(case, weights=[float(case.weight(j)) * scale for j in range(len(case.budgets))])
    result = scaled.solve(algorithm="exact")
    assert result.status == "optimal"
    assert result.value == pytest.approx(float(optimum), rel=1e-11, abs=1e-13 * scale)


@pytest.mark.parametrize("model", BUDGET_MODELS)
def test_a_fine_tick_under_large_amounts_is_still_exact(model):
    # Each consumer wants one product, and each product's better price is by hand the lower budget, sold twice.
    budgets = [[99_999_999.999999, 0], [50_000_000.000001, 0], [0, 0.000003], [0, 0.000002]]
    result = mpp.solve(mpp.Market.from_arrays(budgets), model)
    assert result.prices == {"p1": 50_000_000.000001, "p2": 0.000002}
    assert result.upper_bound == result.value == 100_000_000.000006


@pytest.mark.parametrize(
    ("case", "optimum"),
    [
        (Case("rank-pl", [[10, 4], [0, 6]], ranks=[[2, 1], [2, 1]]), 16),
        (Case("min-pl", [[10, 4], [0, 6]]), 16),
        (Case("max-npl", [[10, 8], [10, 0]], costs=[9, 0], objective="profit"), 8),
        (Case("gain-npl", [[10, 7], [0, 5]]), 13),
    ],
)
def test_the_markets_that_break_the_papers_assumptions_get_their_true_optima(case, optimum):
    result = case.solve()
    assert (result.value, result.status) == (optimum, "optimal")


def test_an_inconsistent_consumer_voids_the_guarantee():
    assert Case("rank-pl", [[10, 4], [0, 6]], ranks=[[2, 1], [2, 1]]).solve(k=3).guarantee is None


@pytest.mark.parametrize("model", ["rank-pl", "max-npl", "gain-npl"])
def test_the_thread_count_changes_neither_prices_nor_bound(model):
    market = tiers(300, 6, 5, True)
    one, three = (mpp.solve(market, model, gap=0.02, threads=threads) for threads in (1, 3))
    assert (one.prices, one.upper_bound) == (three.prices, three.upper_bound)
    assert one.gap <= 0.02


def test_a_product_that_nobody_buys_keeps_its_current_price_or_is_withdrawn():
    products = [mpp.Product("Wanted"), mpp.Product("Listed", current_price=12), mpp.Product("New")]
    result = mpp.solve(mpp.Market.from_arrays([[10, 0, 0]], products=products), "rank-npl")
    assert result.prices == {"Wanted": 10, "Listed": 12, "New": None}
    assert [product.unsold for product in result.products] == [False, True, True]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "max-npl", "k": 3}, "rank-pl and max-pl"),
        ({"model": "rank-npl", "ladder": "listed"}, "does not apply"),
        ({"samples": 5}, "takes no samples"),
        ({"algorithm": "exact", "k": 2}, "takes no k"),
        ({"model": "rank_pl"}, 'Did you mean "rank-pl"'),
    ],
)
def test_an_option_that_cannot_be_honoured_is_refused(options, message):
    with pytest.raises(mpp.InputError, match=message):
        mpp.solve(mpp.Market.from_arrays([[3, 2]]), **options)
