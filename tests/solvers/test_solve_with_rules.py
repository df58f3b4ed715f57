"""Rules on the whole line through `solve`."""

import itertools

import pytest
from hypothesis import given, settings

import mpp
from mpp.generate import harmonic, tiers
from tests.oracle import ruled_cases


@settings(max_examples=40)
@given(ruled_cases())
def test_solve_gives_the_enumerated_optimum_or_names_a_clash(case):
    if (optimum := case.optimum()) is None:
        with pytest.raises(mpp.InfeasibleError):
            case.solve()
    else:
        result = case.solve()
        case.check(result, optimum)
        assert result.status == "optimal"


@pytest.mark.parametrize("model", ["rank-pl", "max-npl"])
@pytest.mark.parametrize("prices", [1, 2, 3])
def test_few_prices_earn_what_theorem_6_says_on_the_harmonic_market(model, prices):
    # Consumer j of 8 pays up to 8 / j for her own product. A price of 8 / j serves those since the last such j.
    best = max(
        sum((last - before) * (800 // last) for before, last in itertools.pairwise((0, *lasts)))
        for lasts in itertools.combinations(range(1, 9), prices)
    )
    result = mpp.solve(harmonic(8), model, max_prices=prices)
    assert (result.value, result.status) == (best / 100, "optimal")
    assert result.value <= prices * 8


def test_the_thread_count_changes_neither_prices_nor_bound():
    one, three = (mpp.solve(tiers(200, 6, 5, True), min_buyers=0.99, gap=0.01, threads=n) for n in (1, 3))
    assert (one.prices, one.upper_bound) == (three.prices, three.upper_bound)
