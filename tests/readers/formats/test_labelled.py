import sys

import polars as pl
import pyreadstat
import pytest

import mpp
from mpp.readers import limits
from tests.readers.reading import budgets, ids, parse, refusal

ASK = "What is the most you would pay?"


@pytest.fixture(params=["sav", "dta"])
def saved(request, tmp_path):
    def save(columns, **labels):
        path = tmp_path / f"survey.{request.param}"
        getattr(pyreadstat, f"write_{request.param}")(pl.DataFrame(columns), str(path), **labels)
        return path.read_bytes()

    return save


def test_a_variables_label_finds_the_budgets_and_labelled_codes_are_no_amounts(saved):
    data = saved(
        {"id": [1, 2, 3, 4], "q1": [12.5, None, 999.0, 0.0], "q2": [5, 3, 1, 2]},
        column_labels=["Respondent", ASK, "Ease of use"],
        variable_value_labels={"q1": {0: "Nothing", 999: "Don't know"}},
    )
    market = parse(data)
    assert (budgets(market), ids(market)) == ([{"q1": 12.5}, {}, {}, {}], ["1", "2", "3", "4"])


def test_codes_become_their_labels(saved):
    answers = {1: "Yes", 2: "No"}
    data = saved(
        {"a": [1, 1], "b": [1, 2]},
        column_labels=["Would you buy at $5?", "Would you buy at $8?"],
        variable_value_labels={"a": answers, "b": answers},
    )
    assert budgets(parse(data)) == [{"Product": 8}, {"Product": 5}]
    data = saved({"A": [1, 2], "B": [5, 3]}, variable_value_labels={"A": {1: "$10", 2: "$25"}, "B": {5: "Very easy"}})
    assert budgets(parse(data)) == [{"A": 10}, {"A": 25}]


def test_declared_missing_values_are_no_answers(tmp_path):
    frame = pl.DataFrame({"id": [1, 2, 3], "A": [7.0, -9.0, 98.0]})
    pyreadstat.write_sav(
        frame, str(tmp_path / "s"), missing_ranges={"A": [-9.0, {"lo": 97.0, "hi": 99.0}]}, compress=True
    )
    assert budgets(mpp.read(tmp_path / "s")) == [{"A": 7}, {}, {}]


def test_limits_damage_and_a_missing_library(saved, monkeypatch):
    data = saved({"A": [1.0] * 50})
    assert "damaged" in refusal(data[: len(data) // 2])
    monkeypatch.setattr(limits, "WORKBOOK_CELLS", 49)
    assert "more than 49 cells" in refusal(data)
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    assert 'pip install "mpp-pricing[stats]"' in refusal(data)


def test_damage_that_crashes_the_library_is_an_error(tmp_path):
    frame = pl.DataFrame({"id": ["a", "b", "c"], "A": [1.5, 2, 3], "B": [1, 2, 2]})
    labels = {"column_labels": ["x", "y", "z"], "variable_value_labels": {"B": {1: "Yes"}}}
    pyreadstat.write_sav(frame, str(tmp_path / "s"), row_compress=True, **labels)
    data = (tmp_path / "s").read_bytes()
    assert "damaged" in refusal(data[:261] + b"\xff" + data[262:])


@pytest.mark.parametrize("kind", [pl.Float32, pl.Float64])
def test_a_single_precision_amount_is_the_one_that_was_typed(saved, kind):
    amounts = pl.Series([64.99, 1299.99, 0.1, 123456792], dtype=pl.Float32).cast(kind)
    assert [row["wtp"] for row in budgets(parse(saved({"wtp": amounts})))] == [64.99, 1299.99, 0.1, 123456792]


def test_a_double_that_fits_32_bits_keeps_its_digits(saved):
    amounts = [1000000.125, 1234.03125, 20000.015625]
    assert [row["wtp"] for row in budgets(parse(saved({"wtp": amounts})))] == amounts


def test_danish_crowns_are_no_dont_know(saved):
    labels = {0: "Would not buy", 1: "DKK 100", 2: "DKK200", 8: "DK/NA", 9: "DK"}
    data = saved({"id": [1, 2, 3, 4, 5], "wtp": [0, 1, 2, 8, 9]}, variable_value_labels={"wtp": labels})
    assert budgets(parse(data)) == [{}, {"wtp": 100}, {"wtp": 200}, {}, {}]
    assert "DK kr 300" in refusal(saved({"wtp": [1, 2]}, variable_value_labels={"wtp": {1: "DKK 1", 2: "DK kr 300"}}))


@pytest.mark.parametrize(
    "labels", [{0: "Nothing"}, {0: "0 - would not buy"}, {0: "Nichts", 99: "Refused"}, {0: "None at all", 10: "$10"}]
)
def test_a_label_on_zero_makes_no_rating(saved, labels):
    columns = {"id": [1, 2, 3], "Tea": [0, 3, 10], "Ease": [0, 4, 10]}
    data = saved(columns, variable_value_labels={"Tea": labels, "Ease": {0: "Hard", 10: "Easy"}})
    assert budgets(parse(data)) == [{}, {"Tea": 3}, {"Tea": 10}]


@pytest.mark.skipif(sys.platform != "linux", reason="the reader's memory is capped only there")
def test_text_counts_by_its_length_and_not_by_the_width_of_its_column(tmp_path, monkeypatch):
    def wide(texts):
        frame = pl.DataFrame({"wtp": [5.0] * len(texts), "note": texts})
        pyreadstat.write_sav(frame, str(tmp_path / "s"), compress=True)
        return (tmp_path / "s").read_bytes()

    monkeypatch.setattr(limits, "FILE_BYTES", limits.MIB)
    assert budgets(parse(wide(["x" * 20_000] + [""] * 99))) == [{"wtp": 5}] * 100
    assert "more than 1 MiB" in refusal(wide(["x" * 20_000] * 100))
