"""`mpp fit` from end to end, on a synthetic survey whose tastes are known."""

import csv
import json
import math
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import mpp
from mpp.cli import main
from mpp.estimation import posterior
from mpp.generate.choices import choice_survey
from mpp.generate.writing import write_choices

SURVEY = choice_survey(200, 10, seed=3)


def written(path, survey=SURVEY):
    with open(path, "w", newline="") as stream:
        write_choices(survey, stream)
    return path


def rewritten(path, change):
    rows = [change(row) for row in csv.DictReader(Path(path).read_text().splitlines())]
    with open(path, "w", newline="") as stream:
        csv.writer(stream).writerows([list(rows[0]), *(row.values() for row in rows)])
    return path


def run(*arguments, code=0):
    outcome = CliRunner().invoke(main, ["fit", *map(str, arguments)])
    assert outcome.exit_code == code, outcome.output
    return outcome


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fit")
    return mpp.fit(written(folder / "choices.csv"), study=folder / "study.yaml", holdout=2)


@pytest.fixture
def small(tmp_path, monkeypatch):
    """A survey and an effort that are too small for a good estimate."""
    monkeypatch.chdir(tmp_path)
    for name, value in (("TUNING", 50), ("ROUNDS", (100,)), ("RECORDS", 100)):
        monkeypatch.setattr(posterior, name, value)
    return written("choices.csv", choice_survey(40, 6))


def test_the_means_and_the_people_are_recovered(fitted):
    tastes, columns = SURVEY.tastes, list(fitted.means)
    truth = {"price": tastes.slopes, "none": tastes.none, "brand_Bolt": tastes.levels["brand"][:, 1]}
    truth["battery_40 h"] = tastes.levels["battery"][:, 2]
    assert fitted.converged and (fitted.respondents, fitted.tasks) == (200, 2000)
    for name, values in truth.items():
        worth = fitted.part_worths[columns.index(name)]
        assert abs(worth.mean - values.mean()) < worth.high - worth.low < abs(values.mean()) + 0.1
        assert np.corrcoef(values, fitted.draws[:, :, columns.index(name)].mean(axis=1))[0, 1] > 0.4


def test_the_pooled_figures_are_a_logits_maximum_in_the_files_units(fitted):
    def log_likelihood(worths):
        utilities = SURVEY.prices * worths["price"]
        for name, shown in SURVEY.shown.items():
            utilities = utilities + np.array([worths[f"{name}_{level}"] for level in SURVEY.features[name]])[shown]
        utilities = np.dstack([utilities, np.full(SURVEY.chosen.shape, worths["none"])])
        chosen = np.take_along_axis(utilities, SURVEY.chosen[:, :, None], 2)
        return chosen.sum() - np.log(np.exp(utilities).sum(axis=2)).sum()

    pooled = fitted.to_dict()["pooled"]
    best = pooled["coefficients"]
    assert log_likelihood(best) == pytest.approx(pooled["log_likelihood"], abs=0.005)
    for name, change in ((name, change) for name in best for change in (-0.003, 0.003)):
        assert log_likelihood(best | {name: best[name] + change}) < log_likelihood(best)


def test_individual_tastes_predict_the_held_out_tasks_better_than_one_logit(fitted):
    held = fitted.to_dict()["holdout"]
    assert held["tasks"] == 400
    assert 400 * math.log(1 / 4) < held["pooled"]["log_likelihood"] < held["log_likelihood"] - 20
    assert held["hit_rate"] < fitted.individual.hit_rate - 0.1  # which it would not be, had they been fitted


def test_money_and_importance_follow_from_the_part_worths(fitted):
    found = fitted.to_dict()
    assert found["money"]["cancelling_yes"] == pytest.approx(
        found["means"]["cancelling_yes"] / -found["means"]["price"]
    )
    assert sum(found["importance"].values()) == pytest.approx(1)
    assert max(found["importance"], key=found["importance"].get) == "price"  # 120 x 0.025, against at most 1.1


def test_the_study_is_solved_once_its_costs_are_filled_in(fitted):
    filled = Path(fitted.study).with_name("filled.yaml")
    filled.write_text(Path(fitted.study).read_text().replace("cost: FILL_IN", "cost: 500").replace("FILL_IN", "99"))
    study = mpp.read(filled)
    assert (study.weights.sum(), len(study.weights)) == (pytest.approx(200), 200 * 100)
    assert study.none == pytest.approx(fitted.draws[:, :, -1].ravel(), rel=1e-6)
    assert (study.products[0].min_price, study.products[0].max_price) == (59, 179)
    assert mpp.solve(study, objective="profit", gap=0.5).prices == {"Ours": 179}


def test_the_result_depends_on_the_seed_and_not_on_threads_or_units(small):
    first = mpp.fit(small, threads=1)
    assert np.array_equal(first.draws, mpp.fit(small, threads=2).draws)
    assert not np.array_equal(first.draws, mpp.fit(small, seed=1).draws)
    scaled = mpp.fit(rewritten(small, lambda row: row | {"price": row["price"] and float(row["price"]) * 137.3}))
    assert scaled.draws[:, :, 0] * 137.3 == pytest.approx(first.draws[:, :, 0], rel=1e-9)
    assert scaled.draws[:, :, 1:] == pytest.approx(first.draws[:, :, 1:], abs=1e-9)


def test_utility_rises_with_price_only_if_it_is_allowed_to(small):
    rewritten(small, lambda row: row | {"price": row["price"] and 300 - int(row["price"])})
    bounded, stepped = mpp.fit(small), mpp.fit(small, levels="price")
    assert bounded.draws[:, :, 0].max() < 0 and "chose the higher price" in bounded.warnings[-1]
    assert np.diff(stepped.draws[:, :, :5]).max() < 0
    assert mpp.fit(small, free_price=True).means["price"] > 0


def test_levels_of_price_become_the_tested_prices(small):
    run(small, "--levels", "price", "--study", "s.yaml")
    Path("s.yaml").write_text(Path("s.yaml").read_text().replace("FILL_IN", "99"))
    assert (mpp.read("s.yaml").price_terms[0].prices / 1e6).tolist() == [59, 89, 119, 149, 179]


def test_a_file_with_no_price_is_fitted(small):
    found = json.loads(run(small, "--ignore", "price", "--study", "s.yaml", "--json").stdout)
    assert found["price"] is None and set(found["money"].values()) == {None}
    assert "In money" not in run(small, "--ignore", "price").stdout
    assert "--free-price" in run(small, "--ignore", "price", "--free-price", code=2).stderr


def test_weights_count_in_the_means_and_reach_the_table(small):
    rewritten(small, lambda row: row | {"weight": int(row["respondent"] == "7")})
    found = mpp.fit(small, study="s.yaml", draws=1)
    rows = list(csv.DictReader(Path("s.csv").read_text().splitlines()))
    assert [row["id"] for row in rows if row["weight"] == "1"] == ["7"] and len(rows) == 40
    assert found.means["none"] == pytest.approx(float(rows[6]["none"]), rel=1e-6)


def test_chains_that_disagree_say_so_everywhere(small, monkeypatch):
    monkeypatch.setattr(posterior, "AGREEMENT", 0.9)
    monkeypatch.setattr(posterior, "ROUNDS", (100, 200))
    found = json.loads(run(small, "--json", "--study", "s.yaml", "--report", "r.html").stdout)
    assert (found["converged"], found["iterations"]) == (False, 50 + 100 + 200)
    assert "DO NOT AGREE" in run(small).stdout
    assert all("The chains do not agree" in Path(name).read_text() for name in ("s.yaml", "r.html"))


def test_a_refit_replaces_the_table_but_never_an_edited_study(small):
    run(small, "--study", "s.yaml")
    run(small, "--study", "s.yaml", "--levels", "price")
    assert "price_59" in Path("s.yaml").read_text()
    Path("s.yaml").write_text(edited := Path("s.yaml").read_text().replace("FILL_IN", "99"))
    outcome = run(small, "--study", "s.yaml")
    assert Path("s.yaml").read_text() == edited and Path("s.csv").read_text().startswith("id,price,")
    assert "kept as you edited it" in outcome.stdout and 'no longer has "price_59"' in outcome.stderr


@pytest.mark.parametrize(
    "options, message",
    [
        ("--study choices.yaml", "would overwrite the input"),
        ("--study other.yaml", "which is not its table"),
        ("--study s.txt", "is no YAML file"),
        ("--study s.yaml -o s.csv", "Two of the outputs"),
        ("--holdout 6", "leaves no task"),
        ("--holdout -1", "no number of tasks"),
        ("--draws 0", "out of range"),
    ],
)
def test_a_bad_request_is_refused_and_loses_nothing(small, options, message):
    Path("other.csv").write_text("id,Pro\n1,20\n")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert message in run(small, *options.split(), code=2).stderr
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_attributes_that_cannot_be_told_apart_are_named(small):
    rewritten(small, lambda row: row | {"size": row["style"] and 1 + len(row["style"])})
    assert '"style", "size" cannot be told apart' in run(small, code=2).stderr


def test_names_stay_text_in_every_output(small):
    rewritten(
        small, lambda row: {key.replace("brand", "=b"): v.replace("Bolt", "<b>\x1b[1m, x") for key, v in row.items()}
    )
    outcome = run(small, "--study", "s.yaml", "--report", "r.html")
    assert "\x1b" not in outcome.stdout + Path("s.yaml").read_text() and "&lt;b&gt;" in Path("r.html").read_text()
    assert ",=" not in Path("s.csv").read_text()
    Path("s.yaml").write_text(Path("s.yaml").read_text().replace("FILL_IN", "99"))
    assert mpp.read("s.yaml").names == ("Ours", "Rival")


def test_the_tutorials_products_are_priced_within_their_limits(tmp_path):
    root, study = Path(__file__).parents[2], tmp_path / "headphones.yaml"
    products = (root / "docs" / "fit.md").read_text("utf-8").partition("```yaml\n")[2].partition("```")[0]
    mpp.fit(root / "sample_instances" / "headphone_choices.csv", study=study, draws=5)
    study.write_text(study.read_text().partition("products:")[0] + products)
    prices = mpp.solve(mpp.read(study), objective="profit", endings=["9"]).prices
    assert 59 <= prices["Entry"] < prices["Top"] <= 179
