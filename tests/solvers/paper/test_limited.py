import itertools

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from mpp.errors import InputError
from mpp.solvers.paper.arrivals import arrival_value
from tests.oracle import Case
from tests.solvers.stock_reference import acceptable, allocation_value, check_with_stock, most_sold, stocked_cases

# Whoever comes first takes the one copy of p1, though the first consumer would settle for p2.
HALF = Case("max-pl", [[8, 8], [8, 0]], stock=[1, 1])


@given(stocked_cases(["max-pl"]))
def test_factors_and_bound_hold_against_enumeration(case):
    result = case.solve(algorithm="limited", arrival="random", samples=4)
    optimum, online = check_with_stock(case, result), result.details["arrival"]
    assert online["worst"] <= online["mean"] <= result.value + 1e-9
    assert (online["guarantee"], result.guarantee) in [(8, 4), (None, None)]
    assert online["guarantee"] is None or optimum <= 8 * online["worst"]


@given(stocked_cases(["max-pl"], costs=False, rivals=False, top=12))
def test_the_program_equals_an_enumeration_with_a_matching_at_each_level(case):
    case.tick, positive = 1, [b for row in case.budgets for b in row if b]
    assume(positive)
    levels = [max(positive)]
    while np.ceil(levels[-1]) > min(positive):
        levels.append(levels[-1] / 2)

    def payoff(level, chosen):
        wants = [acceptable(case, j, [level] * case.size) for j in range(len(case.budgets))]
        return level * most_sold(case, wants, [i for i in range(case.size) if chosen[i] == level])

    ladders = itertools.combinations_with_replacement(levels, case.size)
    relaxed = max(sum(payoff(level, chosen) for level in levels) for chosen in ladders)
    result = case.solve(algorithm="limited")
    assert (result.details["relaxed_value"], result.guarantee) == (pytest.approx(relaxed), 4)


@given(stocked_cases(costs=False, consumers=4), st.lists(st.integers(1, 6), min_size=3, max_size=3))
def test_every_order_of_arrival_earns_half_of_the_best_allocation(case, prices):
    case.tick, prices = 1, sorted(prices, reverse=True)[: case.size]
    problem, best = case.problem(), allocation_value(case, prices)
    for order in itertools.permutations(range(len(case.budgets))):
        assert best / 2 - 1e-9 <= arrival_value(problem, np.array(prices), np.array(order)) <= best + 1e-9


def test_half_is_tight():
    result = HALF.solve(algorithm="limited", arrival="listed")
    assert (result.value, result.details["arrival"]["worst"]) == (16, 8)


def test_random_orders_report_the_mean_and_the_worst():
    online = HALF.solve(algorithm="limited", arrival="random", samples=400).details["arrival"]
    assert (online["samples"], online["worst"], online["mean"]) == (400, 8, pytest.approx(12, abs=0.7))


def test_arrivals_are_simulated_at_the_improved_prices():
    result = Case("max-pl", [[8], [7], [7], [4]], stock=[3]).solve(algorithm="limited", arrival="listed", improve=True)
    assert (result.base_value, result.value, result.details["arrival"]["worst"]) == (12, 21, 21)


@pytest.mark.parametrize(
    ("case", "options", "message"),
    [
        (Case("max-npl", [[3]], stock=[1]), {}, "Use mpp solve"),
        (Case("rank-pl", [[3]], stock=[1]), {}, "covers max-pl, not rank-pl"),
        (Case("max-pl", [[3]], stock=[1], points=[2]), {}, "--price-points"),
        (HALF, {"samples": 5}, "Add --arrival random"),
        (HALF, {"arrival": "random", "samples": 0}, "--samples 0"),
        (HALF, {"arrival": "rendom"}, 'Did you mean "random"'),
    ],
)
def test_what_it_does_not_cover_is_refused(case, options, message):
    with pytest.raises(InputError, match=message):
        case.solve(algorithm="limited", **options)
