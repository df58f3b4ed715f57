"""Whatever worked with release 2 still works. These tests pass on release 2 itself: add to them, but never edit one."""

import json
from pathlib import Path

import pytest

import mpp
from tests.release_1.observe import run
from tests.release_1.test_release_1 import losses
from tests.release_2.observe import STORED, answer, figures, flags, outcome, python_interface

FLAGS, PYTHON, BATCHES, ANSWERS, OUTCOMES = (
    json.loads((STORED / f"expected_{name}.json").read_text())
    for name in ("flags", "python", "batches", "answers", "outcomes")
)
POINTS, LISTED = [10, 20, 30, 40, 50], "--price-points 10,20,30,40,50"


def stored(name):
    return json.loads(Path(name).read_text())


@pytest.mark.parametrize("command", FLAGS)
def test_a_command_keeps_its_flags(command):
    assert set(FLAGS[command]) <= set(flags(command))


@pytest.mark.parametrize("line", OUTCOMES)
def test_a_command_line_keeps_its_exit_code_and_keys(line):
    assert losses(OUTCOMES[line], outcome(line)) == []


@pytest.mark.parametrize("line", ANSWERS)
def test_a_question_with_one_right_answer_keeps_it(line):
    assert losses(ANSWERS[line], answer(line)) == []


@pytest.mark.parametrize(
    ("data", "name", "bound"),
    [
        ("linked.yaml", "simple.json", "simple-lagrangian"),
        ("ranges.csv", "ranges.json", "simple-lagrangian"),
        ("market.yaml", "tree.json", "tree-of-boxes"),
        ("coded.csv", "tree_for_max.json", "tree-of-boxes"),
    ],
)
def test_a_stored_certificate_proves_what_it_states(data, name, bound):
    record = json.loads(run(f"verify {data} {name} --json").stdout)
    assert (record["verified"], record["bound"]) == (True, bound)
    assert (record["value"], record["upper_bound"]) == tuple(float(stored(name)[k]) for k in ("value", "upper_bound"))


@pytest.mark.parametrize("name", BATCHES)
@pytest.mark.parametrize("kept", [1, None])
def test_a_stored_batch_file_resumes(name, kept):
    lines = Path(name).read_text().splitlines(keepends=True)
    Path(name).write_text("".join(lines[:kept]))
    assert run(f"{BATCHES[name]} -o {name} --resume --threads 1").exit_code == 0
    resumed = Path(name).read_text().splitlines(keepends=True)
    assert resumed[:kept] == lines[:kept]  # to the byte, seconds included, so they were not solved again
    assert [json.loads(line)["market"] for line in resumed] == [json.loads(line)["market"] for line in lines]


def test_a_stored_batch_file_is_refused_for_another_rule():
    assert run(f'{BATCHES["batch.jsonl"]} -o batch.jsonl --resume --link "Pro <= 3 * Basic"').exit_code == 2


def test_python_keeps_its_names_parameters_attributes_and_errors():
    assert losses(PYTHON, python_interface()) == []


@pytest.mark.parametrize(
    ("line", "keywords"),
    [
        ('market.yaml --link "Pro <= Basic + 10"', {"links": ["Pro <= Basic + 10"]}),
        ("market.yaml --max-products 1", {"max_products": 1}),
        ("market.yaml --max-prices 1 --min-buyers 85%", {"max_prices": 1, "min_buyers": 0.85}),
        ("market.yaml --min-buyers 90%", {"min_buyers": 0.9}),
        ("market.yaml --mix rank=0.6,gain=0.4", {"mix": {"rank": 0.6, "gain": 0.4}}),
        ("market.yaml --tax 25% --objective profit", {"tax": 0.25, "objective": "profit"}),
        ("market.yaml --model logit-npl --noise 5", {"model": "logit-npl", "noise": 5}),
        (
            "study.yaml --model logit-pl --scale 2 --objective profit",
            {"model": "logit-pl", "scale": 2, "objective": "profit"},
        ),
        ("study.yaml --tested-prices", {"tested_prices": True}),
        ("study.yaml --calibrate", {"calibrate": True}),
    ],
)
def test_keywords_give_what_their_flags_gave(line, keywords):
    result = mpp.solve(mpp.read(line.split()[0]), algorithm="exact", price_points=POINTS, **keywords)
    assert losses(ANSWERS[f"exact {line} {LISTED}"], figures(result.to_dict())) == []


def test_the_stored_market_gives_the_stored_comparison_in_python():
    old, found = stored("comparison.json"), mpp.compare(mpp.read("market.yaml"), price_points=POINTS, gap=0)
    assert isinstance(found, mpp.Comparison) and old.keys() <= found.to_dict().keys()
    assert losses(figures(old), figures(found.to_dict())) == []
    assert [own.value for own in found.fitted] == [own["value"] for own in old["fitted"]]
    assert found.hedged.worst_share == old["hedged"]["worst_share"]


def test_a_stored_comparison_gives_its_hedged_prices_to_evaluate():
    hedged, scored = stored("comparison.json")["hedged"], answer("evaluate market.yaml --prices comparison.json")
    assert (scored["prices"], scored["value"]) == (hedged["prices"], pytest.approx(hedged["values"]["rank-pl"]))


def test_the_stored_study_gives_the_stored_result_from_its_file_and_from_arrays():
    built = mpp.Study.from_arrays(
        [[3.1, 1.2, 1.5], [1.4, 1.9, 0.3], [2.3, 0.6, 2.2], [0.7, 1.1, 0.9]],
        none=[0.2, 0.1, 0.4, -0.3],
        price={10: [1, 1.5, 0.8, 2], 30: 0, 50: [-2, -3, -1.7, -2.5]},
        products=[mpp.Product("Pro", cost=8), mpp.Product("Basic", cost=3), mpp.Product("Rival", competitor_price=30)],
        weights=[2, 1, 1, 1],
    )
    for study in (mpp.read("study.yaml"), built):
        scored = mpp.evaluate(study, stored("result.json")["prices"], objective="profit")
        assert isinstance(study, mpp.Study) and study.names == ("Pro", "Basic", "Rival")
        assert scored.value == pytest.approx(stored("result.json")["value"], rel=1e-12)


def test_generate_in_python_gives_the_study_that_the_command_wrote():
    written = ANSWERS["evaluate generated.yaml --prices p1=39,p2=29"]
    assert mpp.evaluate(mpp.generate.study(3, 2, 2, 1), written["prices"]).value == pytest.approx(written["value"])
