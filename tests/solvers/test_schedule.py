"""The one loop and its stopping rule. Work is counted, and the clock is only ever a stand-in."""

import itertools
import math
from dataclasses import replace
from pathlib import Path

import pytest

import mpp
from mpp.generate import study, tiers
from mpp.problem import Problem
from mpp.runtime import clock
from mpp.solvers import plugins, schedule
from mpp.solvers.improve import search_and_prove
from mpp.solvers.method import BoundMethod, SearchMethod
from mpp.solvers.pipeline import execute
from mpp.solvers.run import Run
from mpp.solvers.schedule import ENOUGH_GAP, allowance
from mpp.solvers.scope import Scope
from mpp.terms import Limits, Terms
from tests.oracle import Case
from tests.solvers.bounding import started
from tests.solvers.listed import in_units

VALUE = 1_000_000
PROBLEM = Case("rank-npl", [[VALUE], [VALUE // 2 - 1], [1]]).problem()
MARKET = tiers(200, 6, seed=1, cents=True)


class Scripted:
    """A search that finds nothing, or a proof whose gap is a given function of its work."""

    def __init__(self, run, gap_after=None, most_work=math.inf):
        self._most_work = most_work
        self._run, self._gap_after, self.work, self.bound = run, gap_after, 0.0, run.upper_bound

    @property
    def has_work(self):
        return not self._run.finished and self.work < self._most_work

    def advance(self, work):
        self.work += work
        assert self.work < 100 * allowance(PROBLEM), "The run does not end."
        if self._gap_after:
            self.bound = VALUE / (1 - self._gap_after(self.work / allowance(PROBLEM)))
            self._run.tighten(self.bound, f"script {id(self)}")

    def adopt(self, prices):
        pass


def scripted(patch, *gaps_after, limits=None, exact=False, trial=0.0, proof_work=math.inf):
    """The run, and the work of its search and of each proof, as shares of the allowance."""
    run = started(PROBLEM, limits, in_units(PROBLEM, [VALUE]))
    search, proofs = Scripted(run), [Scripted(run, gap_after, proof_work) for gap_after in gaps_after]
    patch.setattr(plugins, "SEARCHES", (SearchMethod("idle", "", Scope(), lambda run: search),))
    methods = [BoundMethod(f"proof {at}", "", Scope(), lambda *_, own=own: own) for at, own in enumerate(proofs)]
    methods[1:] = [replace(method, trial=lambda problem: trial * allowance(problem)) for method in methods[1:]]
    patch.setattr(plugins, "BOUNDS", tuple(methods))
    run.solver = "exact" if exact else "solve"
    search_and_prove(run)
    return run, [each.work / allowance(PROBLEM) for each in (search, *proofs)]


def test_a_default_run_ends_as_soon_as_the_prices_are_proven_best(monkeypatch):
    run, works = scripted(monkeypatch, lambda work: 0)
    assert run.proven and sum(works) < 0.01


def test_a_default_run_settles_for_a_small_gap_after_a_sixth_of_its_allowance(monkeypatch):
    run, works = scripted(monkeypatch, lambda work: 0.9 * ENOUGH_GAP)
    assert not run.proven and sum(works) == pytest.approx(1 / 6, abs=0.02)


def test_a_default_run_goes_on_until_the_gap_is_small(monkeypatch):
    run, works = scripted(monkeypatch, lambda work: ENOUGH_GAP * (0.4 / (work + 1e-3)) ** 0.5)
    assert run.gap <= ENOUGH_GAP and works[1] == pytest.approx(0.4, abs=0.02)


def closing(gap):
    """It is `gap` after the whole allowance, and loses 13% with each doubling of the work."""
    return lambda work: gap * (work + 1e-3) ** -0.2


def test_a_default_run_whose_wide_gap_keeps_closing_ends_when_its_allowance_is_spent(monkeypatch):
    _, works = scripted(monkeypatch, closing(0.05))
    assert sum(works) == pytest.approx(1, abs=0.02)


def test_a_default_run_whose_gap_has_stopped_closing_ends_once_the_search_has_had_its_share(monkeypatch):
    _, works = scripted(monkeypatch, lambda work: 0.1)
    assert works[0] == pytest.approx(1 / 12, abs=0.02) and sum(works) < 0.4


def test_a_proof_that_is_behind_but_gaining_keeps_a_run_going(monkeypatch):
    run, _ = scripted(monkeypatch, lambda work: 0.1, lambda work: min(0.3, 0.02 / (work + 1e-3) ** 0.5))
    assert run.gap < 0.05


@pytest.mark.parametrize(("gap", "begins"), [(0.003, False), (0.03, True)])
def test_a_costly_proof_begins_only_if_the_others_are_not_about_to_do_enough(monkeypatch, gap, begins):
    _, works = scripted(monkeypatch, closing(gap), closing(0.1), trial=0.3)
    assert (works[2] > 0) == begins


def test_a_proof_that_has_not_yet_passed_the_first_bound_has_not_stalled(monkeypatch):
    run, _ = scripted(monkeypatch, lambda work: (work < 0.6) / 3)
    assert run.proven


@pytest.mark.parametrize(
    "keywords",
    [{"limits": Limits(gap=0.001)}, {"limits": Limits(time_limit=1e6)}, {"exact": True}],
    ids=["gap", "time limit", "exact"],
)
def test_a_gap_a_time_limit_and_exact_have_no_allowance_and_settle_for_no_less(monkeypatch, keywords):
    run, works = scripted(monkeypatch, lambda work: 0.002 * (work < 5), **keywords)
    assert run.proven and works[1] >= 5


@pytest.mark.parametrize(
    "keywords",
    [{}, {"limits": Limits(gap=1e-9)}, {"limits": Limits(time_limit=1e6)}, {"exact": True}],
    ids=["default", "gap", "time limit", "exact"],
)
def test_a_run_ends_with_its_last_proof_though_that_leaves_a_gap(monkeypatch, keywords):
    run, works = scripted(monkeypatch, lambda work: 1e-5, proof_work=1, **keywords)
    assert not run.proven and sum(works) < 0.01


@pytest.mark.parametrize("limits", [None, Limits(gap=0.01)], ids=["default", "gap"])
def test_beside_a_weak_bound_the_search_goes_on_until_it_has_long_gained_nothing(monkeypatch, limits):
    monkeypatch.setattr(schedule, "has_weak_bound", lambda problem: True)
    _, works = scripted(monkeypatch, lambda work: 0.3, limits=limits, proof_work=1)
    assert works[0] == pytest.approx(1 / 6, abs=0.02)


def test_beside_a_weak_bound_the_search_goes_on_to_the_time_limit(monkeypatch):
    monkeypatch.setattr(schedule, "has_weak_bound", lambda problem: True)
    monkeypatch.setattr(clock, "now", itertools.count().__next__)
    run, works = scripted(monkeypatch, lambda work: 0.3, limits=Limits(time_limit=2000), proof_work=1)
    assert run.expired and works[0] > 1


def test_a_run_ends_as_soon_as_it_has_the_gap_that_was_asked_for(monkeypatch):
    run, works = scripted(monkeypatch, lambda work: 0.04, limits=Limits(gap=0.05))
    assert run.gap <= 0.05 and sum(works) < 0.01


def test_the_proof_with_the_lower_bound_gets_most_of_the_work_and_the_other_some(monkeypatch):
    run, (search, weak, strong) = scripted(monkeypatch, closing(0.06), closing(0.02))
    assert strong > 0.5 and min(weak, search) > 0.01
    assert run.details["engine"] == "proof 1"


def test_a_gap_is_met_with_allocated_stock_however_small_the_allowance(monkeypatch):
    monkeypatch.setattr(schedule, "_ALLOWANCE", 1e8)
    market = tiers(1000, 5, seed=1, cents=True)
    market = replace(market, products=tuple(replace(product, stock=130) for product in market.products))
    assert mpp.solve(market, "max-npl", gap=0.001).gap <= 0.001 < mpp.solve(market, "max-npl").gap


def test_exact_ends_optimal_however_small_the_allowance(monkeypatch):
    monkeypatch.setattr(schedule, "_ALLOWANCE", 1e7)
    market = tiers(60, 4, seed=1, cents=True)
    assert mpp.solve(market, "gain-npl").status == "feasible"
    assert mpp.solve(market, "gain-npl", algorithm="exact").status == "optimal"


@pytest.mark.parametrize(
    "rule", [{"links": ["p1 >= 0.1 * p6"]}, {"max_products": 6}, {"max_prices": 6}, {"min_buyers": 0.05}], ids=str
)
def test_a_rule_that_the_best_free_prices_keep_leaves_value_and_bound_no_worse(monkeypatch, rule):
    monkeypatch.setattr(schedule, "_ALLOWANCE", 5e8)
    free, ruled = mpp.solve(MARKET, "gain-npl"), mpp.solve(MARKET, "gain-npl", **rule)
    assert free.value <= ruled.value <= ruled.upper_bound <= free.upper_bound and free.gap > 0


def test_four_people_under_logit_with_a_least_share_are_priced_with_no_gap():
    market = mpp.read(Path(__file__).with_name("cases") / "four-people.csv")
    result = mpp.solve(market, "logit-npl", noise=4, min_buyers=0.9)
    assert result.gap < 1e-6


@pytest.mark.parametrize(
    ("market", "terms"),
    [
        (MARKET, {"model": "gain-npl", "min_buyers": 0.95}),
        (MARKET, {"model": "rank-npl", "max_prices": 2}),
        (MARKET, {"model": "logit-npl", "noise": 10, "links": ["p1 <= p3"]}),
        (study(200, 6), {"model": "first-npl", "max_products": 4}),
    ],
    ids=["buyers", "prices", "logit", "first"],
)
def test_one_thread_and_two_give_the_same_prices_and_bound(monkeypatch, market, terms):
    monkeypatch.setattr(schedule, "_ALLOWANCE", 6e8)
    one, two = (mpp.solve(market, threads=threads, **terms) for threads in (1, 2))
    assert (one.prices, one.upper_bound) == (two.prices, two.upper_bound)


@pytest.mark.parametrize("by_interrupt", [True, False], ids=["interrupt", "time limit"])
@pytest.mark.parametrize("looks", [1000, 1500])  # The rules are set aside for the first few hundred.
def test_a_run_with_rules_that_is_cut_short_has_prices_that_keep_them(monkeypatch, by_interrupt, looks):
    terms, ticks = {"links": ["p1 <= p4 + 10"], "max_products": 5, "min_buyers": 0.9}, itertools.count()

    def now():
        """A second passes with each look at the clock."""
        if (tick := next(ticks)) > looks and by_interrupt:
            run.interrupt()
        return tick

    monkeypatch.setattr(clock, "now", now)
    problem = Problem.build(tiers(400, 8, seed=1, cents=True), Terms("gain-npl", **terms))
    run = Run(problem, Limits(time_limit=None if by_interrupt else looks, threads=1))
    result = execute(run, "exact")
    offered = {name: price for name, price in result.prices.items() if price is not None}
    assert len(offered) <= 5 and offered.get("p1", 0) <= offered.get("p4", float("inf")) + 10 + 1e-9
    assert mpp.evaluate(problem.market, result.prices, "gain-npl").buyers >= 360
    assert result.value < result.upper_bound and next(ticks) < looks + 100


@pytest.mark.parametrize(("max_price", "search"), [(30, "line"), (None, "shifts")])
def test_with_the_rules_set_aside_a_capped_product_that_may_be_left_out_keeps_the_line_search(max_price, search):
    """The shift search takes every price below WITHDRAWN for allowed."""
    *others, last = MARKET.products
    market = replace(MARKET, products=(*others, replace(last, max_price=max_price)))
    free = Problem.build(market, Terms("min-pl", max_products=5)).with_rules(())
    assert plugins.search_for(free).name == search
