"""`mpp fit` from end to end, on a synthetic survey whose tastes are known."""

import csv
import itertools
import json
import math
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import mpp
from mpp.batch.rehearsal import rehearse_fit
from mpp.cli import main
from mpp.estimation import hamiltonian, posterior
from mpp.generate.choices import choice_survey
from mpp.generate.writing import write_choices
from mpp.readers import limits

SURVEY = choice_survey(200, 10, seed=3)
PAIRS = list(itertools.product(range(20), range(10), "AB"))  # respondent, task and brand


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


def test_an_interval_is_that_of_a_samples_mean_where_each_persons_tastes_are_plain(small, monkeypatch):
    monkeypatch.setattr(posterior, "TUNING", 300)
    survey = choice_survey(60, 300)
    none = mpp.fit(written(small, survey)).part_worths[-1]
    assert none.high - none.low == pytest.approx(2 * 1.645 * survey.tastes.none.std() / math.sqrt(60), rel=0.18)


def test_a_hold_out_scores_each_persons_last_tasks_by_a_fit_to_the_others(small):
    # Everyone takes A in her first nine tasks, and B in her last.
    rows = [f"{who},{task},{brand},{int((brand == 'A') == (task < 9))}" for who, task, brand in PAIRS]
    Path(small).write_text("\n".join(["id,task,brand,chosen", *rows]))
    held = mpp.fit(small, holdout=1).holdout
    assert (held.tasks, held.individual.hit_rate, held.pooled.hit_rate) == (20, 0, 0)
    assert held.individual.log_likelihood < 20 * math.log(0.02)  # It would be 0.1, had the last been fitted.


def test_a_choice_that_she_would_not_buy_is_one_task_and_is_held_out_whole(small):
    rows = [f"{who},{task},{brand},{int((brand == 'A') == (task % 3 > 0))},{task % 2}" for who, task, brand in PAIRS]
    Path(small).write_text("\n".join(["id,task,brand,chosen,would_buy", *rows]))
    found = mpp.fit(small, holdout=2)
    assert (found.tasks, found.holdout.tasks) == (200, 40)


def test_a_level_that_nobody_chose_is_fitted_with_a_warning(small):
    rewritten(small, lambda row: row | {"brand": "Zed"} if (row["brand"], row["chosen"]) == ("Coda", "0") else row)
    found = mpp.fit(small)
    assert -30 < found.means["brand_Zed"] < -2
    assert any('Nobody chose a product with "brand_Zed".' in warning for warning in found.warnings)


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
    found = json.loads(run(small, "--levels", "price", "--study", "s.yaml", "--json").stdout)
    assert found["money"]["brand_Bolt"] == pytest.approx(
        120 * found["means"]["brand_Bolt"] / -found["means"]["price_179"]
    )
    Path("s.yaml").write_text(Path("s.yaml").read_text().replace("FILL_IN", "99"))
    assert (mpp.read("s.yaml").price_terms[0].prices / 1e6).tolist() == [59, 89, 119, 149, 179]


def test_a_tested_price_of_0_and_a_quantity_make_a_study_that_reads(small):
    rewritten(
        small, lambda row: row | {"price": row["price"] and int(row["price"]) - 59, "battery": row["battery"][:-2]}
    )
    for levels in ([], ["price"]):
        found = mpp.fit(small, study=f"s{len(levels)}.yaml", levels=levels, draws=1)
        Path(found.study).write_text(Path(found.study).read_text().replace("FILL_IN", "99"))
        first = next(csv.DictReader(Path(small).read_text().splitlines()))
        worths = dict(zip(found.means, found.draws[0, 0], strict=True))
        expected = sum(worths[f"{name}_{first[name]}"] for name in ("brand", "style", "cancelling"))
        assert mpp.read(found.study).levels[0, 0] == pytest.approx(expected + worths["battery"] * int(first["battery"]))


def test_small_amounts_of_money_keep_their_digits(small):
    rewritten(small, lambda row: row | {"price": row["price"] and int(row["price"]) / 10_000})
    (row,) = (row for row in csv.DictReader(run(small, "--format", "csv").stdout.splitlines()) if row["level"] == "yes")
    (line,) = (line for line in run(small).stdout.splitlines() if " yes " in line)
    assert float(line.split()[-1]) == pytest.approx(float(row["money"]), rel=0.01)


def test_a_file_with_no_price_is_fitted(small):
    found = json.loads(run(small, "--ignore", "price", "--study", "s.yaml", "--json").stdout)
    assert found["price"] is None and set(found["money"].values()) == {None}
    assert "In money" not in run(small, "--ignore", "price").stdout
    assert "every slope is free" in run(small, "--ignore", "price", "--free-price").stderr


def test_weights_count_in_the_means_and_reach_the_table(small):
    rewritten(small, lambda row: row | {"weight": int(row["respondent"] == "7")})
    found = mpp.fit(small, study="s.yaml", draws=1)
    rows = list(csv.DictReader(Path("s.csv").read_text().splitlines()))
    assert [row["id"] for row in rows if row["weight"] == "1"] == ["7"] and len(rows) == 40
    assert found.means["none"] == pytest.approx(float(rows[6]["none"]), rel=1e-6)
    hers, none = mpp.fit(small, draws=200).draws[6, :, -1], found.part_worths[-1]
    assert [none.low, none.high] == pytest.approx(np.quantile(hers, [0.05, 0.95]), abs=1e-5)
    ranges = {name: abs(float(rows[6][name])) for name in ("price", "cancelling_yes")}
    assert found.importance["price"] / found.importance["cancelling"] == pytest.approx(
        120 * ranges["price"] / ranges["cancelling_yes"]
    )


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


def test_a_study_is_edited_by_any_change_but_that_of_its_line_ends(small):
    mpp.fit(small, study="s.yaml")
    text = Path("s.yaml").read_text()
    for changed, is_kept in ((text, False), (text + "ladder: [Ours]\n", True), (text.replace("Ours", "Mine"), True)):
        Path("s.yaml").write_text(changed, newline="\r\n")
        assert mpp.fit(small, study="s.yaml", draws=1).study_kept == is_kept
        assert Path("s.yaml").read_text() == changed
    Path("s.yaml").write_text(text.replace("s.csv", "other.csv"))
    assert "does not read s.csv" in mpp.fit(small, study="s.yaml").warnings[-1]


def test_a_refit_that_is_interrupted_leaves_the_old_table(small, monkeypatch):
    def interrupt(name):
        raise KeyboardInterrupt

    mpp.fit(small, study="s.yaml")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    monkeypatch.setattr("mpp.estimation.study_files.csv_cell", interrupt)  # once the header is written
    with pytest.raises(KeyboardInterrupt):
        mpp.fit(small, study="s.yaml", seed=1)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize(
    "options, message",
    [
        ("--study choices.yaml", "would overwrite the input"),
        ("--study other.yaml", "which is not its table"),
        ("--study s.txt", "is no YAML file"),
        ("--study .", "is no YAML file"),
        ("--study s.yaml -o s.csv", "Two of the outputs"),
        ("--holdout 6", "leaves no task"),
        ("--holdout -1", "no number of tasks"),
        ("--draws 0", "out of range"),
        ("--draws 1001", "out of range"),
        ("--report -", "cannot both go to standard output"),
    ],
)
def test_a_bad_request_is_refused_and_loses_nothing(small, options, message):
    Path("other.csv").write_text("id,Pro\n1,20\n")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert message in run(small, *options.split(), code=2).stderr
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize("options", [{"free_price": "no"}, {"holdout": 1.5}, {"draws": "3"}, {"seed": -1}])
def test_a_bad_value_from_python_is_refused_by_name(small, options):
    with pytest.raises(mpp.InputError, match=f"^{next(iter(options))}="):
        mpp.fit(small, **options)


def test_numpys_values_give_a_result_that_json_can_hold(small):
    found = mpp.fit(small, seed=np.int64(3), free_price=np.True_, draws=np.int64(2), levels=None)
    assert json.loads(json.dumps(found.to_dict()))["seed"] == 3


def test_a_quantity_that_hardly_varies_is_refused(small):
    rewritten(small, lambda row: row | {"battery": row["battery"].replace(" h", "e-200")})
    assert '"battery" varies by less than' in run(small, code=2).stderr


def test_mpp_compile_rehearses_the_very_kernel_that_a_fit_calls(small):
    rehearse_fit()
    mpp.fit(small)
    assert len(hamiltonian.step.signatures) == 1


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


def test_another_programs_table_is_not_replaced_though_the_study_names_it(small):
    Path("s.yaml").write_text("utilities: s.csv\n")
    Path("s.csv").write_text("sys_RespNum,RLH,price\n1,0.5,-2\n")
    assert "which is not its table" in run(small, "--study", "s.yaml", code=2).stderr
    assert Path("s.csv").read_text().startswith("sys_RespNum")


@pytest.mark.parametrize(("draws", "can_be_fewer"), [(1, False), (200, True)])
def test_too_large_a_fit_advises_fewer_draws_only_where_that_helps(small, monkeypatch, draws, can_be_fewer):
    monkeypatch.setattr(limits, "UTILITIES", 10_000)
    with pytest.raises(mpp.TooLargeError, match="numbers to keep") as refusal:
        mpp.fit(small, draws=draws)
    assert ("fewer draws" in str(refusal.value)) == can_be_fewer
