import gzip
import io
import sys

import pytest

import mpp
from tests.readers.reading import BUDGETS, CLEAN, budgets, ids, parse, refusal

ROWS = CLEAN.partition("\n")[2]
TWINS = {
    "clean": CLEAN,
    "no last newline": CLEAN.rstrip(),
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "decomposed accent": CLEAN.replace("é", "e\u0301"),
    **{f"delimiter {sign!r}": CLEAN.replace(",", sign) for sign in ";\t|"},
    "sep line": "sep=;\r\n" + CLEAN.replace(",", ";"),
    "odd sep line": "sep=^\n" + CLEAN.replace(",", "^"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "bare cr": CLEAN.replace("\n", "\r"),
    "excel's unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "title": "Price survey, wave 2\n\n" + CLEAN,
    "padded titles": "Price survey,,\nExported 2024-03-01,,\n,,\n" + CLEAN,
    "title with more commas": "# Prices, budgets, wishes, and more\n" + CLEAN.replace(",", ";"),
    "group header": "Who,Budgets,Budgets\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "empty columns": "".join(f",{line.replace(',', ',,')},\n" for line in CLEAN.splitlines()),
    "trailing delimiter on rows": "consumer,Pro,Café\n" + ROWS.replace("\n", ",\n"),
    "break in header": '"Respondent\r\nID","Pro\n",Café\n' + ROWS,
    "case and spaces": " CONSUMER , Pro ,\xa0Café\n" + ROWS.replace(",", " , "),
    "all quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
    "padded quotes": '"consumer" , "Pro" , "Café" \n' + ROWS,
    "pandas index": ",consumer,Pro,Café\n0,ann,1299.0,70.5\n1,bob,,55.0\n2,cy,2400.25,\n",
    "pandas index twice": ",Unnamed: 0,consumer,Pro,Café\n0,0,ann,1299,70.5\n1,1,bob,,55\n0,0,cy,2400.25,\n",
    "pandas index of names": ",Pro,Café\n" + ROWS,
    "R write.csv": '"","consumer","Pro","Café"\n"1","ann",1299,70.5\n"2","bob",NA,55\n"3","cy",2400.25,NA\n',
    "R write.table": '"consumer";"Pro";"Café"\n"1";"ann";1299;70,5\n"2";"bob";NA;55\n"3";"cy";2400,25;NA\n',
    "qualtrics": 'ResponseId,Pro,Café\nResponse ID,Pay for Pro?,Pay for it?\n"{""ImportId"":""_recordId""}",{},{}\n'
    + ROWS,
    "joined files": CLEAN.replace("bob", "consumer,Pro,Café\nbob"),
    "units row": "consumer,Pro,Café\n,(USD),$\n" + ROWS,
    "markdown fence": f"```csv\n{CLEAN}```\n",
    "footnote": CLEAN + "\nSource: a panel, March\n",
    "dollars": 'consumer,Pro,Café\nann,"$1,299.00",$70.50\nbob,$ -,$55\ncy,"USD 2,400.25",\n',
    "euros": "consumer;Pro;Café\nann;1.299,00 €;70,50 €\nbob;;55,- €\ncy;2.400,25\xa0€;\n".encode("cp1252"),
    "mark shown by another cell": "consumer;Pro;Café\nann;1.299;70,5\nbob;;55\ncy;2400,25;\n",
    "quoted decimal commas": 'consumer,Pro,Café\nann,1299,"70,5"\nbob,,55\ncy,"2400,25",\n',
    "spaces in thousands": "consumer;Pro;Café\nann;1 299;70,5\nbob;;55\ncy;2\u202f400,25;\n",
    "swiss": "consumer;Pro;Café\nann;CHF 1'299.-;70.5\nbob;;55\ncy;2’400.25;\n",
    "exponents": "consumer,Pro,Café\nann,1.299e3,705E-1\nbob,0,+55\ncy,2.40025E+03,0.00\n",
    "long floats": "consumer,Pro,Café\nann,1298.9999999999998,70.50000000000001\nbob,1e-9,55\ncy,2400.2500001,\n",
    **{f"missing {word}": CLEAN.replace(",,", f",{word},") for word in ("NA", "N/A", "null", "-", " ", "NaN", "#N/A")},
    "gzip": gzip.compress(CLEAN.encode()),
}


@pytest.mark.parametrize("content", TWINS.values(), ids=TWINS)
def test_an_ordinary_file_reads_as_its_clean_twin_without_fuss(content):
    market = parse(content)
    assert (market.names, budgets(market), ids(market)) == (("Pro", "Café"), BUDGETS, ["ann", "bob", "cy"])
    assert market.warnings == ()


WARNED = {
    "total": (CLEAN + "Total,3699.25,125.5\n", 'line 5: left out "Total"'),
    "average": (CLEAN + ",,\nAVERAGE:,1849.625,#DIV/0!\n,,\n", 'line 6: left out "AVERAGE:"'),
    "statistics": (CLEAN + "Mean,1849.6,62.7\nMax,2400.25,70.5\nChecked by finance\n", 'left out "Mean"'),
    "short row": (CLEAN.replace("2400.25,", "2400.25"), "line 4: fewer cells"),
    "repeat": (CLEAN + "bob,,55.0\n", "line 5: left out 1 exact repeat"),
    "numbers in a title": ("Year,2024\n" + CLEAN, "line 1: left out as a title"),
}


@pytest.mark.parametrize("content, warning", WARNED.values(), ids=WARNED)
def test_what_is_left_out_is_said(content, warning):
    market = parse(content)
    assert budgets(market) == BUDGETS
    assert warning in market.warnings[0]


FAULTS = [
    (CLEAN.replace("55", "12-15"), 'survey.csv, line 3, column "Café": "12-15" is not an amount'),
    (CLEAN.replace("55", "-55"), 'line 3, column "Café": "-55" is negative'),
    (CLEAN.replace("55", "($55.00)"), "is negative"),
    (CLEAN.replace("55", "inf"), 'line 3, column "Café": "inf" is infinite'),
    (CLEAN.replace("55", "1e999"), "is infinite"),
    (CLEAN.replace("55", "1e13"), "is too large"),
    *((CLEAN.replace("55", cell), "is not an amount") for cell in ("5_5", "55%", "5 5", "1.2.3", "0x10", "5²", "TRUE")),
    (CLEAN.replace("1299", "$1299").replace("55", "55 €"), 'line 3, column "Café": mixed currencies'),
    ("consumer,Pro ($),Basic (€)\nann,1,2\n", "mixed currencies"),
    ("consumer,product,budget,currency\nann,A,5,USD\nbob,A,6,EUR\n", 'line 3, column "currency": mixed currencies'),
    (CLEAN + "ann,1299,71\n", 'line 5, column "consumer": "ann" is also on line 2'),
    (CLEAN.replace("1299", "1,299"), "line 2: the row has 4 cells, but the header has 3"),
    (CLEAN.replace("bob", '"bob'), "line 3: a quote is not closed"),
    (CLEAN.replace("bob", "Subtotal"), 'line 3, column "consumer": "Subtotal" among the consumers'),
    ('sep=,\r\rTitle\rconsumer,"Pro\rplan"\r\r"a\rb",1\rbob,x\r', 'line 9, column "Pro plan": "x"'),
    ("consumer;A;B\nann;1,5;2\nbob;2.5;3\n", 'line 3, column "A": "2.5" is not an amount where the decimal mark is a'),
    ("consumer,A,A\nann,1,2\n", 'two columns are named "A"'),
    ("consumer,A,\nann,1,2\n", "column 3 holds numbers but has no header"),
    ("consumer,A,\n" + "".join(f"c{i},1,\n" for i in range(1100)) + "z,1,2\n", "line 1102: column 3 has no header"),
    ("ann,90,70\nbob,80,60\n", "line 1: this is no header"),
    ("90,70\n80,60\n", "line 1: this is no header"),
    ("consumer,A\n", "no rows under the header"),
    ("", "it is empty"),
    (",,\n\n,,\n", "it is empty"),
    ("consumer A B\nann 1 2\n", "--delimiter"),
    (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not text"),
    (gzip.compress(CLEAN.encode())[:-9], "damaged or cut short"),
    (CLEAN.encode() + "zoë,1,2\n".encode("cp1252"), "line 5: this is not valid utf-8"),
    ("consumer,A\nann,\x1b[2J\n", r'"\x1b[2J" is not an amount'),
]


@pytest.mark.parametrize("content, message", FAULTS, ids=range(len(FAULTS)))
def test_a_fault_is_named_with_its_place(content, message):
    assert message in refusal(content)


@pytest.mark.parametrize("cell, dot, comma", [("1.299", 1.299, 1299), ("1,299", 1299, 1.299)])
@pytest.mark.parametrize("delimiter", ";\t")
def test_an_ambiguous_mark_is_refused_until_decimal_settles_it(cell, dot, comma, delimiter):
    content = f"consumer;A\nann;950\nbob;{cell}\n".replace(";", delimiter)
    assert "line 3" in refusal(content) and "--decimal" in refusal(content)
    assert budgets(parse(content, decimal="."))[1] == {"A": dot}
    assert budgets(parse(content, decimal=","))[1] == {"A": comma}


@pytest.mark.parametrize("cell, value", [("1.299", 1.299), ('"1,299"', 1299)])
def test_between_commas_an_ambiguous_mark_is_a_point_and_says_so(cell, value):
    market = parse(f"consumer,A\nann,{cell}\n")
    assert budgets(market) == [{"A": value}]
    assert "--decimal" in market.warnings[0]
    assert parse(f"consumer,A\nann,{cell}\n", decimal=".").warnings == ()


def test_a_dollar_sign_settles_the_comma():
    market = parse("consumer\tA\nann\t$1,299\n")
    assert (budgets(market), market.warnings) == ([{"A": 1299}], ())


def test_the_last_of_many_rows_can_settle_the_mark():
    content = "consumer;A\n" + "".join(f"c{i};1.299\n" for i in range(1500)) + "z;2,5\n"
    assert budgets(parse(content))[0] == {"A": 1299}


def test_one_stray_decimal_comma_does_not_quietly_shrink_thousands():
    assert "--decimal" in parse('consumer,A\na,"1,299"\nb,"2,499"\nc,"1,099"\nd,"12,5"\n').warnings[0]


def test_options_override_what_is_detected():
    content = "consumer:Цена:Базовый\nann:5:3\n".encode("cp1251")
    assert "--encoding" in refusal(content)
    assert budgets(parse(content, encoding="cp1251", delimiter=":")) == [{"Цена": 5, "Базовый": 3}]
    assert "--encoding" in parse(CLEAN.encode("mac-roman")).warnings[0]
    assert budgets(parse(CLEAN.encode("utf-8-sig"), encoding="utf-8")) == BUDGETS
    assert "line 2" in refusal(CLEAN, decimal=",")


@pytest.mark.parametrize(
    "options, message",
    [
        ({"encoding": "zlib"}, "is unknown"),
        ({"encoding": "ascii"}, "line 1: this is not valid ascii"),
        ({"decimal": ";"}, "not a decimal mark"),
        ({"delimiter": "ab"}, "cannot part cells"),
        ({"sheet": "Data"}, "--sheet does not apply"),
        ({"ignore": ["Proo"]}, 'Did you mean "Pro"?'),
        ({"columns": {"wieght": "Pro"}}, 'Did you mean "weight"?'),
        ({"columns": {"weight": "Pro"}, "ignore": ["Pro"]}, "two uses"),
    ],
)
def test_an_option_is_honoured_or_refused(options, message):
    assert message in refusal(CLEAN, **options)


def test_paths_and_standard_input(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(CLEAN.encode("utf-16")))))
    assert budgets(mpp.read("-")) == BUDGETS
    for path in (tmp_path, tmp_path / "absent.csv"):
        with pytest.raises(mpp.InputError, match="readable file"):
            mpp.read(path)
