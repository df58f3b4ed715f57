import json

import pytest
import yaml

from mpp import Product
from tests.readers.reading import budgets, everything, ids, parse, ranks, refusal

MARKET = """\
products:
  - {name: Pro, cost: 30, stock: 100}
  - {name: Basic}
  - {name: Rival, competitor_price: 55}
ladder: [Pro, Basic]
consumers:
  - {id: ann, weight: 2, budgets: {Pro: 90, Rival: 60, Basic: 40}}
  - {id: bob, budget: 50, ranking: [Basic, [Pro, Rival]]}
"""


def test_the_documented_market():
    market = parse(MARKET, "m.yaml")
    assert market.products == (Product("Pro", 30, 100), Product("Basic"), Product("Rival", competitor_price=55))
    assert (market.ladder, ids(market), market.weights.tolist()) == (("Pro", "Basic"), ["ann", "bob"], [2, 1])
    assert budgets(market) == [{"Pro": 90, "Basic": 40, "Rival": 60}, {"Pro": 50, "Basic": 50, "Rival": 50}]
    assert ranks(market) == [{"Pro": 1, "Rival": 2, "Basic": 3}, {"Basic": 1, "Pro": 2, "Rival": 2}]


TREE = yaml.safe_load(MARKET)
TWINS = {
    "block style": yaml.safe_dump(TREE, sort_keys=False),
    "comments": "# A market, of sorts\n---\n" + MARKET + "...\n",
    "json": json.dumps(TREE),
    "tight json": json.dumps(TREE, separators=(",", ":")),
    "json with tabs": json.dumps(TREE, indent="\t"),
    "powershell": json.dumps(TREE, indent=4).replace("\n", "\r\n").encode("utf-16"),
    "amounts as text": MARKET.replace("90", '"$90.00"').replace("50", "5e1").replace("40", "040"),
    "ranking as text": MARKET.replace("[Basic, [Pro, Rival]]", "Basic>Pro=Rival"),
    "merge": MARKET.replace("{Pro: 90, Rival: 60,", "{<<: &base {Pro: 90, Basic: 1}, Rival: 60,"),
}


@pytest.mark.parametrize("content", TWINS.values(), ids=TWINS)
def test_twins_are_known_by_content_alone(content):
    assert everything(parse(content, "standard input")) == everything(parse(MARKET, "m.yaml"))


def test_names_stay_as_written():
    market = parse("consumers: [{budgets: {No: 1, 007: 2, 1.10: 3, 2024-01-01: 4}}]")
    assert market.names == ("No", "007", "1.10", "2024-01-01")
    assert parse(json.dumps({"consumers": [{"budgets": {"🍫": 1.299}}]})).names == ("🍫",)


def test_aliases_repeat_a_consumer():
    assert budgets(parse("consumers:\n- &a {budgets: {A: 5}}\n- *a\n")) == [{"A": 5}] * 2


@pytest.mark.parametrize(
    "old, new, message",
    [
        ("ladder:", "lader:", 'line 5: unknown key "lader" in the file. Did you mean "ladder"?'),
        ("cost:", "costs:", 'line 2: unknown key "costs" in a product. Did you mean "cost"?'),
        ("weight:", "wieght:", 'line 7: unknown key "wieght" in a consumer. Did you mean "weight"?'),
        ("[Pro, Basic]", "[Pro, Basik]", 'line 5: ladder: unknown product "Basik". Did you mean "Basic"?'),
        ("[Basic, [", "[Basik, [", 'line 8: unknown product "Basik": it is not under "products". Did you mean'),
        ("Basic: 40", "Basik: 40", 'Did you mean "Basic"?'),
        ("Basic: 40", "Pro: 40", 'line 7: the key "Pro" stands twice'),
        ("Basic: 40", "Basic: 1,400", "a comma ends an amount"),
        ("Basic: 40", "Basic: -4", 'line 7, "Basic": "-4" is negative'),
        ("Basic: 40", "Basic: .inf", "is infinite"),
        ("Basic: 40", "Basic: yes", '"yes" is not a number'),
        ("Basic: 40", "Basic: 1:30", "is not a number"),
        ("Basic: 40", "Basic: [40]", "must be one number"),
        ("Basic: 40}", "Basic: 40}, ranking: [Pro, Rival]", 'the ranking lacks "Basic"'),
        ("budget: 50, ", "", '"budget" and "ranking" together'),
        ("id: bob", "id: ann", 'line 8: "ann" is also on line 7'),
        ("competitor_price: 55", "competitor_price: 55, cost: 1", "line 4"),
        ("Basic: 40", "Basic: !!python/object/apply:os.getcwd []", "is not allowed"),
        ("[Pro, Basic]", "[Pro, Basic", "line 6, column 10: not valid YAML"),
        ("[Pro, Basic]", "&a [*a]", "has no finished anchor"),
        ("consumers:", "---\nconsumers:", "a second document"),
    ],
)
def test_a_fault_is_named_with_its_line(old, new, message):
    assert old in MARKET
    assert message in refusal(MARKET.replace(old, new), "m.yaml")


def test_table_options_are_refused():
    assert "--ignore does not apply" in refusal(MARKET, "m.yaml", ignore=["Pro"])


def test_links_travel_with_the_market_as_written():
    assert parse(MARKET + "links: [Pro >= Basic + 10]\n").links == ("Pro >= Basic + 10",)


@pytest.mark.parametrize(
    "content, name",
    [
        ('\n\t{"consumers"\n\t:\t[{"budgets": {"A\\/B": 5}}]}\n\t\n', "A/B"),
        ('{"consumers": [{"budgets": {"A\x7fB": 5}}]}', "A\x7fB"),
        (json.dumps({"consumers": [{"budgets": {"A" * 2000: 5}}]}), "A" * 2000),
    ],
    ids=["tabs", "control", "long key"],
)
def test_json_that_is_no_yaml(content, name):
    assert budgets(parse(content, "m.json")) == [{name: 5}]


@pytest.mark.parametrize(
    "content, message",
    [
        (
            '{"consumers": [\n{"id": "a,\\"[", "budgets": {}},\n{"budgets":\n{"A": true}}]}',
            'line 4, "A": "true" is not',
        ),
        ('{"consumers": [\n{"budgets": {"A": 1,\n"A": 2}}]}', 'line 3: the key "A" stands twice'),
        ('{"consumers": [\n{"budgets": {"A": 1}]}', "line 2, column 21: not valid JSON"),
        ('{"consumers": [{"budgets": {"\\ud800": 1}}]}', "half of a character"),
    ],
)
def test_a_fault_in_json_is_named_with_its_line(content, message):
    assert message in refusal(content, "m.json")


@pytest.mark.parametrize("weight", ["inf%", "1e999%", "1,299.5%"])
def test_a_percentage_that_cannot_be_read_is_refused(weight):
    content = json.dumps({"consumers": [{"weight": weight, "budgets": {"A": 1}}, {"budgets": {"A": 2}}]})
    assert f'"{weight}" is not a number' in refusal(content)


def test_a_budget_is_no_percentage_even_for_a_product_named_weight():
    assert '"55%" is not a number' in refusal("consumers: [{budgets: {weight: 55%}}]")


def test_commas_and_brackets_each_count_towards_the_limit_but_are_not_added(monkeypatch):
    monkeypatch.setattr("mpp.readers.limits.DOCUMENT_VALUES", 22)
    consumers = [{"budgets": {"A": 1}}] * 10  # with the file's own, 22 brackets and 9 commas
    assert len(parse(json.dumps({"consumers": consumers})).weights) == 10
    assert "more than 22 values" in refusal(json.dumps({"consumers": [*consumers, {"budgets": {}}]}))
