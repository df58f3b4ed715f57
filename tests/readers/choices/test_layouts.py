"""One small survey in each of the shapes that people save, and the faults that such files have."""

import csv
import io

import openpyxl
import polars as pl
import pytest

from mpp import InputError
from mpp.readers.choices import read_choices
from mpp.readers.notes import Options

# By task: the person, each product's brand and price, and the one chosen (3: none).
TASKS = [
    ("ann", [("A", 10), ("B", 20)], 1),
    ("ann", [("B", 10), ("A", 30)], 3),
    ("bob", [("B", 20), ("A", 20)], 2),
    ("bob", [("A", 30), ("B", 10)], 2),
]
WITH_NONE = [(who, offers, None if pick == 3 else offers[pick - 1], True) for who, offers, pick in TASKS]


def text(rows):
    csv.writer(stream := io.StringIO()).writerows(rows)
    return stream.getvalue()


def long(header, row, last=None):
    """`row` and `last` make a product's row and one more for each task."""
    rows = [header.split(",")]
    for number, (who, offers, pick) in enumerate(TASKS):
        rows += [row(who, number % 2 + 1, at, *offer, pick) for at, offer in enumerate(offers, 1)]
        rows += [last(who, number % 2 + 1, pick)] if last else []
    return text(rows)


HEADER = "respondent,task,alternative,brand,price,chosen"


def flagged(who, task, at, brand, price, pick):
    return [who, task, at, brand, price, int(at == pick)]


FLAGS = long(HEADER, flagged)
LONG = {
    "nothing chosen": FLAGS,
    "a row named none": long(HEADER, flagged, lambda who, task, pick: [who, task, "None", "", "", int(pick == 3)]),
    "a brand named none": long(HEADER, flagged, lambda who, task, pick: [who, task, 3, "none", 0, int(pick == 3)]),
    "Sawtooth's row of zeros": long(
        "sys_RespNum,Task,Concept,brand,price,Response",
        flagged,
        lambda who, task, pick: [who, task, 3, 0, 0, int(pick == 3)],
    ),
    "a column for none": long(
        "respID,qID,altID,brand,price,no_choice,choice",
        lambda who, task, at, brand, price, pick: [who, task, at, brand, price, 0, str(at == pick).upper()],
        lambda who, task, pick: [who, task, 3, "NA", "NA", 1, str(pick == 3).upper()],
    ),
    "ChoiceModelR": long(
        "UnitID,Set,Alt,brand,price,y", lambda w, t, at, b, p, pick: [w, t, at, b, p, pick * (at == 1)]
    ),
    "the answer on every row": long(HEADER, lambda w, t, at, b, p, pick: [w, t, at, b, f"${p}.00", pick]),
    "crosses": long(HEADER, lambda w, t, at, b, p, pick: [w, t, at, b, p, "x" * (at == pick)]),
    "1 for yes and 2 for no": long(HEADER, lambda w, t, at, b, p, pick: [w, t, at, b, p, 2 - (at == pick)]),
    "R's 2 for true": long(HEADER, lambda w, t, at, b, p, pick: [w, t, at, b, p, 1 + (at == pick)]),
    "all 100 points": long(HEADER, lambda w, t, at, b, p, pick: [w, t, at, b, p, 100 * (at == pick)]),
    "SPSS's labels": long(
        HEADER, lambda w, t, at, b, p, pick: [w, t, at, b, p, "Selected" if at == pick else "Not selected"]
    ),
    "R's row names": long(f",{HEADER}", lambda *row: [f"{row[0]}.{row[1]}.{row[2]}", *flagged(*row)]),
    "an id of the task first": long(f"id,{HEADER}", lambda *row: [2 * (row[0] == "bob") + row[1], *flagged(*row)]),
    "a timer": long(f"{HEADER},latency", lambda *row: [*flagged(*row), 7 + row[1]]),
    "no alternative": long(
        "id,question,brand,price,selected", lambda w, t, at, b, p, pick: [w, t, b, p, int(at == pick)]
    ),
    "second ids and a fact": long(
        "profileID,respID,qID,altID,obsID,age,brand,price,choice",
        lambda w, t, at, b, p, pick: [ord(b) + p, w, t, at, 2 * (w == "bob") + t, ord(w[0]), b, p, int(at == pick)],
    ),
}
WIDE = text(
    [["id", "brand.1", "price.1", "brand.2", "price.2", "choice"]]
    + [[who, *offers[0], *offers[1], "none" if pick == 3 else pick] for who, offers, pick in TASKS]
)


@pytest.fixture
def read(tmp_path):
    def reading(content, design=None, levels=(), **options):
        (tmp_path / "c.csv").write_text(content, "utf-8")
        if design:
            (tmp_path / "d.csv").write_text(design)
        return read_choices(tmp_path / "c.csv", design and tmp_path / "d.csv", levels, Options(**options))

    return reading


def plain(choices, names=("brand", "price")):
    """By task: the person, the products, the one chosen, and whether buying nothing was offered."""
    by_name = {attribute.name: attribute for attribute in choices.attributes}

    def product(row):
        values = ((by_name[name].levels, by_name[name].values[row]) for name in names)
        return None if choices.is_none[row] else tuple(levels[value] if levels else value for levels, value in values)

    return [
        (
            choices.ids[who],
            list(filter(None, map(product, range(first, end)))),
            product(chosen),
            choices.is_none[end - 1],
        )
        for who, first, end, chosen in zip(
            choices.people, choices.starts, choices.starts[1:], choices.chosen, strict=False
        )
    ]


@pytest.mark.parametrize("content", LONG.values(), ids=LONG)
def test_each_long_shape_gives_the_same_tasks(read, content):
    choices = read(content)
    assert (plain(choices), choices.columns) == (WITH_NONE, ["price", "brand_A", "brand_B", "none"])


def test_rows_may_come_in_any_order_and_tasks_go_by_their_numbers(read):
    header, *rows = FLAGS.splitlines()
    assert plain(read("\n".join([header, *(rows[at] for at in (2, 6, 0, 4, 3, 1, 7, 5))]))) == WITH_NONE


@pytest.mark.parametrize("names", ["12", "AB"])
def test_the_row_that_holds_the_chosen_number_need_not_be_first_in_the_file(read, names):
    header, *rows = long(
        HEADER, lambda w, t, at, b, p, pick: [w, t, names[at - 1], b, p, pick * (at == 1)]
    ).splitlines()
    found = plain(read("\n".join([header, *(rows[at ^ 1] for at in range(len(rows)))])))
    assert [task[2] for task in found] == [task[2] for task in WITH_NONE]


def test_tasks_may_differ_in_size_and_people_in_their_tasks(read):
    found = plain(read(FLAGS + "cy,1,1,A,10,0\ncy,1,2,B,10,0\ncy,1,3,B,30,1\n"))
    assert found == [*WITH_NONE, ("cy", [("A", 10), ("B", 10), ("B", 30)], ("B", 30), True)]


def test_other_formats_give_the_same(tmp_path):
    frame, book = pl.read_csv(FLAGS.encode()), openpyxl.Workbook()
    frame.write_parquet(tmp_path / "c.parquet")
    for row in [frame.columns, *frame.rows()]:
        book.active.append(row)
    book.save(tmp_path / "c.xlsx")
    (tmp_path / "c.txt").write_text(FLAGS.replace(",", ";").replace("0;", "0,00 €;"), "utf-16")
    for name in ("c.parquet", "c.xlsx", "c.txt"):
        assert plain(read_choices(tmp_path / name, None, (), Options())) == WITH_NONE


@pytest.mark.parametrize(
    "content",
    [
        WIDE,
        WIDE.replace(".1", "_left").replace(".2", "_right").replace(",1\r", ",left\r").replace(",2\r", ",right\r"),
        WIDE.replace(".", "").replace(",1\r", ",choice1\r").replace(",2\r", ",choice2\r").replace("none", "0"),
        WIDE.replace(".1", "_A").replace(".2", "_B"),
        WIDE.replace("brand.1", "brand_A").replace("price.1", "price_a").replace(".2", "_b"),
        WIDE.replace("brand.1,price.1,brand.2,price.2", "alt1.brand,alt1.price,alt2.brand,alt2.price"),
        WIDE.replace(".", "_alt").replace("none", "I would not buy any of these"),
    ],
)
def test_each_wide_shape_gives_the_same_tasks_and_the_alternative_is_an_attribute(read, content):
    choices = read(content)
    assert plain(choices) == WITH_NONE
    assert [attribute.name for attribute in choices.attributes] == ["price", "alternative", "brand"]


def test_a_wide_alternative_may_be_unavailable_or_never_chosen(read):
    content = "id,cost_bus,cost_car,cost_air,av_car,mode\n1,2,5,9,1,bus\n1,3,4,,1,car\n2,2,0,8,0,bus\n"
    assert [offers for _, offers, _, _ in plain(read(content), ("alternative", "cost"))] == [
        [("bus", 2), ("car", 5), ("air", 9)],
        [("bus", 3), ("car", 4)],
        [("bus", 2), ("air", 8)],
    ]
    with pytest.raises(InputError, match='line 4, column "mode": "car" is not on offer'):
        read(content.replace("0,bus", "0,car"))


def test_numbers_answer_named_alternatives_in_the_order_of_their_columns_as_in_apollo(read):
    choices = read(WIDE.replace(".1", "_car").replace(".2", "_bus"))
    assert plain(choices) == WITH_NONE and 'are read as "car", "bus"' in choices.warnings[0]


def test_availability_may_be_in_words_and_an_alternative_that_no_one_chose_is_doubted(read):
    choices = read("id,cost_bus,cost_car,cost_total,av_car,mode\n1,2,5,7,TRUE,car\n2,3,4,7,FALSE,bus\n")
    assert choices.starts.tolist() == [0, 3, 5] and '--ignore "cost_total"' in choices.warnings[0]


def test_a_column_with_a_role_describes_no_alternative(read):
    assert plain(read(WIDE.replace("id,", "brand.0,"), columns={"consumer": "brand.0"})) == WITH_NONE


def test_only_leaves_out_the_alternative_too(read):
    assert read(WIDE, only=["brand"]).columns == ["price", "brand_A", "brand_B", "none"]


DESIGN = "Version,Task,Concept,brand,price\n" + "".join(
    f"{number // 2 + 1},{number % 2 + 1},{at},{brand},{price}\n"
    for number, (_, offers, _) in enumerate(TASKS)
    for at, (brand, price) in enumerate(offers, 1)
)
SAWTOOTH = "sys_RespNum,Q1,Q2,sys_CBCVersion_CBC,CBC_Random1,CBC_Random2\nann,5,5,1,1,3\ncy,1,1,2,,\nbob,4,4,2,2,2\n"


def test_a_design_and_its_answers_give_the_same_tasks(read):
    assert plain(read(SAWTOOTH, DESIGN)) == WITH_NONE
    qualtrics = "ResponseId,vers_CBCONJOINT,C1,C2\nann,1,Choice 1,None\nbob,2,Choice 2,Choice 2\n"
    assert plain(read(qualtrics, DESIGN.replace("Version,Task,Concept", "question_set,question,choice"))) == WITH_NONE


def redesigned(row, header="Version,Task,Concept"):
    """`row` rewrites the version, the task and the alternative. The rows come backwards."""
    rows = [line.split(",") for line in DESIGN.splitlines()[:0:-1]]
    return text([[*header.split(","), "brand", "price"], *([*row(*map(int, own[:3])), *own[3:]] for own in rows)])


@pytest.mark.parametrize(
    "answers, design",
    [
        ("id,version,C1,C2\nann,1,Choice 1,Choice 3\nbob,2,Choice 2,Choice 2\n", redesigned(lambda *row: row)),
        ("id,version,C1,C2\nann,1,1,3\nbob,2,2,2\n", redesigned(lambda v, t, at: [v, f"0{t}", "AB"[at - 1]])),
        ("id,version,C1,C2\nann,1,0,2\nbob,2,1,1\n", redesigned(lambda v, t, at: [v, f"Task {t}", at - 1])),
        ("id,version,C1,C2\nann,0,1,3\nbob,1,2,2\n", redesigned(lambda v, t, at: [v - 1, t, at])),
        ("id,version,Task2,Task3\nann,1,1,3\nbob,2,2,2\n", redesigned(lambda *row: row)),
        (
            "sys_RespNum,CBC_Random1,CBC_Random2\nann,1,3\nbob,2,2\n",
            redesigned(lambda v, t, at: [["ann", "bob"][v - 1], t, at], "sys_RespNum,Task,Concept"),
        ),
    ],
    ids=["words", "padded", "alternatives from 0", "versions from 0", "headers from 2", "a design for each person"],
)
def test_answers_find_their_rows_of_the_design_however_those_are_numbered(read, answers, design):
    assert plain(read(answers, design)) == [(who, offers[::-1], *rest) for who, offers, *rest in WITH_NONE]


def test_the_answers_may_be_named_where_several_series_could_be_they(read):
    answers = SAWTOOTH.replace("CBC_Random", "Q7_")
    with pytest.raises(InputError, match='"Q1", "Q7_1" could each begin'):
        read(answers, DESIGN)
    assert plain(read(answers, DESIGN, columns={"chosen": "Q7_*"})) == WITH_NONE


def test_sawtooths_fixed_tasks_are_version_0(read):
    answers = "id,version,CBC_Random1,CBC_Fixed1\nann,1,1,2\nbob,2,2,1\n"
    found = plain(read(answers, DESIGN + "0,1,1,A,11\n0,1,2,B,12\n"))
    assert [chosen for _, _, chosen, _ in found] == [("A", 10), ("B", 12), ("A", 20), ("A", 11)]


def test_she_who_would_not_buy_her_choice_prefers_it_to_the_others_and_none_to_all(read):
    asked = long(
        f"{HEADER},would you really buy it?",
        lambda w, t, at, b, p, pick: [w, t, at, b, p, int(at == min(pick, 2)), "no" if pick == 3 else "yes"],
    )
    answers = "id,version,CBC_Random1,CBC_Random1_none,CBC_Random2,CBC_Random2_none\nann,1,1,1,2,2\nbob,2,2,1,2,1\n"
    forced = ("ann", TASKS[1][1], ("A", 30), False)
    as_none = asked.replace("would you really buy it?", "none").replace(",no\r", ",1\r").replace(",yes", ",0")
    for choices in (read(asked), read(as_none), read(answers, DESIGN)):
        assert plain(choices) == [WITH_NONE[0], forced, *WITH_NONE[1:]]
        assert choices.questions.tolist() == [0, 1, 1, 2, 3]


def test_with_no_tasks_each_row_is_a_yes_or_a_no(read):
    found = plain(read("customerid,brand,price,selected\n1,A,10,1\n1,B,20,1\n2,A,20,0\n2,B,10,1\n"))
    assert found[1:3] == [("1", [("B", 20)], ("B", 20), True), ("2", [("A", 20)], None, True)]


def test_numbered_attributes_are_no_alternatives_where_a_task_has_several_rows(read):
    content = long("UnitID,Set,Alt,X1,X2,y", lambda w, t, at, b, p, pick: [w, t, at, b, p, pick * (at == 1)])
    assert plain(read(content), ("X1", "X2")) == plain(read(content, ignore=["Alt"]), ("X1", "X2")) == WITH_NONE


def test_one_choice_in_every_so_many_rows_shows_the_tasks(read):
    rows = [[5 + task + at, int(at == task % 3)] for task in range(9) for at in range(3)]
    assert read(text([["price", "chosen"], *rows])).starts.tolist() == list(range(0, 28, 3))


def test_tasks_end_where_an_alternative_comes_again_though_many_have_no_choice(read):
    rows = [[task // 6, at, 5 + task % 4 + at, int(at == task % 4)] for task in range(12) for at in range(3)]
    assert read(text([["id", "alt", "price", "chosen"], *rows])).starts.tolist() == list(range(0, 49, 4))


def test_a_number_for_each_profile_is_no_attribute_under_any_header(read):
    rows = [[who, n // 2, n, n % 3, 5 + n % 5, n % 2] for who in "ab" for n in range(16)]
    assert read(text([["id", "task", "karte", "size", "price", "chosen"], *rows])).columns == ["price", "size"]


@pytest.mark.parametrize("other", ["", "0"])
def test_a_task_with_no_answer_is_left_out(read, other):
    choices = read(FLAGS + f"bob,3,1,A,10,\nbob,3,2,B,10,{other}\n")
    assert plain(choices) == WITH_NONE and "line 10: left out 1 task with no answer" in choices.warnings[0]


def test_numbers_are_a_slope_unless_they_are_called_levels(read):
    coded = FLAGS.replace("A,10", "1,10").replace("A,", "2,").replace("B,", "3,")
    assert read(coded).columns == ["price", "brand", "none"] and '--levels "brand"' in read(coded).warnings[0]
    assert read(coded, levels=["*"]).columns[:5] == ["price_10", "price_20", "price_30", "brand_1", "brand_2"]


def test_a_full_set_of_dummies_is_one_attribute(read):
    content = long(
        "id,task,x,y2,z,price,chosen",
        lambda w, t, at, b, p, pick: [w, t, *(int(p == n) for n in (10, 20, 30)), ord(b), int(at == pick)],
    )
    assert [(a.name, a.columns) for a in read(content).attributes] == [
        ("price", ["price"]),
        ("x/y2/z", ["x", "y2", "z"]),
    ]


def test_a_weight_is_hers_unless_it_varies_among_her_products(read):
    hers = long(f"{HEADER},weight", lambda *row: [*flagged(*row), 2 if row[0] == "ann" else 0.5])
    assert read(hers).weights.tolist() == [2, 0.5]
    assert read(FLAGS.replace("price", "weight")).columns == ["brand_A", "brand_B", "weight", "none"]


def test_a_weight_that_varies_within_a_task_is_an_attribute_where_no_one_has_an_id(read):
    content = long("obsID,brand,weight,chosen", lambda w, t, at, b, p, pick: [f"{w}{t}", b, p, int(at == pick)])
    assert read(content).columns == ["brand_A", "brand_B", "weight", "none"]


@pytest.mark.parametrize("header", ["Touch ID", "dual", "res", "mode"])
def test_a_yes_or_no_feature_may_have_a_header_like_a_roles(read, header):
    content = FLAGS.replace("brand", header).replace(",A,", ",0,").replace(",B,", ",1,").replace("chosen", "y")
    assert read(content).columns == ["price", header, "none"]


def test_a_column_that_an_option_names_is_an_attribute_whatever_it_looks_like(read):
    content = FLAGS.replace("brand", "maker id")
    assert read(content).columns == ["price", "none"]
    assert read(content, levels=["maker id"]).columns == ["price", "maker id_A", "maker id_B", "none"]


BY_NAME = long("id,task,alt,price,chosen", lambda w, t, at, b, p, pick: [w, t, b * 3, p, int(at == pick)])


def test_the_names_of_the_alternatives_are_an_attribute_on_request(read):
    assert read(BY_NAME, levels=["alt"]).columns == ["price", "alt_AAA", "alt_BBB", "none"]


@pytest.mark.parametrize(
    "content, design, warning",
    [
        (BY_NAME, None, 'get no part-worths. If they should, as brands would, give --levels "alt"'),
        (long(f"{HEADER},mood", lambda *row: [*flagged(*row), row[1]]), None, "the same throughout each task"),
        (LONG["a row named none"].replace("A,10,1", "A,10,0"), None, "line 2: nothing is chosen in 1 task"),
        (
            text([["id", "price1", "price2", "price3", "choice"], *([n // 9, 4, 5, n, n % 3] for n in range(100))]),
            None,
            "If the answers count from 0",
        ),
        (FLAGS.replace("ann,1,2", "anm,1,2"), None, "line 2: a single row makes up 2 tasks"),
        (SAWTOOTH, DESIGN, "left out 2 tasks with no answer"),
        (SAWTOOTH + "bob,4,4,2,2,2\n", DESIGN, 'line 5: "bob" has several rows'),
        (SAWTOOTH, DESIGN + "1,3,1,A,10\n", "no column answers 1 task of the design"),
        ("id,version,Q1,Q2\nann,1,1,3\nbob,2,2,2\n", DESIGN, 'the columns from "Q1" on are read as the answers'),
    ],
)
def test_a_reading_that_may_be_wrong_is_not_silent(read, content, design, warning):
    assert warning in " ".join(read(content, design).warnings)


def test_none_may_be_a_level_and_a_screen_an_attribute(read):
    assert read(FLAGS.replace("brand", "screen").replace(",A,", ",None,")).columns[1:3] == ["screen_B", "screen_None"]
    assert read(FLAGS.replace("brand", "screen").replace(",A,", ",None,")).is_none.sum() == len(TASKS)


def test_habits_are_counted(read):
    rows = [
        [who, task, at, task + at + 5, int(at == pick)]
        for who, pick in (("a", 1), ("b", 9), ("c", 9))
        for task in range(8)
        for at in (1, 2, 3)
    ]
    same, none = read(text([["id", "task", "alt", "price", "chosen"], *rows])).warnings
    assert '1 respondent of 3 always chose the same position, such as "a"' in same
    assert "2 respondents of 3 always chose none" in none


@pytest.mark.parametrize(
    "content, options, message",
    [
        (
            FLAGS.replace("ann,1,2,B,20,0", "ann,1,2,B,20,1"),
            {},
            'line 3: "ann" chose two alternatives .* line 2. Mark one',
        ),
        (FLAGS.replace(",B,", ",A,"), {}, 'column "brand": it never varies.*--ignore "brand"'),
        (FLAGS.replace("B,20,0", "B,cheap,0"), {}, 'line 3, column "price": "cheap" is not an amount'),
        (FLAGS.replace("B,20,0", "B,,0"), {}, 'line 3, column "price": this alternative has no value'),
        (FLAGS.replace("B,20,0", "B,-1,0"), {}, 'line 3, column "price": -1 is no price'),
        (FLAGS.replace("B,20,0", "b,20,0"), {}, 'column "brand": "B" and "b" are nearly one level'),
        (FLAGS.replace("B,20,0", "\N{FULLWIDTH LATIN CAPITAL LETTER B}.,20,0"), {}, "are nearly one level"),
        (BY_NAME, {"columns": {"alternative": "price"}, "levels": ["price"]}, "both the alternative and the price"),
        (FLAGS.replace("B,20,0", "B,20,0.3"), {}, 'line 3, column "chosen": "0.3" is neither a flag'),
        (FLAGS + "ann,1,2,B,20,0\n", {}, 'line 10, column "alternative": .* "2" here and on line 3'),
        (FLAGS.replace("A,10", "A,$10").replace("B,20", "B,€20"), {}, 'line 3, column "price": mixed currencies'),
        (long(HEADER, lambda *row: [*row[:5], row[2]]), {}, "either 1 or 2 could mark the choice"),
        (FLAGS, {"columns": {"consumer": "task", "task": "task"}}, 'give "task" two uses'),
        (
            SAWTOOTH.replace("Q1", "age"),
            {"design": DESIGN, "columns": {"chosen": "age"}},
            "does not end in a task's number",
        ),
        (SAWTOOTH.replace("Q1", "CBC_Fixed1"), {"design": DESIGN}, 'no task 1 in version "0".*--ignore "CBC_Fixed1"'),
        ("id,version,weight,C1,C2\nann,1,1,1,3\nbob,2,-1,2,2\n", {"design": DESIGN}, 'c.csv, line 3, column "weight"'),
        ("id,price.1,price.2,choice\nann,,,3\nbob,,,3\n", {}, "no task is answered"),
        (FLAGS.replace("ann,1,2", ",1,2"), {}, 'line 3, column "respondent": the cell is empty'),
        (LONG["ChoiceModelR"].replace("B,10,3", "B,10,7"), {}, 'line 4, column "y": "7" is no alternative'),
        (FLAGS.replace("chosen", "zzz"), {}, "no column is known to hold the choices.*--design"),
        (FLAGS.replace("brand", "price new").replace("price,", "price old,"), {}, "could each be the price"),
        (FLAGS, {"columns": {"price": "prise"}}, 'no column for --column price="prise". Did you mean "price"'),
        (FLAGS, {"columns": {"budget": "price"}}, 'unknown role "budget"'),
        (FLAGS, {"levels": ["size"]}, 'no column for --levels "size"'),
        (
            SAWTOOTH.replace("2,2,2", "7,2,2"),
            {"design": DESIGN},
            'line 4, column "CBC_Random1": the design has no task',
        ),
        (SAWTOOTH.replace("2,2,2", "2,9,2"), {"design": DESIGN}, '"9" is none of the task'),
    ],
)
def test_a_fault_is_named_with_its_place_and_the_way_out(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)
