import pytest
from hypothesis import assume, given

from mpp.errors import InputError
from tests.oracle import Case, cases, ruled_cases
from tests.solvers.stock_reference import allocation_value, check_with_stock, stocked_cases


def common_lists(case):
    return [prices for prices in case.price_lists() if len(set(prices)) == 1]


@given(cases(rules=True) | cases() | ruled_cases(line=()))
def test_it_is_the_best_common_price_and_its_factor_holds(case):
    assume(common_lists(case))
    result = case.solve(algorithm="single-price")
    assert result.value == result.single_price_value == float(max(map(case.value, common_lists(case))))
    case.check(result)


@given(stocked_cases(rules=True))
def test_it_is_the_best_common_price_under_stock(case):
    assume(common_lists(case))
    result = case.solve(algorithm="single-price")
    assert result.value == float(max(allocation_value(case, prices) for prices in common_lists(case)))
    check_with_stock(case, result)


def test_equal_weights_give_the_harmonic_number():
    result = Case("min-npl", [[6], [3], [2]], weights=[2, 2, 2]).solve(algorithm="single-price")
    assert result.guarantee == pytest.approx(1 + 1 / 2 + 1 / 3)


def test_unequal_weights_can_break_the_harmonic_number():
    case = Case("max-npl", [[100, 0], [0, 1]], weights=[1, 99])
    result = case.solve(algorithm="single-price")
    assert (result.value, case.optimum()) == (100, 199)  # H_2 would promise 150 at most
    assert result.guarantee == pytest.approx(1.99)


def test_the_best_price_can_sit_just_under_a_competitor():
    # From 5 up, the heavy consumer leaves the rival for a product that loses money.
    case = Case("max-npl", [[9, 0, 5], [0, 6, 0]], weights=[9, 1], costs=[20, 0], rivals=[4], objective="profit")
    assert case.solve(algorithm="single-price").prices == {"p1": 4, "p2": 4}


def test_rules_that_leave_no_common_price_are_refused():
    case = Case("max-npl", [[9, 9]], limits={0: {"min_price": 5}, 1: {"max_price": 4}})
    with pytest.raises(InputError, match="No one price"):
        case.solve(algorithm="single-price")
    assert case.solve(algorithm="bruteforce").single_price_value is None
