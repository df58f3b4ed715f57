import json
import math
from dataclasses import replace

import numpy as np
import pytest

import mpp
from tests.cli.conftest import mpp as shell  # noqa: F401
from tests.solvers.selection.studies import BEST_TWO, BODY, FIRST, FIRST_FLAGS, RIVAL, cameras, offered

pytestmark = pytest.mark.usefixtures("shell")

UNDERCUT, COPIES, SAMPLE = "only by a slightly lower price", "near copies", "mpp validate chooses anew"
TWINS = {"Rival": "competitor_price: 100", "Old": "fixed_price: 99"}


@pytest.fixture
def cli(shell):  # noqa: F811
    return shell


def figures(design):
    return design.adds, design.from_ours, design.from_rivals, design.from_nobody


def warned(result, words):
    return [warning for warning in result.warnings if words in warning]


def test_a_design_adds_what_the_line_would_lose_without_it():
    """Without 1-1, which loses 5 a sale, bob buys nothing and cy the rival's. Without 2-2, ann buys 1-1."""
    scored = mpp.evaluate(mpp.read(cameras()), {"Design 2-2": 100, "Design 1-1": 25}, **FIRST)
    assert scored.value == 2 * 50 - 4 * 5
    assert {own.name: figures(own) for own in scored.designs} == {
        "Design 1-1": (-20, 0, 1, 3),
        "Design 2-2": (2 * 55, 2, 0, 0),
    }


def test_under_logit_a_design_draws_on_the_other_options_in_proportion():
    """All four options have a utility of 0, so each sells 3 of 12, and 4 without the design."""
    products = [RIVAL, "{name: Old, levels: [Base]}"]
    study = mpp.read(cameras(products=products, table="weight,Base,Zoom,Slim,Other\n12,40,50,0,60\n"))
    (design,) = mpp.evaluate(study, {"Old": 40, "Design 2-2": 90}, tax=0.25).designs
    assert figures(design) == pytest.approx(((3 * 90 - 40) / 1.25, 1, 1, 1))


@pytest.mark.parametrize(("price", "buyers"), [(30, 5), (29.99, 6), (50, 2), (49.99, 5)])
def test_a_tie_with_a_rival_or_with_buying_nothing_wins_nobody(price, buyers):
    assert mpp.evaluate(mpp.read(cameras()), {"Design 1-2": price}, "first-npl").buyers == buyers


def test_a_tie_between_two_designs_goes_to_the_higher_margin():
    scored = mpp.evaluate(mpp.read(cameras()), {"Design 2-1": 100, "Design 2-2": 100}, **FIRST)
    assert {own.name: own.units for own in scored.products} == {"Design 2-1": 0, "Design 2-2": 2}


@pytest.mark.parametrize("prices", [{}, {"Design 1-1": None}])
def test_a_line_with_no_design_earns_nothing(prices):
    scored = mpp.evaluate(mpp.read(cameras()), prices)
    assert (scored.value, scored.designs, offered(scored)) == (0, (), {})


def test_a_line_may_leave_out_a_capped_product_though_it_is_scored_with_no_limit_on_its_size():
    assert not mpp.evaluate(mpp.read(cameras(design="max_price: 200")), {}).warnings
    study = mpp.read(cameras(products=[RIVAL, "{name: Old, levels: [Base], max_price: 90}"]))
    assert not mpp.evaluate(study, {"Old": None, "Design 1-1": 50}).warnings


def test_a_line_may_not_leave_out_a_product_whose_price_is_fixed():
    study = mpp.read(cameras(products=[RIVAL, "{name: Old, levels: [Base], fixed_price: 90}"]))
    assert warned(mpp.evaluate(study, {"Old": None, "Design 1-1": 50}), 'being withdrawn for "Old"')


def test_only_a_design_of_the_study_may_be_named_as_not_offered():
    with pytest.raises(mpp.InputError, match="no design of this study"):
        mpp.evaluate(mpp.read(cameras()), {"Design 9-9": None})
    with pytest.raises(mpp.InputError, match='unknown product "Design 1"'):
        mpp.evaluate(mpp.Market.from_arrays([[5]]), {"p1": 5, "Design 1": None})


def test_a_design_adds_nothing_where_nobody_has_any_weight():
    study = mpp.read(cameras()).take(np.arange(3), np.zeros(3))
    assert figures(mpp.evaluate(study, {"Design 1-1": 50}).designs[0]) == (0, 0, 0, 0)


def test_profit_is_not_said_to_equal_revenue_where_a_design_that_was_not_chosen_has_a_cost():
    study = mpp.read(cameras(["Zoom: {4x: {}, 10x: {levels: [Zoom], cost: 30}}"]))
    free = replace(study.design, common=replace(study.design.common, cost=0))
    assert not warned(mpp.evaluate(replace(study, design=free), {"Design 1": 50}, **FIRST), "Profit equals revenue")


def test_a_line_of_too_many_designs_is_scored_with_a_warning():
    scored = mpp.evaluate(mpp.read(cameras()), BEST_TWO, **FIRST, max_products=1)
    assert scored.value == 325 and warned(scored, "max_products")


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("Design 3-1", 'from "Design 1-1" to "Design 2-2"'),
        ("Design 1", "no design of this study"),
        ("Design 1-1-1", "no design of this study"),
        ("Design 2-1", "cannot be built"),
        ("Design 0-1", '"Design 0-1"'),
        ("design", '"design"'),
        ("Rival", '"Rival"'),
    ],
)
def test_a_price_for_what_is_no_buildable_design_is_refused(name, words):
    with pytest.raises(mpp.InputError, match=words):
        mpp.evaluate(mpp.read(cameras(design="never: [{Zoom: 10x, Body: Slim}]")), {name: 50})


def test_evaluate_takes_designs_by_name(cli):
    assert cli.json(f"evaluate {cameras()} {FIRST_FLAGS} --prices 'Design 2-2=139,Design 1-1=79'")["value"] == 325


@pytest.fixture
def solved(cli):
    cli.write("line.json", json.dumps(result := cli.json(f"solve {cameras()} {FIRST_FLAGS} --max-products 2")))
    return result


def test_evaluate_takes_the_json_of_a_result(cli, solved):
    scored = cli.json(f"evaluate cameras.yaml {FIRST_FLAGS} --prices line.json")
    assert (scored["value"], scored["prices"], scored["designs"]) == (325, BEST_TWO, solved["designs"])


def test_a_result_keeps_its_designs_when_the_study_is_reordered(cli, solved):
    study = cameras([BODY, "Zoom: {2x: {}, 10x: {levels: [Zoom], cost: 30}, 4x: {}}"])
    scored = cli.json(f"evaluate {study} {FIRST_FLAGS} --prices line.json")
    assert (scored["value"], scored["prices"]) == (325, {"Design 1-3": 79, "Design 2-2": 139})


def test_a_result_keeps_its_designs_when_their_names_change_places(cli, solved):
    study = cameras(
        ["Zoom: {10x: {levels: [Zoom], cost: 30}, 4x: {}}", "Body: {Plain: , Slim: {levels: Slim, cost: 10}}"]
    )
    scored = cli.json(f"evaluate {study} {FIRST_FLAGS} --prices line.json")
    assert (scored["value"], scored["prices"]) == (325, {"Design 2-2": 79, "Design 1-1": 139})


@pytest.mark.parametrize(
    ("attributes", "words"),
    [
        (["Zoom: {4x: {}, 12x: {}}", BODY], 'none of the options of "Zoom"'),
        ([BODY], 'unknown attribute "Zoom"'),
        (["Zoom: {4x: {}, 10x: {}}", BODY, "Wifi: {with: {}}"], '"Wifi"'),
    ],
)
def test_a_result_whose_options_the_study_no_longer_has_is_refused(cli, solved, attributes, words):
    assert words in cli.error(f"evaluate {cameras(attributes)} --prices line.json")


@pytest.mark.parametrize(
    ("levels", "price", "count"), [("[Base, Zoom]", 99, 1), ("[Base, Zoom]", 60, 0), ("[Base, Zoom, Slim]", 99, 0)]
)
def test_a_design_is_named_if_it_differs_from_a_rival_only_by_a_slightly_lower_price(levels, price, count):
    rival = f"{{name: Rival, levels: {levels}, competitor_price: 100}}"
    study = mpp.read(cameras(products=[rival], design="never: [{Zoom: 4x}, {Body: Slim}]"))
    result = mpp.solve(study, "first-npl", max_products=1, price_points=[price])
    assert offered(result) == {"Design 2-2": price}
    assert len(warned(result, UNDERCUT)) == count


def test_a_listed_product_that_undercuts_its_twin_is_named_though_no_design_is_offered():
    twins = [f"{{name: {name}, levels: [Base, Zoom], {key}}}" for name, key in TWINS.items()]
    result = mpp.solve(mpp.read(cameras(products=twins)), "first-npl", max_products=1)
    assert offered(result) == {"Old": 99} and len(warned(result, UNDERCUT)) == 1


@pytest.mark.parametrize(("model", "count"), [("logit-npl", 1), ("first-npl", 0)])
def test_two_colours_that_nobody_tells_apart_are_near_copies_under_logit(model, count):
    study = mpp.read(cameras(["Colour: {red: {}, blue: {}}"], [], table="id,Base\nann,51\n"))
    result = mpp.solve(study, model, max_products=2, price_points=[50])
    assert result.value == pytest.approx(50 * 2 * math.e / (1 + 2 * math.e) if count else 50)
    assert len(warned(result, COPIES)) == count


def test_designs_that_differ_in_one_option_are_no_copies_if_different_people_want_them():
    colours = "Colour: {red: {levels: [Red]}, blue: {levels: [Blue]}}"
    study = mpp.read(cameras([colours], [], table="id,Base,Red,Blue\nann,45,6,0\nbob,45,0,6\n"))
    result = mpp.solve(study, max_products=2, price_points=[50])
    assert len(result.designs) == 2 and not warned(result, COPIES)


def test_solve_points_to_validate_once_with_the_numbers_of_designs_and_people():
    result = mpp.solve(mpp.read(cameras()), **FIRST, max_products=2)
    (warning,) = warned(result, "mpp validate")
    assert SAMPLE in warning and "4 designs" in warning and "3 respondents" in warning


def test_nothing_is_said_of_the_sample_where_no_design_was_chosen():
    assert not warned(mpp.evaluate(mpp.read(cameras()), BEST_TWO, **FIRST), SAMPLE)
    assert not warned(mpp.solve(mpp.read(cameras(["Body: {Plain: {}}"])), **FIRST, max_products=1), SAMPLE)
