import itertools
import json
import math

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, settings

from benchmarks.__main__ import main
from benchmarks.baselines import evolution, plain_milp, revenue_function
from benchmarks.markets import Markets
from benchmarks.plain_lines import PlainStudy, best_neighbour, swap_search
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


@pytest.fixture
def two_sizes(tmp_path):
    """At 10, the rival ties with the small design for both people, and the first likes the large one better."""
    (tmp_path / "study.csv").write_text("large,price\n1,-0.1\n-1,-0.1\n")
    (tmp_path / "study.yaml").write_text(
        "utilities: study.csv\nnone: false\nprice: {slope: price}\n"
        "products: [{name: rival, levels: [], competitor_price: 10}]\n"
        "design: {cost: 1, attributes: {size: {small: {}, large: {levels: [large], cost: 2}}}}\n"
    )
    return tmp_path / "study.yaml"


@pytest.mark.parametrize(
    ("model", "small", "large", "profit"),
    [
        ("first-npl", 10, 10, 7),
        ("first-npl", 5, 15, 12 + 4),  # The first person's tie between ours goes to the better margin.
        ("logit-npl", 10, 10, (9 + 7 * math.e) / (2 + math.e) + (9 + 7 / math.e) / (2 + 1 / math.e)),
    ],
)
def test_the_plain_profit_of_a_line_agrees_with_a_hand_calculation(two_sizes, model, small, large, profit):
    for line in itertools.permutations([(("small",), small), (("large",), large)]):
        assert PlainStudy(two_sizes, model).profit(list(line)) == pytest.approx(profit)


def test_the_best_neighbour_changes_an_option_and_may_change_its_price(two_sizes):
    study, line = PlainStudy(two_sizes, "first-npl"), [(("small",), 10)]
    assert best_neighbour(study, line, []) == 7
    assert best_neighbour(study, line, [19, 20]) == 16


@pytest.mark.parametrize("model", ["logit-npl", "first-npl"])
def test_the_swap_search_finds_the_best_line_of_a_tiny_study(tmp_path, model):
    study, prices = PlainStudy(Markets(tmp_path).designs(20, attributes=2, options=2, seed=0), model), [90.0, 150.0]
    pairs = itertools.combinations(itertools.product(*study.attributes.values()), 2)
    lines = [list(zip(pair, at, strict=True)) for pair in pairs for at in itertools.product(prices, repeat=2)]
    assert max(swap_search(study, 2, prices, restarts=20, seed=0)) == pytest.approx(max(map(study.profit, lines)))


def test_the_sections_on_designs_run_on_synthetic_data_alone(tmp_path):
    sections = ["--section", "design", "--section", "design-loss", "--section", "shortlist"]
    saved = tmp_path / "figures.json"
    result = CliRunner().invoke(main, [*sections, "--largest", "100", "--only", "first", "--json", str(saved)])
    assert result.exit_code == 0, result.output
    assert "Left out" in result.output
    (at_points,), _, (swaps,), losses = json.loads(saved.read_text())["tables"].values()
    assert at_points["Status"] == "optimal"
    assert swaps["Best, of mpp's value"] <= 1 + 1e-9
    for loss in losses:
        assert loss["Listed, in sample"] == pytest.approx(loss["Designed, in sample"], rel=1e-3)
