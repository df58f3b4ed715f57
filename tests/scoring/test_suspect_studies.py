from pathlib import Path

import numpy as np
import pytest

import mpp
from mpp.errors import MppError

CASES = Path(__file__).parents[1] / "readers" / "cases"
UNIT = 'Check "unit" and "origin"'


def said(market, **options):
    try:
        return " ".join(mpp.solve(market, **options).warnings)
    except MppError as error:
        return str(error)


def wrong_unit(tmp_path, *edits):
    """Its slopes were fitted to prices in hundreds."""
    text = (CASES / "study-wrong-unit.yaml").read_text().replace("part-worths-", f"{CASES}/part-worths-")
    for old, new in edits:
        text = text.replace(old, new)
    (tmp_path / "study.yaml").write_text(text)
    return mpp.read(tmp_path / "study.yaml")


@pytest.mark.parametrize("options", [{"objective": "profit"}, {}, {"model": "first-npl"}])
@pytest.mark.parametrize("limit", [", max_price: 200", ""])
def test_a_wrong_unit_is_named_and_the_right_one_is_not(tmp_path, options, limit):
    edit = (", max_price: 200", limit)
    assert UNIT in said(wrong_unit(tmp_path, edit), tick=1, **options)
    assert UNIT not in said(wrong_unit(tmp_path, edit, ("price}", "price, unit: 100}")), tick=1, **options)


def test_a_wrong_unit_is_named_in_one_product_among_several(tmp_path):
    rivals = "".join(f"  - {{name: R{i}, levels: [], competitor_price: 70}}\n" for i in range(3))
    own_term = rivals + "  - {name: Rival, price: {slope: price},"
    assert '"Rival" at 80' in said(
        wrong_unit(tmp_path, ("price}", "price, unit: 100}"), ("  - {name: Rival,", own_term)), tick=1
    )


def test_a_wrong_origin_is_named(tmp_path):
    assert UNIT in said(wrong_unit(tmp_path, ("price}", "price, unit: 100, origin: -500}")), tick=1)


def test_a_wrong_unit_is_named_where_all_buy_below_the_origin(tmp_path):
    assert UNIT in said(wrong_unit(tmp_path, ("price}", "price, origin: 100}")), tick=1)


def test_utilities_in_money_are_no_sign_of_a_wrong_unit():
    study = mpp.Study.from_arrays([[900], [700]], none=0, price=-1, products=[mpp.Product("A", cost=500)])
    assert UNIT not in said(study, model="first-npl", tick=1)


@pytest.mark.parametrize(
    ("levels", "terms", "options"),
    [
        ([3, 3, 3], [{"cost": 20}, {"competitor_price": 50}, {"competitor_price": 1500}], {}),
        ([3, 3], [{"max_price": 99_999}, {"competitor_price": 50}], {}),
        ([-4], [{"current_price": 50, "current_share": 0.2}], {"calibrate": True}),
        ([3], [{"current_price": 50, "current_share": 0.002}], {"calibrate": True}),
        ([10], [{"current_price": 400}], {"scale": 0.1}),
    ],
    ids=["a dear rival", "a loose limit", "a calibration", "a small share", "a low scale"],
)
def test_a_sound_study_draws_no_doubt_about_its_unit(levels, terms, options):
    products = [mpp.Product(f"P{i}", **keys) for i, keys in enumerate(terms)]
    study = mpp.Study.from_arrays([levels], none=0, price=-0.05, products=products)
    assert UNIT not in " ".join(mpp.solve(study, tick=1, **options).warnings)


def test_a_wrong_unit_is_named_beside_a_calibration_or_a_low_cost():
    ours, rival = mpp.Product("A", cost=0.1), mpp.Product("R", competitor_price=50, current_share=0.3)
    study = mpp.Study.from_arrays([[3, 3]], none=0, price=-5, products=[ours, rival])
    assert UNIT in said(study)
    ours = mpp.Product("A", current_price=50, current_share=0.3)
    assert UNIT in said(mpp.Study.from_arrays([[3, 3]], none=0, price=-5, products=[ours, rival]), calibrate=True)


def test_a_wrong_unit_is_named_when_everyone_must_buy(tmp_path):
    study = wrong_unit(tmp_path, ("none: none", "none: false"), ("cost: 30", "min_price: 90"))
    assert UNIT in said(study, tick=1)


def test_a_wrong_unit_is_named_in_the_error_that_it_causes(tmp_path):
    with pytest.raises(MppError, match=UNIT):
        mpp.solve(wrong_unit(tmp_path, ("cost: 30", "min_price: 30")), tick=1, min_buyers=0.5)


@pytest.mark.parametrize(
    ("price", "warned"),
    [
        ({10: -1, 20: 0, 30: 1}, True),
        ({10: 1, 20: 1.2, 30: -2}, False),
        ({10: 0.3, 20: 0.3, 30: 0.3}, False),
        ([0.1, 0.1, -0.1], True),
        ([0.1, -0.1, -0.1], False),
    ],
)
def test_utility_that_rises_overall_for_most_people_draws_a_warning(price, warned):
    study = mpp.Study.from_arrays(np.ones((3, 1)), none=0, price=price)
    assert ("rises with its price" in said(study, tick=1)) == warned


@pytest.mark.parametrize(
    ("ours", "model", "warned"), [(9, "first-npl", True), (9, "logit-npl", False), (9.01, "first-npl", False)]
)
def test_a_copy_of_a_rival_that_wins_on_ties_is_named(ours, model, warned):
    products = ["Ours", mpp.Product("Rival", competitor_price=20)]
    study = mpp.Study.from_arrays([[ours, 9], [8, 8]], none=0, price=-0.1, products=products)
    assert ('"Ours" is a copy of the rival "Rival"' in said(study, model=model, tick=1)) == warned


@pytest.mark.parametrize(("ours", "warned"), [(50, True), (51, False)])
def test_a_copy_is_named_among_budgets_too(ours, warned):
    products = ["Ours", mpp.Product("Rival", competitor_price=20)]
    market = mpp.Market.from_arrays([[ours, 50], [30, 30]], products=products)
    assert ("is a copy of" in said(market, model="gain-npl")) == warned
