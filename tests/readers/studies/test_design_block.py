"""The `design` key that `mpp inspect` and `mpp fit` print works once it is uncommented and filled in."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import mpp
from mpp.cli import main

SAMPLES = Path(__file__).parents[3] / "sample_instances"
DUMMY_CODED = "id,brandB,brandC,hours,price\na,0.5,-1.5,0.25,-0.5\nb,-0.75,1.25,0.5,-0.25\nc,1.5,-0.25,-0.125,-1.5\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def inspect(*arguments):
    outcome = CliRunner().invoke(main, ["inspect", *map(str, arguments)], catch_exceptions=False)
    assert outcome.exit_code == 0, outcome.output
    return outcome.stdout


def filled(text, number="9"):
    """The study, read after doing as its comments say."""
    head, key, block = text.partition("# design:\n")
    assert key
    block = re.sub(r"^# (?= )", "", block, flags=re.MULTILINE)
    Path("filled.yaml").write_text(f"{head}design:\n{block}".replace("FILL_IN", number), encoding="utf-8")
    return mpp.read("filled.yaml")


def options(study):
    return {attribute.name: attribute.options for attribute in study.design.attributes}


def test_the_block_of_a_table_has_each_level_as_an_option():
    Path("table.csv").write_bytes((SAMPLES / "streaming_utilities.csv").read_bytes())
    printed = inspect("table.csv")
    assert "These options make 24 designs." in printed
    study = filled(printed)
    assert options(study) == {
        "Brand": ("Us", "Them"),
        "Picture": ("HD", "4K"),
        "Screens": ("1", "2", "4"),
        "Ads": ("Yes", "No"),
    }
    assert len(mpp.solve(study, max_products=2, tested_prices=True).designs) > 0


def test_the_example_of_never_works_too():
    Path("table.csv").write_bytes((SAMPLES / "streaming_utilities.csv").read_bytes())
    assert filled(inspect("table.csv").replace("# never", "never")).design.buildable.count == 24 - 2 * 2


def test_a_dummy_coded_table_gets_its_omitted_level_and_a_multiplier_for_a_quantity():
    Path("table.csv").write_text(DUMMY_CODED)
    study = filled(inspect("table.csv"), "2")
    assert options(study) == {"brand": ("omitted", "B", "C"), "hours": ("without", "with")}
    brand, hours = study.design.attributes
    assert (brand.levels[:, 0].tolist(), hours.levels[:, 0].tolist()) == ([0, 0.5, -1.5], [0, 0.5])
    assert mpp.solve(study, max_products=3).value > 0


def test_a_plain_study_is_offered_a_block_without_its_price_and_none():
    rows = "a,1.5,-1.5,0.5,-0.5,2.5,-2.5,0.25\nb,-0.5,0.5,1.5,-1.5,1.25,-1.25,-0.75\nc,2.5,-2.5,-1,1,0.5,-0.5,1.5\n"
    Path("table.csv").write_text(f"id,Size: S,Size: #L,Lid_no,Lid_yes,P5,P9,Out\n{rows}")
    plain = "utilities: table.csv\nnone: Out\nprice: {5: P5, 9: P9}\nproducts: [{name: Ours, levels: [Lid_no]}]\n"
    Path("plain.yaml").write_text(plain)
    block = json.loads(inspect("plain.yaml", "--json"))["design_block"]
    assert inspect("plain.yaml").endswith(block)
    assert options(filled(plain + block)) == {"Size": ("S", "#L"), "Lid": ("no", "yes")}
    assert "# design:" not in inspect("filled.yaml")


def test_the_block_of_a_fit_has_the_tested_amounts_of_a_quantity():
    rng, rows = np.random.default_rng(0), ["respondent,task,alternative,chosen,brand,hours,price"]
    for person in range(30):
        for task in range(6):
            brands, hours = rng.choice(["A", "B"], 3), rng.choice(np.arange(1, 14) * 1.5, 3)
            prices = rng.choice(np.arange(10, 23), 3)
            best = np.argmax(0.1 * hours - 0.3 * prices + rng.gumbel(size=3))
            rows += [f"{person},{task},{at},{int(at == best)},{brands[at]},{hours[at]},{prices[at]}" for at in range(3)]
    Path("choices.csv").write_text("\n".join(rows))
    mpp.fit("choices.csv", study="study.yaml", draws=2)
    text = Path("study.yaml").read_text(encoding="utf-8")
    assert "These options make 10 designs." in text
    study = filled(text, "15")
    assert options(study) == {"brand": ("A", "B"), "hours": ("1.5", "6", "10.5", "15", "19.5")}
    assert study.design.attributes[1].levels[1] == pytest.approx(4 * study.design.attributes[1].levels[0])
    assert (study.design.common.min_price, study.design.common.max_price) == (10, 22)
    assert mpp.solve(study, max_products=2, tick=1).designs


def test_the_sample_has_228_designs():
    # Of 288, 24 fold with the largest battery and 36 carry cargo on rim brakes.
    assert mpp.read(SAMPLES / "ebike_design.yaml").design.buildable.count == 288 - 24 - 36
