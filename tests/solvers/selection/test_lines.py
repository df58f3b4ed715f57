import itertools

import numpy as np
import pytest

import mpp
from tests.cli.conftest import mpp as shell  # noqa: F401
from tests.solvers.selection.studies import BEST_TWO, FIRST, FIRST_FLAGS, RIVAL, cameras, of_part_worths, offered

pytestmark = [pytest.mark.usefixtures("shell"), pytest.mark.filterwarnings("error::RuntimeWarning")]


@pytest.fixture
def cli(shell):  # noqa: F811
    return shell


@pytest.mark.parametrize("algorithm", ["solve", "exact"])
@pytest.mark.parametrize(("places", "value"), [(1, 178), (2, 325), (3, 325), (100, 325)])
def test_the_best_cameras_are_found_and_proven(algorithm, places, value):
    result = mpp.solve(mpp.read(cameras()), **FIRST, max_products=places, algorithm=algorithm)
    assert (result.value, result.upper_bound, result.status) == (value, value, "optimal")


def test_a_line_holds_no_design_that_nobody_buys():
    assert offered(mpp.solve(mpp.read(cameras()), **FIRST, max_products=4)) == BEST_TWO


def test_the_json_names_each_offered_design_with_its_options_and_cost(cli):
    result = cli.json(f"solve {cameras()} {FIRST_FLAGS} --max-products 2")
    assert result["prices"] == BEST_TWO and [own["name"] for own in result["products"]] == list(BEST_TWO)
    assert [(own["name"], own["options"], own["cost"]) for own in result["designs"]] == [
        ("Design 1-1", {"Zoom": "4x", "Body": "Slim"}, 30),
        ("Design 2-2", {"Zoom": "10x", "Body": "Plain"}, 50),
    ]


def test_a_design_under_never_is_not_offered():
    result = mpp.solve(mpp.read(cameras(design="never: [{Zoom: 10x, Body: Plain}]")), **FIRST, max_products=1)
    assert (offered(result), result.value) == ({"Design 2-1": 139}, 2 * 79)


def test_a_design_is_offered_at_one_price_at_most():
    """Under logit a second copy would sell more. One copy at 60 sells to half of her."""
    study = mpp.read(cameras(["Body: {Plain: {}}"], [], table="id,Base\nann,60\n"))
    result = mpp.solve(study, price_points=[60], max_products=3)
    assert (offered(result), result.value) == ({"Design 1": 60}, 30)


@pytest.mark.parametrize(
    ("keys", "line"), [("cost: 45", {"Design 2-2": 139}), ("cost: 45, fixed_price: 40", {"Old": 40})]
)
def test_a_listed_product_takes_a_place_and_is_dropped_unless_its_price_is_fixed(keys, line):
    study = mpp.read(cameras(products=[RIVAL, f"{{name: Old, levels: [Base], {keys}}}"]))
    result = mpp.solve(study, **FIRST, max_products=1)
    assert offered(result) == line and "Old" in result.prices


def test_more_fixed_products_than_places_are_infeasible():
    study = mpp.read(cameras(products=[f"{{name: {name}, levels: [Base], fixed_price: 40}}" for name in "AB"]))
    with pytest.raises(mpp.InfeasibleError, match="max_products"):
        mpp.solve(study, max_products=1)


@pytest.mark.parametrize("model", ["first-npl", "logit-npl"])
def test_nothing_is_offered_where_every_design_loses_money(model):
    result = mpp.solve(mpp.read(cameras(design="max_price: 15")), model, objective="profit", max_products=2)
    assert (offered(result), result.designs, result.value) == ({}, (), 0) and result.upper_bound < 1e-6


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("solve", "needs --max-products"),
        ("exact", "needs --max-products"),
        ("compare", "needs --max-products"),
        ("validate", "needs --max-products"),
        ("solve --max-products 0", "--max-products"),
        ("solve --max-products 101", "at most 100 products"),
        ("solve --max-products 2 --model logit-pl", "Use --model logit-npl"),
        ("solve --max-products 2 --model first-pl", "Use --model first-npl"),
        ("solve --max-products 2 --ladder listed", "ladder"),
        ("solve --max-products 2 --model gain-npl", "budgets"),
        ("solve --max-products 2 --smooth", "--smooth"),
        ("validate --max-products 2 --smooth", "--smooth"),
        ("solve --max-products 2 --certificate proof.json", "--certificate does not cover"),
        ("exact --max-products 2 --backend highs", "Drop --backend"),
        ("exact --max-products 2 --write-model model.lp", "Drop --write-model"),
        ("single-price --max-products 2", "Use mpp solve"),
        ("ptas --max-products 2", "Use mpp solve"),
        ("linear-space --max-products 2", "Use mpp solve"),
        ("lp-round --max-products 2", "Use mpp solve"),
        ("limited --max-products 2", "Use mpp solve"),
        ("solve --max-products 2 --fix design=50", "still to be chosen"),
        ("solve --max-products 2 --fix 'Design 1-1=50'", "Design 1-1"),
        ("solve --max-products 2 --link 'design >= 2 * Old'", "still to be chosen"),
        ("solve --max-products 2 --link 'Design 1-1 >= Old'", "cannot be read"),
    ],
)
def test_what_a_design_cannot_take_is_refused_in_one_line(cli, line, words):
    study = cameras(products=[RIVAL, "{name: Old, levels: [Base]}"])
    assert words in cli.error(f"{line} {study}")


def test_a_market_in_which_no_offer_can_sell_earns_nothing():
    study = mpp.Study.from_arrays([[1, 1, 1, 1]], none=0, price=-0.1)
    result = mpp.solve(study, "first-npl", price_points=[95], max_products=1, time_limit=5)
    assert (result.value, result.status) == (0, "optimal")


def test_a_rung_with_no_allowed_price_is_left_out_under_min_buyers():
    """Alone, "a" sells to 67% at 115, and with "c" to 73%."""
    products = [mpp.Product("a"), mpp.Product("b", max_price=100), mpp.Product("c")]
    study = mpp.Study.from_arrays([[3, 3, 2]], none=0, price=-0.02, products=products)
    with pytest.raises(mpp.InfeasibleError):
        mpp.solve(study, "logit-pl", ladder="listed", price_points=[115], max_products=2, min_buyers=0.8)


@pytest.mark.parametrize("model", ["logit-npl", "first-npl"])
def test_the_result_is_the_same_on_one_thread_and_on_two(model):
    study = mpp.read(of_part_worths(np.random.default_rng(1).normal(0, 1, (25, 4, 3)), base=1))
    terms = {"objective": "profit", "max_products": 3, "price_points": [30, 45, 60, 80]}
    one, two = (mpp.solve(study, model, **terms, threads=threads).to_dict() for threads in (1, 2))
    assert one | {"seconds": 0} == two | {"seconds": 0}


def test_exact_is_refused_for_a_million_designs():
    study = mpp.read(of_part_worths(np.random.default_rng(2).normal(0, 1, (3, 6, 10))))
    with pytest.raises(mpp.InputError, match="1,000,000 products"):
        mpp.solve(study, max_products=2, algorithm="exact")


@pytest.mark.parametrize("model", ["logit-npl", "first-npl"])
def test_no_change_of_one_option_improves_a_line_among_a_million_designs(model):
    worths, points = np.random.default_rng(3).normal(0, 0.5, (12, 6, 10)), [40, 60, 80, 100]
    result = mpp.solve(mpp.read(of_part_worths(worths)), model, objective="profit", max_products=3, price_points=points)

    def profit(line):
        utilities = np.array([worths[:, range(6), own].sum(axis=1) - 0.05 * price for own, price in line.items()])
        shares = np.exp(utilities) / (1 + np.exp(utilities).sum(axis=0))
        if model == "first-npl":
            shares = (utilities == utilities.max(axis=0)) & (utilities > 0)
        return shares.sum(axis=1) @ [price - sum(own) - 6 for own, price in line.items()]

    line = {tuple(int(x) - 1 for x in own.options.values()): result.prices[own.name] for own in result.designs}
    assert result.value == pytest.approx(profit(line)) and result.value <= result.upper_bound
    assert any("the bound is weak" in warning for warning in result.warnings)
    for own, attribute, option, price in itertools.product(line, range(6), range(10), points):
        rest = {other: at for other, at in line.items() if other != own}
        assert profit(rest | {(*own[:attribute], option, *own[attribute + 1 :]): price}) <= result.value + 1e-9


def test_a_product_that_must_sell_and_has_no_upper_limit_leaves_the_bound_tight():
    """The prices at which it sells nothing reach to a trillion, and must not count toward the rounding error."""
    old = "{name: Old, levels: [Base], cost: 5, min_units: 1}"
    study = mpp.read(cameras(products=(RIVAL, old)))
    assert mpp.solve(study, objective="profit", scale=0.1, tax=0.07, max_products=2, tick=5).status == "optimal"
