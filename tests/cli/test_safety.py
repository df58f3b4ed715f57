"""Files that are too large or hold escapes, and refusals that must name a way out."""

import json
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from mpp.output.formats import write_table
from mpp.output.tables import facts, figures, heading
from mpp.readers import limits
from mpp.readers.tables.records import RecordsBuilder
from mpp.runtime.json_limits import JsonLimit


def test_more_fixed_prices_than_products_name_a_way_out_that_works(mpp):
    mpp.write("fixed.csv", "product,fixed_price\nPro,90\nBasic,40\n")
    message = mpp.error("solve survey.csv --products fixed.csv --max-products 1", code=3)
    assert "--max-products 2" in message and "both min_price and max_price" in message
    assert "--max-prices 2" in mpp.error("solve survey.csv --fix Pro=90 --fix Basic=40 --max-prices 1", code=3)
    mpp.write("set.csv", "product,min_price,max_price\nPro,90,90\nBasic,40,40\n")
    # Pro alone earns 2 x 90, and Basic alone 4 x 40.
    assert mpp.json("solve survey.csv --products set.csv --max-products 1")["value"] == 180


@pytest.mark.parametrize("opening", ['{"reading": {}, "x": [', "["])
def test_a_certificate_of_too_many_values_is_refused_unparsed(mpp, opening):
    mpp.write("proof.json", opening + "[]," * 1_600_000)
    assert "values, which is the limit" in mpp.error("verify survey.csv proof.json")


def test_a_certificate_may_grow_with_its_consumers_and_no_further(mpp, monkeypatch):
    mpp.write("many.csv", "id;A;B\n" + "".join(f"c{i};{10 + i % 7};5\n" for i in range(2000)))
    mpp("single-price many.csv --ignore B --certificate proof.json")
    monkeypatch.setattr("mpp.cli.verify.CERTIFICATE", JsonLimit(10_000, 1000))
    assert mpp("verify - proof.json", input=Path("many.csv").read_text()).exit_code == 0
    mpp.write("proof.json", Path("proof.json").read_text() + " " * 100_000)
    assert "in size, which is the limit" in mpp.error("verify many.csv proof.json")


def test_a_journal_with_a_huge_line_is_refused_and_kept(mpp):
    text = '{"market": "survey.csv", "error": "", "x": [' + "0," * 3_000_000 + "0]}\n"
    mpp.write("out.jsonl", text)
    assert "3,000,000 values, which is the limit" in mpp.error("batch survey.csv -o out.jsonl --resume")
    assert Path("out.jsonl").read_text() == text


@pytest.mark.parametrize("kind", [float, int, str])
def test_budgets_in_parquet_are_counted_before_any_is_kept(mpp, monkeypatch, kind):
    # Of the 12 cells of A and B, 8 are budgets.
    columns = {"A": [10, 20, 30, 40, 0, 999], "B": [15, 25, 35, 45, None, 0]}
    table = {name: [cell if cell is None else kind(cell) for cell in cells] for name, cells in columns.items()}
    pq.write_table(pa.table({"id": range(1, 7), **table}), "wide.parquet")
    monkeypatch.setattr(limits, "BUDGETS", 8)
    mpp("inspect wide.parquet --missing 999")
    monkeypatch.setattr(limits, "BUDGETS", 7)
    monkeypatch.delattr(RecordsBuilder, "add")
    assert "more than 7 budgets" in mpp.error("inspect wide.parquet --missing 999")


@pytest.mark.parametrize(
    "line",
    [
        "inspect odd.json",
        "solve odd.json --max-prices 1",
        "evaluate odd.json --prices prices.json",
        "sensitivity odd.json",
        "sensitivity odd.json --model logit-npl --noise 5",
        "sensitivity odd.json --vary max-products",
        "compare odd.json",
        "validate odd.json",
        "batch odd.json",
        "verify odd.json proof.json",
    ],
)
def test_no_command_passes_an_escape_in_a_name_to_the_terminal(mpp, line):
    one, other = "a\x1b[2Jb", "c\x9b\u202ed"
    consumers = [{"id": f"\x1b{i}", "budgets": {one: 20 + i, other: 18 - i}} for i in range(12)]
    products = [{"name": name, "current_price": 15, "max_price": 40} for name in (one, other)]
    mpp.write("odd.json", json.dumps({"products": products, "consumers": consumers}))
    mpp.write("prices.json", json.dumps({one: 5, other: 50}))
    if line.startswith("verify"):
        mpp("single-price odd.json --certificate proof.json")
    assert not set(mpp(line).output) & set("\x1b\x9b\u202e")


def test_every_part_of_a_table_is_escaped(capsys):
    odd = "\x1b[2J"
    for part in (figures([odd], [[odd]], total=[odd], notes=[odd]), heading(odd, odd), facts([(odd, odd)])):
        write_table(None, part)
    assert capsys.readouterr().out.count(r"\x1b[2J") == 8
