import pickle
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from unittest import mock

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mpp import InputError
from mpp.analysis.overview import overview
from mpp.readers import read_prices
from mpp.readers.cells import labels
from mpp.readers.formats import delimited, grid
from mpp.readers.kinds import ROLES
from mpp.readers.tables import fast_path
from mpp.runtime.threads import using_threads
from tests.readers.formats.test_binary_formats import ROWS, parquet, workbook
from tests.readers.layouts.test_documents import MARKET
from tests.readers.reading import CLEAN, budgets, everything, ids, parse

ODD_CELLS = [
    *["", " ", "NA", '"NA"', "nan", "-nan", "inf", "-1", "-0", "+5", " 5", "5 ", "\t5", '"5"', '""', "5.", ".5", "1e2"],
    *["1e", "0x1", "1_0", "5a", "1.299", '"1,299"', "2,5", '"2,5"', "$5", "5 €", "1 299", "1e13", "4294967296", "007"],
    *[
        "0.0000004",
        "999999999999.999",
        "0.1234565",
        "５",
        "true",
        "Total",
        "c1",
        " c1",
        "c1\xa0",
        "p1",
        "P1",
        "\ufeffc1",
    ],
    *['a"b', '"a""b"', '"a\nb"', '"a" ', ' "a"', '"a', "a,b", "\n", "consumer", "#x", "é", "-", "+", ".", "1d2", "5f"],
]


def outcome(content, large, **options):
    sizes = {"LARGE_BYTES": 0 if large else 10**9, "CHUNK_BYTES": 90, "FOOT_ROWS": 3}
    with mock.patch.multiple(delimited, **sizes), mock.patch.object(grid, "_SAMPLE_SIZES", ((5, 0),)):
        try:
            return everything(parse(content, **options))
        except InputError as error:
            return str(error)


def clean_table(layout, mark, rows=24):
    def amount(j):
        return "" if j % 5 == 4 else f"{j % 7 + 11}{mark and mark + '25'}"

    return {
        "wide": [["consumer", "weight", "A", "B"], *([f"c{j}", "2", amount(j), amount(3 * j)] for j in range(rows))],
        "bare": [["A", "B"], *(["20", amount(j)] for j in range(rows))],
        "long": [
            ["consumer", "product", "budget", "rank"],
            *([f"c{j // 3}", f"p{j % 4}", amount(j), str(j % 3 + 1)] for j in range(rows)),
        ],
        "ranked": [["consumer", "budget", "ranking"], *([f"c{j}", amount(j), f"p{j % 2}>p2"] for j in range(rows))],
    }[layout]


def text_of(table, delimiter):
    return "".join(delimiter.join(row) + "\n" for row in table)


LAYOUTS = ("wide", "bare", "long", "ranked")
DIALECTS = ((",", ""), (",", "."), (";", ","), ("\t", "."))


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("delimiter, mark", DIALECTS)
def test_a_clean_file_takes_the_fast_path_and_reads_the_same(layout, delimiter, mark):
    content, taken, parse_frame = text_of(clean_table(layout, mark), delimiter), [], fast_path.parse_frame

    def watched(*given):
        taken.append(records := parse_frame(*given))
        return records

    with mock.patch.object(fast_path, "parse_frame", watched), using_threads(2):
        fast = outcome(content, large=True)
    assert taken and all(taken)
    assert not isinstance(fast, str) and fast == outcome(content, large=False)


@pytest.mark.parametrize("layout, dialect, column", [("wide", 0, 3), ("wide", 2, 2), ("long", 1, 0), ("long", 0, 1)])
def test_the_paths_agree_on_every_odd_cell(layout, dialect, column):
    delimiter, mark = DIALECTS[dialect]
    for cell in ODD_CELLS:
        table = clean_table(layout, mark, rows=14)
        table[8][column] = cell
        assert outcome(text_of(table, delimiter), True) == outcome(text_of(table, delimiter), False), cell


@pytest.mark.parametrize(
    "header, row",
    [
        ("id,A,B", "c{j},{j},9"),
        ("too_cheap,cheap,expensive,too_expensive", "2,{j},50,70"),
        ("id,price,buy", "c{odd},{j}.5,{odd}"),
        ("id,$5,$9", "c{j},1,{odd}"),
        ("id,product,min_budget,budget", "c{j},X,{j},70"),
        ("StartDate,EndDate,Progress,ResponseId,Status,wtp", "d,d,100,c{j},{j},5"),
    ],
)
def test_the_paths_agree_on_surveys_and_missing_codes(header, row):
    content = "\n".join([header, *(row.format(j=j, odd=j % 2) for j in range(3, 60)), ""])
    fast = outcome(content, True, missing="19")
    assert not isinstance(fast, str) and fast == outcome(content, False, missing="19")


EDITS = st.tuples(st.integers(1, 24), st.integers(0, 3), st.none() | st.sampled_from(ODD_CELLS))


@given(st.sampled_from(LAYOUTS), st.sampled_from(DIALECTS), st.lists(EDITS, max_size=3), st.booleans())
def test_the_paths_agree_on_markets_warnings_and_errors(layout, dialect, edits, quoted):
    table = clean_table(layout, dialect[1])
    table = [[f'"{cell}"' for cell in row] for row in table] if quoted else table
    for row, column, cell in edits:
        table[row][column : column + 1] = [] if cell is None else [cell]
    content = text_of(table, dialect[0])
    fast, general = outcome(content, True), outcome(content, False)
    # Of two faults, a broken quote is met as a chunk is split, so either may be named first.
    assert fast == general or (isinstance(fast, str) and isinstance(general, str) and "quote" in fast + general)


def test_ids_stay_packed_and_survive_pickling():
    with mock.patch.object(delimited, "LARGE_BYTES", 0):
        market = parse("consumer,A\n" + "".join(f"c{j},{j + 1}\n" for j in range(99)))
    assert isinstance(market.consumer_ids, labels.PackedTexts)
    assert ids(pickle.loads(pickle.dumps(market))) == [f"c{j}" for j in range(99)]
    assert budgets(market.take(np.array([98]))) == [{"A": 99}]


def test_ids_with_equal_hashes_stay_apart():
    with mock.patch.object(labels, "_first_alike", lambda hashes: np.zeros(len(hashes), np.int32)):
        found = labels.distinct_labels(np.arange(5, dtype=np.int32), [labels.pack(list("abacb"))])
    assert (found.codes.tolist(), list(found.texts)) == ([0, 1, 0, 2, 1], ["a", "b", "c"])


def test_a_small_file_imports_no_heavy_library():
    sample = Path(__file__).parents[3] / "sample_instances" / "ticket_survey.csv"
    script = "import sys, mpp; mpp.read(sys.argv[1]); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script, sample], capture_output=True, text=True).stdout.split()
    assert "numpy" in loaded
    assert not {"polars", "numba", "yaml", "python_calamine", "charset_normalizer"} & set(loaded)


def read_or_refuse(content, name="f", **options):
    try:
        market = parse(content, name, **options)
    except InputError as error:
        assert str(error).isprintable()
        return
    assert (market.budgets > 0).all() and market.starts[-1] == len(market.items) == len(market.budgets)
    assert overview(market).rows == len(ids(market))


SEEDS = [
    *(text_of(clean_table(layout, ".", 5), ",").encode() for layout in LAYOUTS),
    MARKET.encode(),
    CLEAN.encode("utf-16"),
    workbook(Data=ROWS),
    parquet(pl.DataFrame(ROWS[1:], ROWS[0], orient="row"), compression="uncompressed"),
]
PIECES = [piece.encode() for piece in [*ODD_CELLS, *",;\t|\r\0:{}[]&*!>=", "- ", "<<: ", "null", "weight", "budget"]]
SPLICES = st.tuples(st.floats(0, 1), st.integers(0, 12), st.sampled_from(PIECES) | st.binary(max_size=3))


@settings(max_examples=3 * settings().max_examples)
@given(st.sampled_from(SEEDS), st.lists(SPLICES, min_size=1, max_size=4), st.booleans())
def test_no_damaged_file_ends_in_a_traceback(seed, splices, keep_length):
    for place, length, piece in splices:
        at = int(place * len(seed))
        seed = seed[:at] + piece + seed[at + (len(piece) if keep_length else length) :]
    read_or_refuse(seed)


HEADERS = [*ROLES, "id", "item", "wtp", "$5", "buy", "currency", "Type", "Total", "A", "B", "1", ""]
CELLS = st.sampled_from(["1", "2", "a", "A>B", ""]) | st.sampled_from(ODD_CELLS)
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "columns": st.dictionaries(st.sampled_from(["consumer", "product", "budget", "segment"]), st.just("A")),
        "decimal": st.just(","),
        "only": st.sampled_from(["A", "*"]),
        "missing": st.just("1"),
    },
)


@settings(max_examples=3 * settings().max_examples)
@given(st.lists(st.sampled_from(HEADERS), min_size=1, max_size=5), st.data(), OPTIONS)
def test_no_table_ends_in_a_traceback(headers, data, options):
    rows = data.draw(st.lists(st.lists(CELLS, min_size=len(headers), max_size=len(headers)), max_size=5))
    read_or_refuse(text_of([headers, *rows], ","), **options)


KEYS = st.sampled_from(["id", "name", "weight", "budget", "budgets", "ranking", "cost", "A", "B", "<<"])
TREES = st.recursive(
    st.sampled_from(["1", "A", "B", "null", "''", "-1", "A>B"]),
    lambda inner: (
        st.lists(inner, max_size=3).map(lambda items: f"[{', '.join(items)}]")
        | st.dictionaries(KEYS, inner, max_size=3).map(lambda d: f"{{{', '.join(f'{k}: {v}' for k, v in d.items())}}}")
    ),
    max_leaves=6,
)


@given(TREES, st.sampled_from(["", "products", "ladder"]), TREES)
def test_no_document_ends_in_a_traceback(consumer, key, part):
    read_or_refuse(f"consumers: [{{budgets: {{A: 1}}}}, {consumer}]\n{key and f'{key}: {part}'}")


@given(st.lists(st.sampled_from([*'=,;" \0', "Pro", "1", "null"]), max_size=8).map("".join))
def test_no_price_list_ends_in_a_traceback(text):
    with suppress(InputError):
        assert set(read_prices(text, parse(CLEAN))) <= {"Pro"}


@pytest.mark.parametrize("width", [255, 256, 257])
def test_a_row_may_hold_more_budgets_than_a_byte_counts(width):
    header = ",".join(["consumer", *(f"item {i}" for i in range(width))])
    market = parse(f"{header}\nann{',25' * width}\nbob,30{',' * (width - 1)}\n")
    assert market.starts.tolist() == [0, width, width + 1]
