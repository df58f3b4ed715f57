"""How a designed line is shown.

Part-worths are in money, and a tie goes against us. Under first choice ann pays up to 29 for the big plain design, at a
cost of 6. Bob (weight 2) gains 2 from the rival, so he pays up to 17 for the small red one, at a cost of 3. Cy
(weight 3) pays up to 7 for Old, at a cost of 1. The best line earns 23 + 28 + 18 = 69.
"""

import csv
import io
import json
import re
from dataclasses import replace
from pathlib import Path

import pytest
from rich.console import Console

import mpp as library
from mpp.batch.fingerprint import fingerprint
from mpp.batch.task import Request
from mpp.output.designs import absence_sentence
from mpp.output.rows import product_rows
from mpp.output.summary import summary
from mpp.problem import Problem
from mpp.terms import Terms
from tests.output.test_report import Page

TABLE = "id,weight,Base,Big,Red,Them,Old\nann,1,10,20,-5,0,0\nbob,2,10,-5,10,12,0\ncy,3,0,-1,-1,0,8\n"
OLD = "  - {name: Old, levels: [Old], cost: 1}\n"
STUDY = f"""utilities: table.csv
none: 0
price: {{slope: -1}}
products:
{OLD}  - {{name: Rival, levels: [Them], competitor_price: 10}}
design:
  levels: [Base]
  cost: 2
  max_price: 40
  attributes:
    Size: {{small: {{}}, big: {{levels: [Big], cost: 4}}}}
    Colour: {{plain: {{}}, red: {{levels: [Red], cost: 1}}}}
  never: [{{Size: big, Colour: red}}]
"""
FIRST = "--model first-npl --tick 1 --objective profit"
DESIGNS = "Design 1-2=17,Design 2-1=29"


@pytest.fixture(autouse=True)
def studies(mpp):
    mpp.write("table.csv", TABLE)
    mpp.write("study.yaml", STUDY)
    mpp.write("only.yaml", STUDY.replace(OLD, ""))
    mpp.write("dear.yaml", STUDY.replace(OLD, "").replace("cost: 2", "cost: 50"))


def lines(outcome):
    return [" ".join(line.split()) for line in outcome.stdout.splitlines() if line.strip("─ ")]


def records(outcome):
    return list(csv.DictReader(io.StringIO(outcome.stdout)))


def page(path):
    return Page(Path(path).read_text(encoding="utf-8"))


def test_the_table_has_a_column_for_each_design_and_totals_with_the_listed_products(mpp):
    shown = lines(mpp(f"solve study.yaml {FIRST} --max-products 3"))
    assert shown[:14] == [
        "A line of 3 products for 6 consumers (first-npl, profit)",
        *("Design 2-1 1-2", "Size big small", "Colour plain red"),
        *("Cost 6.00 3.00", "Price 29.00 17.00", "Units 1 2", "Revenue 29.00 34.00", "Profit 23.00 28.00"),
        *("Adds to profit +23.00 +28.00", "Buyers won from", "our other products 0 0", "rivals 0 2", "nobody 1 0"),
    ]
    assert shown[16:19] == [
        "Old 7.00 3 21.00 18.00 26.1%",
        "The 2 designs above 3 63.00 51.00 73.9%",
        "Total 6 84.00 69.00 100.0%",
    ]
    assert "A tie with a rival or with buying nothing goes against us." in shown
    assert any(re.fullmatch("No line .* 69.00 .*: this line is the best possible.", line) for line in shown)


def test_a_line_of_designs_alone_is_added_up_in_a_last_column(mpp):
    shown = lines(mpp(f"evaluate only.yaml {FIRST} --prices '{DESIGNS}'"))
    assert {"Design 2-1 1-2 Whole line", "Units 1 2 3", "Profit 23.00 28.00 51.00"} <= set(shown)


def test_a_dropped_product_is_shown_and_not_counted(mpp):
    shown = lines(mpp(f"solve study.yaml {FIRST} --max-products 2"))
    assert shown[0].startswith("A line of 2 products")
    assert "Old - 0 0.00 0.00 0.0% not offered" in shown


def test_choosing_by_revenue_is_said_to_leave_costs_out(mpp):
    assert "costs play no part" in mpp("solve study.yaml --model first-npl --tick 1 --max-products 1").stdout
    assert "costs play no part" not in mpp(f"solve study.yaml {FIRST} --max-products 1").stdout


def test_ten_designs_of_twenty_attributes_fit_eighty_columns(mpp):
    attributes = "".join(
        f"    Attribute number {at}: {{without: {{}}, with all the extras: {{}}}}\n" for at in range(20)
    )
    mpp.write("wide.yaml", STUDY.partition("    Size")[0] + attributes)
    prices = {"Design " + "-".join("2" if at == own else "1" for at in range(20)): 101 + own for own in range(10)}
    study = library.read("wide.yaml")
    scored = library.evaluate(study, prices | {"Old": 7})
    screen = Console(file=io.StringIO(), width=80)
    screen.print(summary(scored, Problem.build(study, Terms(max_products=11))), crop=False)
    shown = screen.file.getvalue().splitlines()
    assert max(map(len, shown)) <= 80
    listed = [price for line in shown if line.startswith("Price ") for price in line.split()[1:]]
    assert listed == [f"{price}.00" for price in range(110, 100, -1)]


def test_the_csv_adds_cost_options_and_effects(mpp):
    assert mpp(f"evaluate only.yaml {FIRST} --prices '{DESIGNS}' --format csv").stdout.splitlines() == [
        "name,price,units,revenue,profit,unsold,at_limit,cost,option:Size,option:Colour,adds,from_ours,from_rivals,"
        "from_nobody",
        "Design 1-2,17,2,34,28,false,,3,small,red,28,0,2,0",
        "Design 2-1,29,1,29,23,false,,6,big,plain,23,0,0,1",
    ]


def test_the_problem_gives_the_csv_its_attributes_and_a_listed_cost_where_no_design_is_offered():
    study = library.read("study.yaml")
    header, old = product_rows(library.evaluate(study, {"Old": 7}), Problem.build(study, Terms(max_products=1)))
    assert list(zip(header, old, strict=True))[7:10] == [("cost", 1), ("option:Size", None), ("option:Colour", None)]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("plain: {},", "plain: {}, blue: {},", '"Design 1-2" has "blue", and not "red"'),
        ("Colour", "Finish", '"Design 1-2" has no such attribute'),
    ],
)
def test_a_stored_csv_is_refused_once_its_names_mean_other_designs(mpp, old, new, words):
    mpp(f"solve study.yaml {FIRST} --max-products 3 --format csv -o line.csv")
    mpp.write("edited.yaml", STUDY.replace(old, new))
    assert mpp.json(f"evaluate study.yaml {FIRST} --prices line.csv")["value"] == 69
    assert f'line.csv, line 3, column "option:Colour": in this study {words}' in mpp.error(
        f"evaluate edited.yaml {FIRST} --prices line.csv"
    )


def test_stored_json_follows_its_options_into_an_edited_study(mpp):
    mpp(f"solve study.yaml {FIRST} --max-products 3 --json -o line.json")
    mpp.write("edited.yaml", STUDY.replace("plain: {},", "plain: {}, blue: {},"))
    scored = mpp.json(f"evaluate edited.yaml {FIRST} --prices line.json")
    assert (scored["value"], scored["prices"]["Design 1-3"]) == (69, 17)


@pytest.mark.parametrize(
    ("option", "cell"), [("1.50", "1.5"), ("1.50", "1,5"), ("010", "10"), ("true", "TRUE"), ("+2", "'+2"), ("red", "")]
)
def test_a_spreadsheet_may_respell_the_options_of_a_stored_csv(mpp, option, cell):
    mpp.write("odd.yaml", STUDY.replace(OLD, "").replace("red", option))
    mpp.write("line.csv", f"name;price;option:Colour\nDesign 1-2;17;{cell}\nDesign 2-1;29;plain\n")
    assert mpp.json(f"evaluate odd.yaml {FIRST} --prices line.csv")["value"] == 51


def test_the_head_of_a_designs_column_is_answered_with_its_name(mpp):
    assert 'Did you mean "Design 2-1"?' in mpp.error(f"evaluate only.yaml {FIRST} --prices 2-1=29")


def test_an_interrupted_run_does_not_say_that_no_design_earns():
    empty = library.solve(library.read("dear.yaml"), model="first-npl", objective="profit", max_products=1)
    assert "interrupted before it had found" in absence_sentence(replace(empty, status="interrupted"))


def test_the_report_and_the_assignments_show_the_line(mpp):
    mpp(f"solve study.yaml {FIRST} --max-products 3 --report line.html --assignments who.csv")
    text = page("line.html").text
    assert "Design 2-1 1-2 Size big small Colour plain red Cost 6.00 3.00 Price 29.00 17.00" in text
    assert "Old 7.00 3 21.00 18.00 The 2 designs above 3 63.00 51.00 Total 6 84.00 69.00" in text
    assert Path("who.csv").read_text().splitlines()[1:] == ["ann,1,Design 2-1,29", "bob,2,Design 1-2,17", "cy,3,Old,7"]


def test_the_comparison_with_today_has_the_designs_as_new(mpp):
    mpp.write("today.yaml", STUDY.replace("cost: 1}\n  -", "cost: 1, current_price: 5}\n  -"))
    shown = lines(mpp(f"evaluate today.yaml {FIRST} --prices 'Old=7,{DESIGNS}' --report line.html"))
    assert {"Old 5.00 7.00 +40.0% 3 3 +6.00", "Design 2-1 - 29.00 0 1 +23.00", "Total 3 6 +57.00"} <= set(shown)
    assert "Design 2-1 not offered 29.00 0 1 29.00 23.00 Total 3 6 84.00 69.00" in page("line.html").text


def test_the_names_of_attributes_and_options_stay_text(mpp):
    mpp.write("odd.yaml", STUDY.replace("Colour", '"<i>[bold]"').replace("red", '"=1+\\e[2J<script>"'))
    command = f"evaluate odd.yaml {FIRST} --prices 'Old=7,{DESIGNS}'"
    assert r"<i>[bold] plain =1+\x1b[2J<script>" in lines(mpp(f"{command} --report line.html"))
    assert "script" not in page("line.html").tags
    assert records(mpp(f"{command} --format csv"))[1]["option:<i>[bold]"] == r"'=1+\x1b[2J<script>"


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("solve --max-products 2 --report line.html --assignments who.csv", "The line is empty"),
        ("sensitivity --max-products 2", "There is no price to move."),
        ("sensitivity --vary max-products", "No design is offered at any"),
        ("compare --max-products 2 --report line.html", "None of these lines offers a design."),
        ("validate --max-products 2 --resamples 0", "offers no design"),
    ],
)
def test_an_empty_line_is_said_in_words(mpp, command, words):
    command = f"{command} dear.yaml {FIRST}"
    outputs = [mpp(command).stdout, *([page("line.html").text] if "--report" in command else [])]
    assert all(words in text for text in outputs)
    assert not any(re.search(r"Design \d", text) for text in [*outputs, mpp(f"{command} --format csv").stdout])


def test_each_setting_has_its_own_designs(mpp):
    command = f"sensitivity study.yaml {FIRST} --vary max-products --at 1,2"
    expected = {"Design 1-2 2-1", "Colour red plain", "Price at setting 1 17.00 -", "Price at setting 2 17.00 29.00"}
    assert expected <= set(lines(mpp(command)))
    one, two = records(mpp(f"{command} --format csv"))
    assert (one["price:Design 2-1"], two["price:Design 2-1"]) == ("", "29")
    assert (one["options:Design 2-1"], two["options:Design 2-1"]) == ("", "Size: big; Colour: plain")


def test_a_comparison_shows_the_designs_of_every_line(mpp):
    # With utilities all but 0, logit sells to a third of all people at any price: the cheapest design at 40 is best.
    command = "compare only.yaml --tick 1 --objective profit --max-products 1 --scale 0.0001"
    by_model = {row["fitted_to"]: row for row in records(mpp(f"{command} --format csv"))}
    assert [by_model["logit-npl"][f"price:Design {name}"] for name in ("1-1", "1-2")] == ["40", ""]
    assert [by_model["first-npl"][f"price:Design {name}"] for name in ("1-1", "1-2")] == ["", "17"]
    shown = "\n".join(lines(mpp(f"{command} --report line.html")))
    for text in (shown, page("line.html").text):
        assert all(words in text for words in ("Colour plain red", "logit-npl 40.00 -", "first-npl - 17.00"))


def test_sensitivity_names_the_options_of_a_stored_line(mpp):
    mpp(f"solve study.yaml {FIRST} --max-products 2 --json -o line.json")
    shown = lines(mpp(f"sensitivity study.yaml {FIRST} --prices line.json"))
    assert {"Design 2-1 1-2", "Size big small", "Design 2-1 29.00 29.00 0.00 29.00 only"} <= set(shown)


def test_validation_gives_the_share_of_refits_that_chose_each_design(mpp):
    # Each of three folds leaves one person out, and only the two that keep bob choose his design.
    command = f"validate only.yaml {FIRST} --max-products 1 --resamples 0"
    assert {"Design 1-2", "Refits that chose it 66%"} <= set(lines(mpp(command)))
    row = records(mpp(f"{command} --format csv"))[-1]
    assert (row["product"], row["option:Colour"], float(row["agreement"])) == ("Design 1-2", "red", 2 / 3)


def test_a_design_that_many_samples_pass_over_has_no_price_interval(mpp):
    # Three resamples in ten lack bob.
    shown = mpp(f"validate only.yaml {FIRST} --max-products 1 --resamples 20").stdout
    assert "A design has a price interval only if" in shown
    assert "not offered" not in shown


def test_inspect_counts_the_designs_and_hides_the_product_that_stands_for_them(mpp):
    found = mpp.json("inspect study.yaml")
    assert ([own["name"] for own in found["products"]], found["ladder"]) == (["Old", "Rival"], ["Old"])
    assert [found["design"][key] for key in ("designs", "ruled_out", "cost", "max_price")] == [3, 1, 2, 40]
    shown = lines(mpp("inspect study.yaml"))
    # Big is worth (20 - 2 x 5 - 3) / 6 on average.
    assert {"big 4.00 1.17", 'Designs 3, from 2 attributes; "never" rules out 1 more'} <= set(shown)
    assert not any(line.startswith(("design", "Ladder", "That is too many")) for line in shown)
    rows = records(mpp("inspect study.yaml --format csv"))
    assert [(row["option"], row["cost"]) for row in rows[-2:]] == [("plain", "0"), ("red", "1")]
    assert "no place on a ladder" in mpp.error("inspect study.yaml --ladder listed")


def test_inspect_says_when_designs_are_too_many_for_a_tight_bound(mpp):
    attributes = "".join(f"    a{at}: {{x: {{}}, z: {{}}}}\n" for at in range(20))
    mpp.write("wide.yaml", STUDY.partition("    Size")[0] + attributes)
    assert re.search(r"1,048,576, from 20 attributes\s+That is too many", mpp("inspect wide.yaml").stdout)


def test_a_batch_of_designed_lines_resumes(mpp):
    command = f"batch study.yaml only.yaml {FIRST} --max-products 3 --threads 1 -o lines.jsonl"
    mpp(command)
    stored = Path("lines.jsonl").read_text()
    assert [(line["value"], len(line["designs"])) for line in map(json.loads, stored.splitlines())] == [
        (69, 2),
        (51, 2),
    ]
    mpp(f"{command} --resume")
    assert Path("lines.jsonl").read_text() == stored


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("Size", "Height"),
        ("plain", "grey"),
        ("[Red]", "[Red, Old]"),
        ("[Base]", "[Them]"),
        ("cost: 4", "cost: 5"),
        ("cost: 2", "cost: 3"),
        ("max_price: 40", "max_price: 41"),
        ("max_price: 40", "max_price: 40\n  price: {slope: -2}"),
        ("Size: big,", "Size: small,"),
        ("  never", "  # never"),
    ],
)
def test_the_fingerprint_changes_with_any_part_of_the_design(mpp, old, new):
    mpp.write("changed.yaml", STUDY.replace(old, new))
    markets = [library.read(name) for name in ("study.yaml", "study.yaml", "changed.yaml")]
    first, again, changed = (fingerprint(market, Request(Terms(max_products=2))) for market in markets)
    assert first == again != changed
