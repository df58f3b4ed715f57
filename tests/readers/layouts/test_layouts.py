import random
from pathlib import Path

import pytest

import mpp
from mpp.readers import read_segments
from mpp.readers.layouts import long
from tests.readers.reading import BUDGETS, budgets, ids, parse, ranks, refusal

SAMPLES = Path(__file__).parents[3] / "sample_instances"
LONG = "consumer,product,budget\nann,Pro,1299\nbob,Café,55\ncy,Pro,2400.25\nann,Café,70.5\n"


def test_wide_weights_default_to_one_and_may_be_zero():
    market = parse("consumer,weight,A\nann,2.5,9\nbob,0,8\ncy,,7\n")
    assert market.weights.tolist() == [2.5, 0, 1]
    assert "line 4" in market.warnings[0]
    assert "every weight is 0" in refusal("consumer,weight,A\nann,0,9\n")
    assert 'line 2, column "weight": "-1" is negative' in refusal("consumer,weight,A\nann,-1,9\n")


@pytest.mark.parametrize(
    "content",
    [
        "consumer,A\nann,5\nbob,\n",
        "A,B\n5,\nNA,NA\n",
        "consumer,product,budget\nann,A,5\nbob,A,0\n",
        "consumer,budget,ranking\nann,5,A\nbob,,A\n",
        "consumer,budget,ranking\nann,5,A\nbob,7,\n",
        "consumers: [{budgets: {A: 5}}, {id: bob}]",
    ],
)
def test_a_consumer_with_no_budget_still_counts(content):
    market = parse(content)
    assert (budgets(market), market.weights.sum()) == ([{"A": 5}, {}], 2)


def test_equal_rows_without_ids_are_two_consumers():
    assert budgets(parse("day,night\n5,3\n5,3\n")) == [{"day": 5, "night": 3}] * 2


def test_a_survey_export_has_an_id_an_attribute_and_products():
    content = "Respondent ID;Fan Type;WTP Gold;WTP Silver\n1;Casual;90,5;40\n2;Average;120;55\n"
    market = parse(content)
    assert budgets(market) == [{"WTP Gold": 90.5, "WTP Silver": 40}, {"WTP Gold": 120, "WTP Silver": 55}]
    assert '"Fan Type"' in market.warnings[0] and "--ignore" in market.warnings[0]
    assert parse(content, ignore=["fan type"]).warnings == ()


def with_column(header, cells):
    rows = (f"{i + 1},{cell},{100 + 7 * i},{90 - 3 * i}\n" for i, cell in enumerate(cells))
    return f"Client,{header},Slot1,Slot2\n" + "".join(rows)


CODES, AGES = [1, 2, 3, 1, 2, 3, 1, 2], [34, 51, 27, 45, 62, 19, 38, 40]


@pytest.mark.parametrize(
    "header, cells, priced",
    [
        ("Type", CODES, False),
        ("Age", AGES, False),
        ("Age (years)", AGES, False),
        ("store_id", AGES, False),
        ("count", CODES, False),
        ("Extras", CODES, True),
        ("Q2_age", AGES, True),
        ("Group", AGES, True),
        ("Member", AGES, True),
        ("Q9", [1000 * age for age in AGES], True),
    ],
)
def test_a_code_or_demographic_never_passes_without_a_warning(header, cells, priced):
    market = parse(with_column(header, cells))
    assert market.names == (header,) * priced + ("Slot1", "Slot2")
    assert len(market.warnings) == 1 and header in market.warnings[0] and "--ignore" in market.warnings[0]


@pytest.mark.parametrize(
    "content",
    [
        "day,night\n1,2\n2,2\n3,1\n",
        "day,night\n120,80\n95,60\n",
        "godiva,hersheys\n" + "9,1\n3,2\n7,3\n" * 5,
        "Premium,Value,Budget\n9,7,5\n8,6,4\n",
        "Person,Couple\n20,35\n25,40\n",
        "Individual,Family\n40,90\n35,80\n",
        "Business Class,Type A\n400,90\n350,80\n",
        "Mini,500,Panda\n9,7,5\n8,6,4\n",
        "5G,4K\n9,7\n",
    ],
)
def test_columns_of_money_are_products_whatever_their_size(content):
    market = parse(content)
    assert (",".join(market.names), market.warnings) == (content.split("\n")[0], ())


def test_max_is_a_consumer_and_numbers_can_name_products():
    market = parse("consumer,128,256\nann,5,6\nMax,7,8\n")
    assert (market.names, ids(market)) == (("128", "256"), ["ann", "Max"])


def test_ids_under_an_unknown_header():
    assert ids(parse("Kunde,A\nK1,5\nK2,6\n")) == ["K1", "K2"]
    counted = parse("Lfd,A\n" + "".join(f"{i},50\n" for i in range(1, 13)))
    assert counted.names == ("A",) and "--ignore" in counted.warnings[0]


def test_a_product_with_bad_cells_is_not_dropped_as_text():
    assert '"abc" is not an amount' in refusal("consumer,A,B\nann,abc,5\nbob,,4\n")
    assert '"tbd" is not an amount' in refusal("A,B\ntbd,5\nask,4\nlow,3\n7,2\n")
    assert '"10-15" is not an amount' in refusal("consumer,A,B\nann,5,10-15\nbob,6,15-20\n")
    assert '"no" is not an amount' in refusal("consumer,A,B\n" + "".join(f"c{i},5,no\n" for i in range(30)) + "z,1,9\n")


def test_a_named_column_with_no_budgets_is_a_product_with_a_warning():
    market = parse("consumer,A,B\nann,5,\nbob,6,\n")
    assert market.names == ("A", "B") and 'nobody has a budget for "B"' in market.warnings[0]


def test_summaries_that_may_be_data_are_doubted():
    assert '"Average" is read as a consumer' in parse("consumer,A\nLow,1\nAverage,2\nHigh,3\n").warnings[0]
    assert '"Total" is priced as a product' in parse(LONG + "ann,Total,1369.5\n").warnings[0]


def test_sums_are_not_priced():
    market = parse("consumer,A,B,Total\nann,1,2,3\nbob,4,5,9\ncy,2,2,4\ndi,3,1,4\n,10,10,20\n")
    assert (market.names, ids(market)) == (("A", "B"), ["ann", "bob", "cy", "di"])
    assert "sum of the others" in parse("A,B\n1,2\n4,5\n2,2\n3,1\n10,10\n").warnings[0]


def test_quoted_names_keep_their_commas_and_quotes():
    assert parse('consumer,"Pro, 2 seats","27"" TV",32" TV\nann,1,2,3\n').names == ("Pro, 2 seats", '27" TV', '32" TV')
    ranked = parse('consumer,budget,ranking\nann,9,"""A>B"" > Pro, 2 seats = C"\n')
    assert ranks(ranked) == [{"A>B": 1, "Pro, 2 seats": 2, "C": 2}]


@pytest.mark.parametrize(
    "header", ["consumer,product,budget", "Respondent,Item,WTP", "customerID,SKU,Reservation Price ($)", "id,plan,bid"]
)
def test_long_synonyms(header):
    market = parse(LONG.replace("consumer,product,budget", header))
    assert (budgets(market), market.warnings) == (BUDGETS, ())


def test_two_columns_for_a_role_need_a_choice():
    content = "person_id,item_id,item_name,bid,shown_price\n1,7,Mug,4.5,6\n1,8,Pen,2,3\n2,7,Mug,5,6\n"
    assert '--column product="item_name"' in refusal(content)
    market = parse(content, columns={"product": "item_name"})
    assert budgets(market) == [{"Mug": 4.5, "Pen": 2}, {"Mug": 5}]
    assert '"shown_price"' in market.warnings[0]
    assert "--column budget=" in refusal("consumer,product,wtp,bid\nann,A,1,2\n")


@pytest.mark.parametrize(
    "header",
    ["consumer,product,euros", "consumer,flavour,budget", "who,product,budget", "wer,was,betrag", "id,thing,pay"],
)
def test_a_long_file_is_never_read_as_wide(header):
    content = LONG.replace("consumer,product,budget", header)
    assert "--column" in refusal(content)
    columns = dict(zip(("consumer", "product", "budget"), header.split(","), strict=True))
    assert budgets(parse(content, columns=columns)) == BUDGETS


def test_words_that_only_may_name_a_role_are_not_trusted_alone():
    assert parse("consumer,Plan,Premium,Value\nann,free,9,5\nbob,paid,8,4\n").names == ("Premium", "Value")
    assert "--column budget=" in refusal("consumer,product,price,offered\nann,A,5,4\nann,B,3,2\n")
    assert '"NA" is read as one consumer' in parse(LONG.replace("bob", "NA")).warnings[0]


def test_a_long_file_of_numbers_alone_is_doubted():
    assert "--column" in parse("i,j,v\n1,1,50\n1,2,40\n2,1,60\n2,2,30\n3,1,55\n3,2,45\n").warnings[0]


def test_long_ranks_and_weights():
    market = parse("consumer,product,budget,rank,weight\na,X,4,2,3\na,Y,3,1,\nb,X,5,,1\nb,Y,6,,1\nb,Z,5,,1\n")
    assert ranks(market) == [{"X": 2, "Y": 1}, {"X": 2, "Y": 1, "Z": 2}]
    assert market.weights.tolist() == [3, 1]


def test_long_rows_in_any_order_across_blocks(monkeypatch):
    monkeypatch.setattr(long, "BLOCK_ROWS", 7)
    dice = random.Random(1)
    given = {(f"c{j}", f"p{i}"): dice.choice([0, 3, 8, 9]) for j in range(30) for i in dice.sample(range(9), 4)}
    rows = [f"{who},{what},{budget}\n" for (who, what), budget in given.items()]
    for lines in (rows, dice.sample(rows + rows[:9], len(rows) + 9)):
        market = parse("consumer,product,budget\n" + "".join(lines))
        found = {
            (who, what): b for who, row in zip(ids(market), budgets(market), strict=True) for what, b in row.items()
        }
        assert found == {key: budget for key, budget in given.items() if budget}
        assert all(list(row) == sorted(row, key=market.names.index) for row in budgets(market))


def test_ranked_lists():
    market = parse("consumer,budget,ranking\nann,90,Pro>Plus=Basic\nbob,40, Basic > Pro\n")
    assert budgets(market) == [{"Pro": 90, "Plus": 90, "Basic": 90}, {"Pro": 40, "Basic": 40}]
    assert ranks(market) == [{"Pro": 1, "Plus": 2, "Basic": 2}, {"Basic": 1, "Pro": 2}]


@pytest.mark.parametrize(
    "content, message",
    [
        (LONG + "ann,Pro,1300\n", 'line 6, column "budget": "ann" has another budget for "Pro" on line 2'),
        (LONG + "ann,Pro,\n", "another budget"),
        (LONG + "di,pro,5\n", 'line 6, column "product": "pro" is written almost as another product'),
        (LONG + "di,Pro.,5\n", 'Did you mean "Pro"?'),
        (LONG + ",Pro,5\n", 'line 6, column "consumer": the consumer is missing'),
        (LONG + "di,,5\n", 'line 6, column "product": the product is missing'),
        ("consumer,product,budget,rank\na,X,4,1\na,Y,3,\n", 'line 3, column "rank": the rank is missing'),
        ("consumer,product,budget,weight\na,X,4,1\na,Y,3,2\n", '"a" has weight 2 here, but 1 on line 2'),
        ("consumer,budget,ranking\na,5,X\nb,5,X>Y>X\n", 'line 3, column "ranking": "X" is ranked twice'),
        ("consumer,budget,ranking\na,5,X>>Y\n", "a name is missing"),
        ('consumer,budget,ranking\na,5,"X, Y"\n', "reads as one product"),
        ("consumer,budget,ranking\na,5,X>Y\na,5,Y>X\n", '"a" is also on line 2'),
        ("consumer,ranking\na,X>Y\n", "no column is known as the budget"),
    ],
)
def test_faults_of_the_long_and_ranked_layouts(content, message):
    assert message in refusal(content)


def test_a_bad_segment_spares_the_others(tmp_path):
    path = tmp_path / "stores.csv"
    path.write_text("store,consumer,A\nn,c1,$5\ns,c1,6 €\nw,c1,x\nn,c2,$7\ne,c1,1\ne,c1,2\n", encoding="utf-8")
    found = dict(read_segments(path, "store"))
    assert list(found) == ["n", "s", "w", "e"]
    assert (budgets(found["n"]), ids(found["n"]), budgets(found["s"])) == (
        [{"A": 5}, {"A": 7}],
        ["c1", "c2"],
        [{"A": 6}],
    )
    assert "line 4" in str(found["w"]) and "line 7" in str(found["e"])
    with pytest.raises(mpp.InputError, match="--by"):
        read_segments(path, None)


def test_a_segment_that_is_written_almost_as_another_gets_a_warning(tmp_path):
    (tmp_path / "m.csv").write_text("store,consumer,A\nMall,a,5\nmall.,b,6\n")
    first, second = (market.warnings for _, market in read_segments(tmp_path / "m.csv", "store"))
    assert first == () and 'line 3, column "store": "mall." is priced apart from "Mall"' in second[0]


def test_each_long_segment_has_its_own_products(tmp_path):
    (tmp_path / "m.csv").write_text("segment,consumer,product,budget\nn,a,X,5\ns,a,Y,6\ns,b,X,7\nn,a,Z,2\n")
    (tmp_path / "p.csv").write_text("product,cost\nY,1\n")
    north, south = (market for _, market in read_segments(tmp_path / "m.csv", None, products=tmp_path / "p.csv"))
    assert (budgets(north), north.names) == ([{"X": 5, "Z": 2}], ("X", "Z"))
    assert [(product.name, product.cost) for product in south.products] == [("Y", 1), ("X", 0)]


def test_a_segment_column_pools_markets_whose_ids_start_again():
    content = "store,consumer,A\nn,c1,5\nn,c2,4\ns,c1,6\n"
    assert '--column segment="store"' in refusal(content)
    assert ids(parse(content, columns={"segment": "store"})) == ["n/c1", "n/c2", "s/c1"]


def test_the_wide_and_long_samples_are_one_market():
    wide, tall = (mpp.read(SAMPLES / name) for name in ("software_tiers.csv", "software_tiers_long.csv"))
    assert (budgets(wide), wide.weights.tolist()) == (budgets(tall), tall.weights.tolist())
    assert wide.warnings == tall.warnings == ()


@pytest.mark.parametrize("ranking", ["Y->X", "Y -> X", '"Y, X"', "Y;X", "Y<X", '"Z>X,Y"'])
def test_a_ranking_in_another_notation_makes_no_new_product(ranking):
    assert 'line 3, column "ranking"' in refusal(f"consumer,budget,ranking\na,5,X>Y\nb,4,{ranking}\n")


def test_names_that_only_resemble_another_notation_are_kept():
    content = 'consumer\tbudget\tranking\na\t5\tX>Y\nb\t4\tA- > X, large\nc\t3\tX>"X,Y">"B-">Y\n'
    assert parse(content).names == ("X", "Y", "A-", "X, large", "X,Y", "B-")


@pytest.mark.parametrize("foot", [",11.67,5.5", ",11.666667,3.666667"])
def test_an_average_with_no_label_is_left_out(foot):
    market = parse(f"id,A,B\n1,10,5\n2,12,6\n3,13,0\n{foot}\n")
    assert ids(market) == ["1", "2", "3"]
    assert "average of the others" in market.warnings[0]


def test_a_last_consumer_with_no_id_is_kept():
    assert budgets(parse("id,A,B\n1,10,5\n2,12,6\n,11,6\n"))[-1] == {"A": 11, "B": 6}


@pytest.mark.parametrize(
    "content, advice",
    [
        ("id,n,A\n1,200,10\n2,30,5\n", '--column weight="n"'),
        ("id,Number of customers,A\n1,200,10\n2,30,5\n", '--column weight="Number of customers"'),
        ("consumer,budget,A,B\na,90,1,2\nb,80,2,1\n", "ranking column"),
        ("id,A,B\nUnit cost,3,2\nann,10,5\nbob,7,6\n", "--products"),
    ],
)
def test_numbers_that_are_no_budgets_are_not_priced_in_silence(content, advice):
    assert advice in parse(content).warnings[0]


def test_a_tier_named_budget_is_a_product():
    assert parse("consumer,Premium,Budget\na,90,20\nb,80,30\n").warnings == ()
