"""Each inequality by itself. In a whole run, a good incumbent or the slack of another term can hide a false one."""

import itertools

import numpy as np
import pytest

import mpp
from mpp.problem import Problem
from mpp.solvers.run import Run
from mpp.solvers.selection.audience import Audience
from mpp.solvers.selection.by_attribute import AttributeBound
from mpp.solvers.selection.catalogue import Catalogue
from mpp.solvers.selection.descent import Round, first_duals
from mpp.solvers.selection.lines import Lines
from mpp.solvers.selection.price_levels import by_level
from mpp.terms import Terms
from tests.solvers.selection.studies import ZOOM, cameras

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

NEARLY = 1e-7


def lines_of(offers, forced=()):
    """Each offer is an item, a low and a high."""
    columns = np.ascontiguousarray(np.array(offers, np.int64).T)
    return Lines(*columns, *np.zeros((3, len(offers))), np.array(forced, np.int64), 0.0, 0.0)


class Bounded:
    """Every product of a study at each of these ranges of whole prices. All amounts are in currency."""

    def __init__(self, study, ranges, forced=(), **terms):
        problem = Problem.build(study, Terms(tick=1, **terms))
        self.unit, self.catalogue = problem.amount(1), Catalogue(problem)
        self.audience, in_units = Audience(self.catalogue), np.round(np.array(ranges) / self.unit)
        self.lines = lines_of([(item, *own) for item in range(problem.size) for own in in_units], forced)
        self.duals = first_duals(self.audience, self.lines, self.catalogue.most)

    def score(self, rate=0.0, stop=lambda: False):
        steps = Round(self.catalogue, self.audience, self.lines, self.duals)
        if rate:
            steps.take(rate, stop)
        self.lines, self.duals = steps.scored(lambda: False), steps.duals

    def bounds(self):
        """By offer, and last on all lines."""
        return self.lines.bounds(self.catalogue.most) * self.unit


def one_person(**terms):
    """At the price p, her chance of buying is 1 / (1 + exp(p / 20 - 3)). She brings most at 51."""
    return Bounded(mpp.Study.from_arrays([[3]], none=0, price=-0.05), model="logit-npl", max_products=1, **terms)


def chance(prices):
    return 1 / (1 + np.exp(np.asarray(prices) / 20 - 3))


def test_a_range_is_bounded_where_its_best_price_is_at_neither_end():
    (own := one_person(ranges=[(43, 60)])).score()
    assert 51 * chance(51) <= own.bounds()[-1] < 1.1 * 51 * chance(51)


def test_a_range_is_bounded_with_a_bonus_that_outweighs_its_margins():
    """With 1,000 more for each sale, the two rows together bring most at 60, where each buys with a chance of 79%."""
    study = mpp.Study.from_arrays(
        [[0], [0]], none=0, price={40: [2.3, 0.3], 80: [0.3, 2.3]}, products=[mpp.Product("a", cost=60)]
    )
    own = Bounded(study, [(50, 70)], model="logit-npl", max_products=1, objective="profit")
    own.duals = own.duals._replace(bonus=1000 / own.unit)
    own.duals.by_panel[0].multipliers[0] = -own.duals.bonus  # With these tolls, the score of one price is exact.
    own.score()
    assert own.bounds()[-1] >= 2 * 1000 / (1 + np.exp(-1.3))


def test_the_bound_holds_between_two_states_where_the_toll_falls():
    prices = np.arange(10, 130)
    own = one_person(ranges=np.column_stack([prices, prices]))
    tolls = own.duals.by_panel[0].multipliers[0]
    tolls -= 200 / own.unit * np.arange(len(tolls))[:, None]
    own.score()
    assert (own.bounds()[:-1] >= prices * chance(prices) - NEARLY).all()


def test_a_bonus_on_each_sale_is_taken_back_for_the_fewest_buyers():
    """Two of the three must buy, which brings 2 x 3 at best. A bonus of 5 makes that price better than 10."""
    study = mpp.Study.from_arrays([[10.5], [3.5], [0]], none=0, price=-1)
    own = Bounded(study, [(3, 3), (10, 10)], model="first-npl", max_products=1, min_buyers=2 / 3 - 1e-9)
    own.duals = own.duals._replace(bonus=5 / own.unit)
    own.score()
    assert own.bounds()[-1] == pytest.approx(6)


@pytest.mark.parametrize("forced", [(), (1,)])
@pytest.mark.parametrize("ranges", [[(20, 20), (40, 40), (60, 60)], [(20, 23), (40, 40), (55, 60)]])
@pytest.mark.parametrize(("model", "size"), [("first-npl", 1), ("logit-npl", 1), ("logit-npl", 80)])
def test_after_each_round_every_line_is_below_the_sum_of_its_scores(model, size, ranges, forced):
    """Some margins are negative, some rows like a higher price, and the larger size makes steep rows."""
    rng, costs, places = np.random.default_rng(4), np.array([0, 10, 30, 45]), 3
    worths, slopes = size * rng.normal(2, 1.5, (12, 4)), size * rng.choice([-0.08, -0.04, 0.01], 12)
    products = [mpp.Product(f"p{item}", cost=int(cost), max_price=60) for item, cost in enumerate(costs)]
    study = mpp.Study.from_arrays(worths, none=0, price=slopes, products=products)
    own = Bounded(study, ranges, forced, model=model, max_products=places, objective="profit")

    choices = [(place, price) for place, (low, high) in enumerate(ranges) for price in range(low, high + 1)]
    held, values = [], []  # by line: its offers, with -1 for an empty place; and its profit
    for count in range(1, places + 1):
        for items in filter(set(forced).issubset, itertools.combinations(range(len(costs)), count)):
            for chosen in itertools.product(choices, repeat=count):
                at, prices = np.array(chosen).T
                utilities = np.column_stack([worths[:, items] + slopes[:, None] * prices, np.zeros(len(slopes))])
                below = utilities - utilities.max(axis=1, keepdims=True)
                odds = below == 0 if model == "first-npl" else np.exp(below)
                values.append((odds / odds.sum(axis=1, keepdims=True)).sum(axis=0)[:-1] @ (prices - costs[list(items)]))
                held.append([*(np.array(items) * len(ranges) + at), *[-1] * (places - count)])

    for rate in (0, 0.05, 0.05, 0.02, 0.02, 0.005, 0.005):
        own.score(rate)
        sums = own.lines.constant + np.append(own.lines.scores, own.lines.empty_score)[held].sum(axis=1)
        assert (sums * own.unit >= np.array(values) - NEARLY).all() and own.bounds()[-1] >= max(values) - NEARLY


def test_a_round_that_is_stopped_takes_no_step():
    own = one_person(ranges=[(30, 30), (51, 51)])
    own.score(0.1, stop=lambda: True)
    assert not own.duals.by_panel[0].multipliers.any()


def test_a_score_that_is_not_a_number_proves_nothing():
    own = one_person(ranges=[(51, 51)])
    own.duals = own.duals._replace(bonus=np.nan)
    with pytest.raises(AssertionError, match="not a number"):
        own.score()


@pytest.mark.parametrize("most_prices", [1, 2])
def test_branching_on_prices_loses_no_line_that_keeps_the_limit(most_prices):
    """The first item's range makes a window that the others' offers then halve."""
    ranges = [[(1, 4), (5, 6)], [(1, 2), (3, 3), (4, 6)], [(price, price) for price in range(1, 7)]]
    root = lines_of([(item, *own) for item, each in enumerate(ranges) for own in each])
    waiting, leaves = [(root._replace(mass=np.linspace(0.5, 0.1, len(root.items))), ())], []
    while waiting:
        lines, windows = waiting.pop()
        waiting += (halves := by_level(lines, windows, most_prices))
        leaves += [] if halves else [lines]

    def holds(lines, prices):
        is_met = (lines.lows <= prices[lines.items]) & (prices[lines.items] <= lines.highs)
        return len(set(lines.items[is_met])) == len(ranges)

    for prices in itertools.product(range(1, 7), repeat=len(ranges)):
        assert len(set(prices)) > most_prices or any(holds(lines, np.array(prices)) for lines in leaves)
    assert len(leaves) > 2


def test_the_bound_by_attribute_rounds_costs_down(tmp_path, monkeypatch):
    """Ann pays 139 for the zoom, at a cost of 50.01. The costs of the options, 40.01 in all, go in steps of 0.32."""
    monkeypatch.chdir(tmp_path)
    attributes = [ZOOM.replace("30", "30.01"), "Body: {Slim: {cost: 10}, Plain: {}}"]
    study = mpp.read(cameras(attributes, [], table="id,Base,Zoom\nann,60,80\n"))
    problem = Problem.build(study, Terms(model="first-npl", objective="profit", max_products=1, price_points=[139]))
    AttributeBound(run := Run(problem)).advance(1)
    assert 88.99 <= problem.amount(run.upper_bound) <= 88.99 + 0.32
