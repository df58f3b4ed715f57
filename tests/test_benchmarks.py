import json

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, settings

from benchmarks.__main__ import main
from benchmarks.baselines import evolution, plain_milp, revenue_function
from benchmarks.report import Report, seconds, share
from mpp.market.money import WITHDRAWN
from tests.oracle import Case, cases


def in_currency(problem, prices):
    return [None if price == WITHDRAWN else int(problem.amount(price)) for price in prices]


@given(cases(costs=False))
@settings(max_examples=20)
def test_the_baselines_revenue_function_agrees_with_enumeration(case):
    problem, lists = case.problem(), list(case.price_lists())
    units = np.array([[WITHDRAWN if p is None else p * 10**6 // problem.unit.size for p in prices] for prices in lists])
    revenues = revenue_function(problem)(units.T)
    assert list(map(problem.amount, revenues)) == pytest.approx([float(case.value(prices)) for prices in lists])


@pytest.mark.parametrize("model", ["rank-pl", "gain-npl"])
@pytest.mark.parametrize("baseline", [plain_milp, evolution])
def test_a_baseline_finds_the_optimum_of_a_tiny_market(baseline, model):
    case = Case(model, [[10, 7], [0, 5], [4, 0]])
    problem, optimum = case.problem(), case.optimum()

    def tell(prices):
        assert problem.admits(prices)
        found.append(case.value(in_currency(problem, prices)))
        if baseline is evolution and found[-1] == optimum:
            raise TimeoutError

    found = []
    baseline(problem, 60, tell)
    assert max(found) == optimum


def test_the_report_prints_figures_in_their_format_and_saves_them_in_full(tmp_path, capsys):
    cells = {"a": share(0.1234567), "b": seconds(None), "c": 1500.0}
    Report(str(tmp_path / "figures.json"), {}).line("Title", cells)
    assert "| 12.346% | - | 1,500 |" in capsys.readouterr().out
    saved = json.loads((tmp_path / "figures.json").read_text())
    assert saved["tables"] == {"Title": [{"a": 0.1234567, "b": None, "c": 1500}]}


@pytest.mark.parametrize("section", ["values", "proofs", "first-run"])
def test_a_section_that_lacks_its_data_is_left_out_with_a_note(section):
    result = CliRunner().invoke(main, ["--section", section])
    assert result.exit_code == 0
    assert "Left out" in result.output


def test_a_reference_file_without_its_columns_is_refused(tmp_path):
    (tmp_path / "reference.csv").write_text("file,value\na.csv,1\n")
    result = CliRunner().invoke(main, ["--reference", str(tmp_path / "reference.csv"), "--section", "values"])
    assert result.exit_code == 2
    assert "needs the columns" in result.output
