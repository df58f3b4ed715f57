import pytest

import mpp
from mpp.problem import Problem
from mpp.scoring.gap_advice import Attempt, gap_advice
from mpp.terms import Limits, Terms

PROBLEM = Problem.build(mpp.Market.from_arrays([[10], [5]]), Terms())
DEFAULT = Attempt("solve", Limits(), expired=False)
WAYS = ("the gap to reach", "time_limit", '"exact"', "mpp.solve", "drop smooth", "tick", "go on for longer")


def study(slopes, **limits_of_a):
    products = [mpp.Product("A", **limits_of_a), "B", mpp.Product("C", max_price=90)]
    ids = [f"r{row}" for row in range(len(slopes))]
    return mpp.Study.from_arrays([[3, 2, 1]] * len(slopes), none=0, price=slopes, products=products, consumer_ids=ids)


@pytest.mark.parametrize(
    ("attempt", "ways"),
    [
        (DEFAULT, ["the gap to reach", "time_limit"]),
        (DEFAULT._replace(command="compare"), ["the gap to reach", "time_limit"]),
        (DEFAULT._replace(command="ptas"), ["mpp.solve"]),
        (DEFAULT._replace(smoothed=True), ["drop smooth"]),
        (Attempt("solve", Limits(gap=0.01), False, smoothed=True), ["drop smooth"]),
        (Attempt("solve", Limits(gap=0.01), False), ["tick"]),
        (Attempt("solve", Limits(time_limit=1), True), ["time_limit"]),
        (Attempt("exact", Limits(time_limit=1, gap=0.01), True), ["time_limit"]),
        (Attempt("exact", Limits(), False), ["tick"]),
        (Attempt("compare", Limits(gap=0.01), False), ["tick"]),
        (Attempt("exact", Limits(time_limit=1), True, interrupted=True), ["go on for longer"]),
    ],
)
def test_the_advice_suits_the_command_that_ran(attempt, ways):
    advice = gap_advice(PROBLEM, attempt, {"": 0.2})
    assert [way for way in WAYS if way in advice] == ways


def test_a_gap_that_is_narrow_or_was_asked_for_needs_no_advice():
    assert gap_advice(PROBLEM, DEFAULT, {"": 0.01}) is None
    assert gap_advice(PROBLEM, Attempt("solve", Limits(gap=0.3), False), {"": 0.2}) is None
    assert "before gap 0.1% was proven" in gap_advice(PROBLEM, Attempt("exact", Limits(gap=0.001), False), {"": 0.005})


def test_of_several_gaps_only_the_wide_ones_are_named():
    advice = gap_advice(PROBLEM, DEFAULT, {"under rank-pl": 0.002, "under min-pl": 0.05, "for the hedge": 0.03})
    assert advice.startswith("The gap is over 1% under min-pl and for the hedge.")


@pytest.mark.parametrize(("limits", "named"), [({}, '"A", "B",'), ({"max_price": 80}, '"B",')])
def test_a_slope_near_zero_is_blamed_for_the_products_with_no_upper_limit(limits, named):
    problem = Problem.build(study([-0.1, -0.2, -1e-6, -0.15], **limits), Terms())
    advice = gap_advice(problem, DEFAULT, {"": 0.99})
    assert 'slope of the row "r2" is near zero' in advice and f"Give a max_price to {named} " in advice


@pytest.mark.parametrize(
    ("slopes", "terms"),
    [([-0.1, -0.2, -0.05], {}), ([-0.1] * 999 + [-0.004], {}), ([-0.1, -0.2, -1e-6], {"price_points": [10, 20]})],
)
def test_slopes_that_cannot_explain_the_gap_are_not_blamed(slopes, terms):
    assert "max_price" not in gap_advice(Problem.build(study(slopes), Terms(**terms)), DEFAULT, {"": 0.3})
