"""The verdict on a table: what is priced, what is refused by name, and what advice comes with a refusal."""

import json
import pickle
import random
import string
from pathlib import Path

import pytest
from click.testing import CliRunner

from mpp.cli import main
from mpp.readers import read_segments
from mpp.readers.kinds.verdict import NotBudgetsError
from tests.readers.reading import parse, refusal, table

CASES = Path(__file__).parents[1] / "cases"
DICE = random.Random(1)
ROWS = 36


def draws(*values):
    return [DICE.choice(values) for _ in range(ROWS)]


def amounts(low=5, high=60):
    return [round(DICE.uniform(low, high), 2) for _ in range(ROWS)]


def one_in_three(yes=1, no=0):
    return [yes if place == task * task % 3 else no for task in range(ROWS // 3) for place in range(3)]


IDS, PEOPLE = list(range(1, ROWS + 1)), [1 + row // 9 for row in range(ROWS)]
TASKS = [1 + row // 3 % 3 for row in range(ROWS)]
SHARES = [DICE.randint(5, 45) for _ in range(ROWS)]
ORDERS = [DICE.sample([1, 2, 3], 3) for _ in range(ROWS)]
OTHER_KINDS = {
    "a flag in each task": ("choices", {"respID": PEOPLE, "qID": TASKS, "price": amounts(), "choice": one_in_three()}),
    "a flag under any name": ("choices", {"cost": amounts(), "time": amounts(), "took": one_in_three("TRUE", "FALSE")}),
    "a panel": ("choices", {"id": PEOPLE, "price.A": amounts(), "price.B": amounts(), "choice": draws("A", "B")}),
    "an attribute called bid": (
        "choices",
        {"id": PEOPLE, "set": TASKS, "bid": draws(5, 8, 9), "size": draws(1, 2), "choice": one_in_three()},
    ),
    "a panel of brands": ("choices", {"brand": draws("a", "b"), "price.a": amounts(), "price.b": amounts()}),
    "alternatives from 0": ("choices", {"price_0": amounts(), "price_1": amounts(), "choice": draws(0, 1)}),
    "a panel with no ids": ("choices", {"mode": draws("bus", "car"), "pbus": amounts(), "pcar": amounts()}),
    "numbered alternatives": ("choices", {"choice": draws("choice1", "choice2"), "p1": amounts(), "p2": amounts()}),
    "a design": ("choices", {"Version": PEOPLE, "Task": TASKS, "Concept": [1, 2, 3] * 12, "Att 1": draws(1, 2, 3)}),
    "its answers": ("choices", {"sys_RespNum": IDS} | {f"CBC_Random{task}": draws(1, 2, 3) for task in (1, 2, 3)}),
    "yes or no to profiles": (
        "choices",
        {"id": PEOPLE, "seats": draws(2, 4), "size": draws("S", "L"), "price": draws(5, 9), "bought": draws(0, 1)},
    ),
    "demand": ("sales", {"Demand": amounts(), "PriceOwn": amounts(), "PriceRival": amounts(), "Income": amounts()}),
    "numbered demand": ("sales", {"id": IDS, "demand": amounts(), "own_price": amounts()}),
    "a demand curve": ("sales", {"p": amounts(), "q": amounts()}),
    "weeks": ("sales", {"week": IDS, "Tea": amounts(), "Cake": amounts()}),
    "dates": ("sales", {"": [f"{1990 + row}-01-01" for row in range(ROWS)], "Tea": amounts()}),
    "receipts": ("sales", {"customer": PEOPLE, "product": draws("a", "b"), "price": amounts(), "qty": draws(1, 2)}),
    "stars": ("ratings", {"id": IDS} | {name: draws(1, 2, 3, 4, 5) for name in ("Tea", "Cake", "Soup")}),
    "rated profiles": ("ratings", {f"profile{number}": draws(*range(11)) for number in (1, 2)}),
    "a row a rating": ("ratings", {"user": PEOPLE, "item": list("abcdefghi") * 4, "rating": draws(1, 2, 3, 4, 5)}),
    "ranks": ("ratings", dict(zip(("Tea", "Cake", "Soup"), zip(*ORDERS, strict=True), strict=True))),
    "points": ("ratings", {"Tea": SHARES, "Cake": [50 - share for share in SHARES], "Soup": [50] * ROWS}),
    "words": ("ratings", {"id": IDS, "Tea": draws("Agree", "Strongly disagree")}),
    "things with a price": ("unknown", {"id": IDS, "price": amounts(), "carat": amounts(), "cut": amounts()}),
    "a price list": ("unknown", {"product": [f"sku{row}" for row in IDS], "price": amounts()}),
    "measurements": ("unknown", {"Petal.Length": amounts(), "Petal.Width": amounts()}),
    "years": ("unknown", {"year": draws(1978, 1981), "area2": amounts(), "price": amounts(), "y81": draws(0, 1)}),
    "returns": ("unknown", {"year": draws(2001, 2002), "Lag1": amounts(-3, 3), "Lag2": amounts(-3, 3)}),
    "trials": ("unknown", {"subject": PEOPLE, "left": amounts(), "right": amounts()}),
}


def verdict(content, **options):
    with pytest.raises(NotBudgetsError) as caught:
        parse(content, **options)
    return caught.value


@pytest.mark.parametrize("kind, columns", OTHER_KINDS.values(), ids=OTHER_KINDS)
def test_a_table_of_another_kind_is_named_and_no_column_is_suggested(kind, columns):
    found = verdict(table(columns))
    assert found.verdict.kind == kind
    assert '--only "' not in str(found) and '="' not in str(found)


@pytest.mark.parametrize(
    "columns",
    [
        {"day": amounts(), "month": amounts(), "year": amounts()},
        {"Prime": amounts(), "Choice": amounts(), "Select": amounts()},
        {"x": draws(1, 2, 3), "y": draws(1, 2, 3), "z": draws(2, 9)},
        {"consumer": IDS} | {name: draws(1, 2, 3, 4, 5) for name in "ABC"},
        {"Tea": draws(1, 2, 3), "Cake": draws(2, 3, 4), "Soup": draws(2, 4, 5)},
        {name: draws(0, 0, 7, 12, 30) for name in "ABCDEF"},
        {"$10 card": amounts(5, 10), "$25 card": amounts(15, 25), "Mug S": amounts(), "Mug L": amounts()},
        {"id": IDS, "date": [f"{1990 + row}-01-01" for row in range(ROWS)], "Tea": amounts()},
        {"id": IDS, "Tea": amounts(), "Cake": amounts(), "choice": draws("Tea", "Cake")},
        {"id": IDS, "wtp": amounts(), "price": amounts(), "quantity": draws(1, 2)},
        {"Volume 1": amounts(), "Volume 2": amounts()},
        {"Utility Knife": amounts(), "Utility Belt": amounts()},
        {"Day Rate": amounts(), "Night Rate": amounts()},
        {"Rent": amounts(), "Buy": amounts()},
        {"Tariff A": amounts(), "On Demand": amounts()},
        {letter: amounts() for letter in string.ascii_uppercase},
        {f"Set {number}": draws(*range(1, 10)) for number in (1, 2, 3)},
        {f"Item {number}": draws(*range(1, 10)) for number in (1, 2, 3)},
        {f"{number} Stars": draws(*range(1, 10)) for number in (3, 4, 5)},
        {name: draws(*range(1, 10)) for name in ("Choice", "Prime", "Select")},
        {"Start time": [f"1/2/24 10:{row:02}:11" for row in IDS], "Tea": amounts()},
    ],
    ids=lambda columns: ",".join(columns),
)
def test_budgets_that_resemble_another_kind_need_no_option(columns):
    facts = {"consumer", "id", "date", "Start time", "choice", "price", "quantity"}
    assert list(parse(table(columns)).names) == [header for header in columns if header not in facts]


@pytest.mark.parametrize("amount, fact", [("value", "selected"), ("value", "mode"), ("price", "preferred")])
def test_long_budgets_may_have_a_column_that_is_named_like_a_choice(amount, fact):
    facts = draws("yes", "no") if fact == "selected" else draws("web", "phone")
    columns = {"customer": PEOPLE, "product": list("abcdefghi") * 4, amount: amounts(), fact: facts}
    assert parse(table(columns)).names == tuple("abcdefghi")


def test_a_ranking_shows_that_a_price_is_a_budget():
    assert parse(table({"price": amounts(), "ranking": ["A>B"] * ROWS, "quantity": draws(1, 2)})).names == ("A", "B")


def test_a_survey_may_have_a_column_of_signed_numbers():
    columns = {"id": PEOPLE, "price": list(range(1, 10)) * 4, "buy": ([1] * 4 + [0] * 5) * 4, "mood": amounts(-3, 3)}
    assert parse(table(columns)).budgets.tolist() == [4e6] * 4


@pytest.mark.parametrize("by", ["market", "mode", "scenario"])
def test_a_consumer_may_answer_in_each_segment(tmp_path, by):
    columns = {"id": [row // 3 for row in range(ROWS)], by: list("xyz") * 12, "Tea": amounts(), "Cake": amounts()}
    (tmp_path / "t.csv").write_text(table(columns))
    assert [market.names for _, market in read_segments(tmp_path / "t.csv", by)] == [("Tea", "Cake")] * 3


def test_a_column_that_is_ignored_is_no_evidence():
    assert parse(table(OTHER_KINDS["weeks"][1]), ignore=["week"]).names == ("Tea", "Cake")


def test_gabor_granger_with_a_column_beside_the_offer_is_no_choice_study():
    columns = {
        "id": PEOPLE,
        "order": list(range(9)) * 4,
        "price": list(range(1, 10)) * 4,
        "buy": ([1] * 4 + [0] * 5) * 4,
    }
    assert parse(table(columns)).budgets.tolist() == [4e6] * 4


def test_classes_that_exclude_each_other_are_no_answers_at_prices():
    years = draws(74, 76, 78)
    columns = {f"y{year}": [int(own == year) for own in years] for year in (74, 76, 78)}
    assert verdict(table(columns | {"wage": amounts()})).verdict.kind == "unknown"


def test_the_options_can_overrule_a_verdict_but_get_a_warning():
    market = parse(table(OTHER_KINDS["demand"][1]), only=["PriceOwn"])
    assert market.names == ("PriceOwn",) and "a record of sales" in market.warnings[0]


def test_the_first_of_several_columns_is_not_suggested_as_the_budget():
    columns = {"id": PEOPLE, "drug": list("abcdefghi") * 4, "dose": amounts(), "pulse": amounts()}
    message = refusal(table(columns))
    assert "long layout" in message and "dose" not in message


def test_a_measurement_is_not_suggested_as_the_budget():
    message = refusal(table({"id": PEOPLE, "drug": list("abcdefghi") * 4, "Minutes": amounts()}))
    assert "long layout" in message and "Minutes" not in message


def test_choices_point_to_fit_and_sales_to_people():
    assert "mpp fit" in str(verdict((CASES / "choices-coded.csv").read_text()))
    assert "answers from people" in str(verdict(table(OTHER_KINDS["demand"][1])))


def test_an_experiments_z_scores_are_no_part_worths():
    trials = (CASES / "trials.csv").read_text()
    assert verdict(trials).verdict.kind == verdict(trials, ignore=["subject", "trial"]).verdict.kind == "unknown"


def test_a_refusal_survives_the_way_from_a_worker():
    found = verdict(table(OTHER_KINDS["stars"][1]))
    assert pickle.loads(pickle.dumps(found)).verdict == found.verdict


@pytest.mark.parametrize(
    "file, kind, reason",
    [
        ("two-wtp.csv", "budgets", "wtpA"),
        ("yes-no-long.csv", "gabor-granger", "a yes or a no"),
        ("four-questions.csv", "van-westendorp", "four questions"),
        ("choices-long.csv", "choices", "selected"),
        ("platform-codes.csv", "ratings", "up to 9"),
        ("part-worths-yes-no.csv", "part-worths", "RLH"),
    ],
)
def test_inspect_shows_the_verdict_and_its_reasons(file, kind, reason):
    shown, found = (CliRunner().invoke(main, ["inspect", str(CASES / file), *flags]) for flags in ([], ["--json"]))
    assert (shown.exit_code, json.loads(found.stdout)["kind"]) == (0, kind)
    assert reason in json.loads(found.stdout)["reasons"][0]
    assert kind in shown.stdout and reason in " ".join(shown.stdout.split())
