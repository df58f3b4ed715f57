"""The soak's draws, at a size that suits a test."""

import itertools
import math

import numpy as np
import pytest

import mpp
from soak.selection.checks import STARTS, SelectionChecker, too_many_to_list
from soak.selection.draws import TURNS, draw
from soak.selection.oracle import Item, Selection, designs_of
from tests.solvers.selection.studies import BEST_TWO

LINES = 20_000


def names(seed, rounds, families=TURNS):
    return [f"{family}-{seed}-{number}" for family in families for number in range(rounds * TURNS[family])]


def checker(name, lines=LINES):
    return SelectionChecker(name, draw(name, lines))


def test_the_oracle_finds_the_best_cameras_that_were_worked_out_by_hand():
    def item(name, worth, **keys):
        return Item(name, np.array(worth), keys)

    attributes = {
        "Zoom": [item("4x", [0, 0, 0]), item("10x", [80, 0, 0], cost=30)],
        "Body": [item("Slim", [0, 30, 0], cost=10), item("Plain", [0, 0, 0])],
    }
    case = Selection(
        items=designs_of(item("", [60, 50, 70], cost=20), attributes, []),
        rivals=[item("Rival", [0, 0, 100], competitor_price=60)],
        weights=np.array([2, 3, 1]),
        terms={"max_products": 2, "objective": "profit"},
        fits=lambda price: True,
        grid=list(range(100, 15001, 100)),
        price_worth=lambda price: np.full(3, -price),
        none=np.zeros(3),
        is_designed=True,
    )
    values = (lines := case.every_line()).values("first-npl")
    assert len(values) == 1 + 4 * 150 + 6 * 150**2
    assert (values.max(), lines.prices(values.argmax())) == (325, BEST_TWO)
    # At 140 only ann is tempted, and her utility is that of buying nothing.
    assert case.value({"Design 2-2": 140}, "first-npl") == 0
    assert case.value({"Design 2-2": 140}, "logit-npl") == pytest.approx(2 * 90 / 2)


@pytest.mark.parametrize("name", names(0, 1))
def test_the_oracle_lists_each_line_once(name):
    case = draw(name, 2000).case
    counts = [len(list(own)) for _, own in itertools.groupby(case.offers(), lambda offer: offer.item.name)]
    sizes = range(case.terms["max_products"] + 1)
    expected = sum(math.prod(chosen) for size in sizes for chosen in itertools.combinations(counts, size))
    lines = case.every_line().lines
    assert len(lines) == len(np.unique(lines, axis=0)) == expected


@pytest.mark.parametrize("name", names(1, 2))
def test_evaluate_agrees_with_the_oracle_on_any_line(name):
    case, market, hedged, rng, _ = draw(name, LINES)
    terms = case.terms | ({"scale": None, "noise": None} if hedged and "logit" not in case.terms["model"] else {})
    values = (lines := case.every_line()).values(terms["model"])
    listed = {item.name: None for item in case.items if item.name in market.names}
    for number in rng.permutation(np.flatnonzero(np.isfinite(values)))[:10]:
        scored = mpp.evaluate(market, listed | lines.prices(number), **terms)
        assert scored.value == pytest.approx(values[number], abs=1e-5) and all(rule.holds for rule in scored.rules)


@pytest.mark.parametrize("name", names(2, 2))
def test_solve_and_exact_find_the_best_of_all_lines(name):
    (own := checker(name)).solve()
    own.solve(algorithm="exact", gap=0)
    assert own.findings.faults == [] and own.findings.solves.total() == 2


@pytest.mark.parametrize("name", [name for name in names(3, 3) if draw(name, LINES).hedged])
def test_compare_finds_the_best_line_of_each_model_and_the_best_hedge(name):
    (own := checker(name)).compare()
    assert own.findings.faults == [] and own.findings.solves


@pytest.mark.parametrize("name", names(4, 2))
def test_the_selection_bound_alone_is_above_the_best_line_after_every_turn(name):
    own = checker(name, 5 * LINES)
    for start in STARTS:
        own.bound_alone("selection", start)
    assert own.findings.faults == [] and own.findings.solves.total() == len(STARTS)


def test_the_bound_by_attribute_is_above_the_best_line():
    """A draw whose price rules exclude every design is refused, so a few may have no bound to check."""
    checkers = [checker(name) for name in names(5, 4, ["designs"])]
    with too_many_to_list():
        for own in checkers:
            own.bound_alone("attributes", STARTS[0])
    assert {own.findings.name: own.findings.faults for own in checkers if own.findings.faults} == {}
    assert sum(bool(own.findings.solves) for own in checkers) > 0.8 * len(checkers)
