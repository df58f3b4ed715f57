"""Tables of part-worths in every shape: the study file that inspect prints, and what a study reads from them."""

import json
import math
import shutil
from pathlib import Path

import pytest
import yaml
from click.testing import CliRunner

import mpp
from mpp.cli import main
from mpp.readers import limits

CASES = Path(__file__).parents[1] / "cases"
STUDY = """utilities: table.csv
none: 0
price: {10: Price_10, 16: Price_16}
products:
  - {name: Ours, levels: [Size_L]}
"""
SHAPES = {
    "wide": "id,Price_10,Price_16,Size_S,Size_L\na,0,-1.2,0,0.7\nb,0,-0.4,0,1.5\n",
    "transposed": ",a,b\nPrice_10,0,0\nPrice_16,-1.2,-0.4\nSize_S,0,0\nSize_L,0.7,1.5\n",
    "under attributes": "Attribute;Level;a;b\nPrice;10;0;0\n;16;-1,2;-0,4\nSize;S;0;0\n;L;0,7;1,5\n",
    "long": "id,term,estimate\n"
    "a,Price-10,0\nb,Price-10,0\na,Price-16,-1.2\nb,Price-16,-0.4\na,Size-S,0\nb,Size-S,0\na,Size-L,0.7\nb,Size-L,1.5\n",
    "long, with attributes": (CASES / "part-worths-long.csv").read_text().replace("home", "a").replace("office", "b"),
}


@pytest.fixture
def read(tmp_path):
    def reading(table, study=STUDY):
        (tmp_path / "table.csv").write_text(table)
        (tmp_path / "study.yaml").write_text(study)
        return mpp.read(tmp_path / "study.yaml")

    return reading


def inspect(path):
    outcome = CliRunner().invoke(main, ["inspect", str(path), "--json"])
    assert outcome.exit_code == 0, outcome.output
    return json.loads(outcome.stdout)


@pytest.mark.parametrize("table", SHAPES.values(), ids=SHAPES)
def test_every_shape_is_recognised_and_gives_the_same_study(read, tmp_path, table):
    study = read(table)
    assert (study.levels.tolist(), list(study.consumer_ids)) == ([[0.7, 1.5]], ["a", "b"])
    assert study.price_terms[0].utilities.tolist() == [[0, 0], [-1.2, -0.4]]
    assert inspect(tmp_path / "table.csv")["kind"] == "part-worths"


def test_of_a_models_summary_only_the_estimates_are_read(read):
    table = '"",Estimate,Std. Error,z value,Pr(>|z|)\nPrice_10,0,0,0,1\nPrice_16,-1.2,0.1,-12,0\nSize_L,0.7,0.2,3.5,0\n'
    assert read(table).levels.tolist() == [[0.7]]


def test_long_rows_may_hold_draws_and_weights(read):
    rows = [("a", 3, 0.5), ("a", 3, 0.7), ("b", 1, 1.5)]
    table = "".join(f"{who},{w},Price_10,0\n{who},{w},Price_16,-1\n{who},{w},Size_L,{size}\n" for who, w, size in rows)
    study = read("respondent,weight,level,utility\n" + table)
    assert (study.levels.tolist(), study.weights.tolist()) == ([[0.5, 0.7, 1.5]], [1.5, 1.5, 1])


def test_faults_in_a_table_of_rows_are_named(read):
    with pytest.raises(mpp.InputError, match='"b" has no number for "Size_L"'):
        read(SHAPES["long"].replace("b,Size-L,1.5\n", ""))
    with pytest.raises(mpp.InputError, match='no level is named "Size_XL". Did you mean "Size_L"'):
        read(SHAPES["transposed"], STUDY.replace("Size_L", "Size_XL"))


@pytest.mark.parametrize(
    "name, attributes, none",
    [
        ("dummy", [["brandB", "brandC"], ["hours"], ["price"]], "none"),
        ("hyphens", [["Price-10", "Price-16"], ["Size-S", "Size-L"], ["Colour-Red", "Colour-Blue"]], None),
        ("in-money", [["brandB", "brandC"]], None),
        ("long", [["Price_10", "Price_16"], ["Size_S", "Size_L"]], None),
        ("one-column", [["price"], ["sizeL"]], None),
        ("positive", [["Steel", "Glass"], ["Small", "Large"], ["$20", "$30", "$40"], ["Yes", "No"]], None),
        ("transposed", [["Price-10", "Price-16"], ["Size-S", "Size-L"]], None),
        ("two-nones", [["Acme", "Zed"], ["None", "1 year", "2 years"], ["$1,000", "$1,200", "$1,500"]], "NONE"),
        ("yes-no", [["Acme", "Zed"], ["Yes (1)", "No (1)"], ["Yes (2)", "No (2)"], ["$10", "$20", "$30"]], "NONE"),
    ],
)
def test_the_printed_study_has_one_level_of_each_attribute_and_reads_once_filled_in(tmp_path, name, attributes, none):
    found = inspect(shutil.copy(CASES / f"part-worths-{name}.csv", tmp_path))
    assert (found["attributes"], found["none"]) == (attributes, none)
    printed = yaml.safe_load(found["study_file"])
    for product in printed["products"]:
        assert all(len(set(levels) & set(product["levels"])) <= 1 for levels in attributes)
    price = str(next(key for key in [*printed["price"], 1] if isinstance(key, int)))
    (tmp_path / "study.yaml").write_text(found["study_file"].replace("FILL_IN", price))
    assert mpp.read(tmp_path / "study.yaml").names == ("Ours", "Rival")


def test_a_guess_is_called_one_and_the_omitted_level_is_explained():
    guessed, centred = (inspect(CASES / f"part-worths-{name}.csv")["study_file"] for name in ("dummy", "yes-no"))
    assert all(words in guessed for words in ("a guess", "omitted level", "{brandB: -1, brandC: -1}", "hours: FILL_IN"))
    assert "guess" not in centred


@pytest.mark.parametrize(
    "header, attributes",
    [
        ("brandcanon,brandsony,zoom,price", [["brandcanon", "brandsony"], ["zoom"]]),
        ("b_size_s,b_size_l,b_wifi,b_price", [["b_size_s", "b_size_l"], ["b_wifi"]]),
        ("Brand_Coca_Cola,Brand_Pepsi,Sugar,Price", [["Brand_Coca_Cola", "Brand_Pepsi"], ["Sugar"]]),
        ("128 GB,256 GB,weight,price", [["128 GB", "256 GB"], ["weight"]]),
        ("C(size)[T.M],C(size)[T.L],C(make)[T.B],price", [["C(size)[T.M]", "C(size)[T.L]"], ["C(make)[T.B]"]]),
        ("A1B1,A1B2,A2B1,price", [["A1B1", "A1B2"], ["A2B1"]]),
        ("asc_1,b_size_s,b_size_l,b_price", [["asc_1"], ["b_size_s", "b_size_l"]]),
        ("Return_free,Return_paid,wifi,price", [["Return_free", "Return_paid"], ["wifi"]]),
        ("att1_lev2,att1_lev3,att2_lev2,price", [["att1_lev2", "att1_lev3"], ["att2_lev2"]]),
    ],
)
def test_levels_are_grouped_by_how_their_names_begin(tmp_path, header, attributes):
    (tmp_path / "u.csv").write_text(f"{header}\n0.5,1.25,-0.75,-2.5\n1.5,-0.25,0.4,-1.1\n0.3,0.9,-1.7,-0.6\n")
    assert inspect(tmp_path / "u.csv")["attributes"][:-1] == attributes


@pytest.mark.parametrize("header, people", [("id,variable,value", 400), ("id,term,estimate", 1500)])
def test_a_long_table_that_is_sorted_by_level_shows_all_its_levels(read, tmp_path, header, people):
    levels = ("Size_S", "Size_L", "Price_10", "Price_16")
    rows = (f"{who},{level},{who % 7 - at - 2.25}\n" for at, level in enumerate(levels) for who in range(people))
    assert read(f"{header}\n{''.join(rows)}").levels.shape == (1, people)
    assert inspect(tmp_path / "table.csv")["attributes"] == [["Size_S", "Size_L"], ["Price_10", "Price_16"]]


@pytest.mark.parametrize(
    "table, attributes, none",
    [
        (",levnms,utls\n1,low,0.24\n2,high,-0.24\n3,yes,0.4\n4,no,-0.4\n", [["low", "high"], ["yes", "no"]], None),
        (",Estimate,Std. Error\nsizeL,0.7,0.2\nwifi,0.3,0.1\nsd.wifi,0.2,0.1\n", [["sizeL"], ["wifi"]], None),
        (
            "Fit Statistic,S,L,None of these,Size importance\n.5,1.5,-1.5,.2,9.5\n.6,.5,-.5,1,3\n.7,-2,2,.4,8\n",
            [["S", "L"]],
            "None of these",
        ),
    ],
)
def test_what_software_writes_beside_the_levels_is_no_level(tmp_path, table, attributes, none):
    (tmp_path / "u.csv").write_text(table)
    found = inspect(tmp_path / "u.csv")
    assert (found["attributes"], found["none"]) == (attributes, none)


def test_a_brand_is_not_the_price_for_the_letters_in_its_name(tmp_path):
    (tmp_path / "u.csv").write_text("term,estimate\nCosta,0.4\nLacoste,-0.3\ncost,-0.2\n")
    assert "price: {slope: cost," in inspect(tmp_path / "u.csv")["study_file"]


def test_the_sizes_of_latent_classes_are_their_weights(read):
    assert read(SHAPES["transposed"] + "Segment Size,0.7,0.3\n").weights.tolist() == [0.7, 0.3]


def test_part_worths_with_no_negative_number_need_no_title(tmp_path):
    (tmp_path / "u.csv").write_text((CASES / "part-worths-positive.csv").read_text().partition("\n")[2])
    assert "one level of each of 4 attributes is 0" in inspect(tmp_path / "u.csv")["reasons"][0]
    (tmp_path / "u.csv").write_text("id,Brand_A,Brand_B,Price_10,Price_20\n1,2.5,3.1,4.2,1.3\n2,1.1,3.3,3.9,2.2\n")
    assert "levels of price" in inspect(tmp_path / "u.csv")["reasons"][0]


def test_the_second_of_two_equal_headers_is_read_by_its_number(read):
    table = "Yes,No,Yes,No,Price_10,Price_16\n1,-1,2,-2,0,-1\n"
    assert read(table, STUDY.replace("Size_L", '"Yes (2)"')).levels.tolist() == [[2]]
    with pytest.raises(mpp.InputError, match=r'Name the first as "Yes \(1\)"'):
        read(table, STUDY.replace("Size_L", "Yes"))


def test_a_scale_turns_money_into_utility(read):
    study = (
        "utilities: table.csv\nnone: 1\nprice: {slope: -1}\nscale: scalePar\nproducts: [{name: B, levels: [brandB]}]\n"
    )
    scored = mpp.evaluate(read("scalePar,brandB\n0.5,9\n2,4\n", study), {"B": 4})
    assert scored.buyers == pytest.approx(1 / (1 + math.exp(0.5 * (1 - 5))) + 1 / (1 + math.exp(2 * (1 - 0))))
    with pytest.raises(mpp.InputError, match="line 4: the scale is -2"):
        read("scalePar,brandB\n0.5,9\n-2,4\n", study)


def test_multipliers_serve_for_levels_and_for_an_omitted_price(read):
    study = STUDY.replace("[Size_L]", "{Size_L: -2, Price_16: 0.5}").replace("10: Price_10", "10: {Price_16: -1}")
    found = read(SHAPES["wide"], study)
    assert found.levels[0].tolist() == pytest.approx([-1.4 - 0.6, -3 - 0.2])
    assert found.price_terms[0].utilities[0].tolist() == [1.2, 0.4]


@pytest.mark.parametrize("levels, message", [("{Size_L: }", "no multiplier"), ("{Size_L: 1e12}", "beyond")])
def test_a_bad_multiplier_is_refused(read, levels, message):
    with pytest.raises(mpp.InputError, match=message):
        read(SHAPES["wide"], STUDY.replace("[Size_L]", levels))


def test_a_study_past_the_limit_is_refused(read, monkeypatch):
    many = STUDY + "".join(f"  - {{name: p{number}, levels: []}}\n" for number in range(9))
    monkeypatch.setattr(limits, "UTILITIES", 20)
    with pytest.raises(mpp.TooLargeError, match="more than 20 utilities"):
        read(SHAPES["wide"], many)
    with pytest.raises(mpp.TooLargeError, match="more than 20 numbers"):
        read(SHAPES["wide"] + "c,0,-1,0,1\n" * 9)


@pytest.mark.parametrize(
    "table",
    [
        ",0\nprice,-0.2\nsizeL,0.9\n",
        "Level,1001,1004\nprice,-0.2,-0.3\nsizeL,0.9,1.1\n",
        "Individual Utilities\nInterview,Fit Statistic (RLH),$9.99,$14.99\n1,0.5,0.7,-0.7\n2,0.6,0.2,-0.2\n",
    ],
)
def test_a_header_of_numbers_does_not_hide_part_worths(tmp_path, table):
    (tmp_path / "u.csv").write_text(table)
    assert inspect(tmp_path / "u.csv")["kind"] == "part-worths"


def test_a_level_named_none_does_not_hide_a_header_of_respondents_numbers(read):
    table = SHAPES["transposed"].replace(",a,b", "Level,1001,1002") + "None,0.1,0.3\n"
    assert read(table, STUDY.replace("none: 0", "none: None")).none.tolist() == [0.1, 0.3]
