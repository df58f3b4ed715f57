import json

import numpy as np
import pytest

from tests.cli.conftest import mpp as shell  # noqa: F401
from tests.solvers.selection.studies import BEST_TWO, FIRST_FLAGS, RIVAL, cameras, of_part_worths


@pytest.fixture
def cli(shell):  # noqa: F811
    return shell


def test_validate_chooses_the_design_anew_without_the_person_who_is_held_out(cli):
    """Each would pay 100 for her own colour alone, so a design that was chosen without her earns nothing from her."""
    table = "id,Base,Red,Blue,Green\nann,0,101,0,0\nbob,0,0,101,0\ncy,0,0,0,101\n"
    study = cameras(["Colour: {red: {levels: Red}, blue: {levels: Blue}, green: {levels: Green}}"], [], table=table)
    found = cli.json(f"validate {study} --model first-npl --tick 1 --max-products 1 --resamples 0")
    assert found["per_consumer"]["in_sample"] == pytest.approx(100 / 3)
    assert found["per_consumer"]["cross_validated"] == 0


def test_a_design_that_suits_everyone_earns_as_much_on_new_people(cli):
    table = "id,Base,Zoom,Slim,Other\n" + "".join(f"r{number},60,80,0,0\n" for number in range(6))
    found = cli.json(f"validate {cameras(table=table)} {FIRST_FLAGS} --max-products 1 --resamples 20")
    assert found["per_consumer"] == {"in_sample": 89, "cross_validated": 89, "low": 89, "high": 89}
    assert [(own["name"], own["agreement"]) for own in found["designs"]] == [("Design 2-2", 1)]
    assert found["price_intervals"] == [{"name": "Design 2-2", "price": 139, "low": 139, "high": 139}]
    assert not any("mpp validate" in warning for warning in found["warnings"])


def test_a_line_that_was_chosen_on_pure_noise_earns_far_less_on_new_people(cli):
    """A new person's utility is normal with a mean of -2 and a variance of 5, so 18.6% buy whatever the design."""
    study = of_part_worths(np.random.default_rng(0).normal(0, 1, (30, 5, 4)))
    found = cli.json(f"validate {study} --model first-npl --price-points 40 --max-products 1 --folds 5 --resamples 0")
    assert found["per_consumer"]["in_sample"] > 40 * 0.35 and found["per_consumer"]["cross_validated"] < 40 * 0.25


def test_validate_counts_the_buyers_of_the_designs_of_each_refit(cli):
    table = "id,Base,Zoom,Slim,Other\n" + "".join(f"r{number},60,80,0,0\n" for number in range(4))
    found = cli.json(f"validate {cameras(table=table)} {FIRST_FLAGS} --max-products 2 --min-buyers 50% --resamples 0")
    assert [(own["limit"], own["in_sample"], own["cross_validated"]) for own in found["volumes"]] == [(2, 4, 4)]


def test_varying_max_products_gives_the_best_line_of_each_size(cli):
    settings = cli.json(f"sensitivity {cameras()} {FIRST_FLAGS} --vary max-products")["settings"]
    assert [(own["setting"], own["value"], own["status"]) for own in settings] == [
        (size, value, "optimal") for size, value in enumerate([178, 325, 325, 325], 1)
    ]
    assert [[design["name"] for design in own["designs"]] for own in settings[:2]] == [["Design 2-2"], list(BEST_TWO)]


def test_a_size_below_the_number_of_fixed_products_is_infeasible(cli):
    fixed = [f"{{name: {name}, levels: [], fixed_price: 40}}" for name in "AB"]
    found = cli.json(f"sensitivity {cameras(products=[RIVAL, *fixed])} {FIRST_FLAGS} --vary max-products --at 1,2,3")
    assert [(own["status"], own["value"]) for own in found["settings"]] == [
        ("infeasible", None),
        ("optimal", 0),
        ("optimal", 178),
    ]


def test_varying_max_prices_chooses_other_designs_for_one_price(cli):
    """At 79, bob's design earns 3 x 49 and ann's 2 x 29."""
    found = cli.json(f"sensitivity {cameras()} {FIRST_FLAGS} --max-products 2 --vary max-prices --at 1,2")
    assert [own["value"] for own in found["settings"]] == [205, 325]


@pytest.mark.parametrize("given", ["--max-products 2", "--prices line.json"])
def test_sensitivity_moves_the_price_of_each_offered_design(cli, given):
    cli.write("line.json", json.dumps(cli.json(f"solve {cameras()} {FIRST_FLAGS} --max-products 2")))
    found = cli.json(f"sensitivity cameras.yaml {FIRST_FLAGS} {given}")
    assert found["value"] == 325 and [own["name"] for own in found["products"]] == list(BEST_TWO)


def test_compare_chooses_a_line_for_each_model_and_one_for_both(cli):
    """At 50, "wide" gives both people a utility of 0.1, and "deep" gives ann 20 and bob -0.1."""
    kinds = "Kind: {wide: {levels: Wide}, deep: {levels: Deep}}"
    study = cameras([kinds], [], table="id,Base,Wide,Deep\nann,50,0.1,20\nbob,50,0.1,-0.1\n")
    found = cli.json(f"compare {study} --price-points 50 --max-products 1")
    wide, deep = 100 / (1 + np.exp(-0.1)), 50 + 50 / (1 + np.exp(0.1))
    assert [(own["model"], own["prices"], own["value"]) for own in found["fitted"]] == [
        ("logit-npl", {"Design 2": 50}, pytest.approx(deep)),
        ("first-npl", {"Design 1": 50}, 100),
    ]
    assert found["hedged"]["designs"] == [{"name": "Design 1", "options": {"Kind": "wide"}, "cost": 20}]
    assert found["hedged"]["worst_share"] == pytest.approx(wide / deep)
