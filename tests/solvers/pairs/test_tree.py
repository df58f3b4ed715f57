from dataclasses import replace

import pytest
from hypothesis import given, settings

import mpp
from mpp.generate import tiers
from mpp.problem import Problem
from mpp.runtime.threads import using_threads
from mpp.solvers import registry
from mpp.solvers.pairs.engine import PAIRS
from mpp.solvers.pairs.tree import PairTree
from mpp.solvers.relaxations.pairs import relaxation
from mpp.solvers.relaxations.pairs.model import PairModel
from mpp.solvers.scope import Scope
from mpp.solvers.search.shifts.improve import Search
from mpp.solvers.tree.cells import PriceDomain
from mpp.terms import Limits, Terms
from tests.solvers.pairs.small import TINY_CASES, coarse, started


def searched_tree(market, name, gap=None):
    run, domain = started(problem := Problem.build(market, Terms(name)), Limits(gap=gap)), PriceDomain(problem)
    search = Search(run)
    search.advance(0.05)
    return run, PairTree(run, search.adopt, domain, PairModel.of(problem, domain.tops))


@settings(max_examples=60, deadline=None, derandomize=True)
@given(TINY_CASES)
def test_the_tree_alone_finds_and_proves_the_optimum(case):
    problem, optimum = case.problem(), float(case.optimum())
    run = started(problem)
    tree = PairTree(run, lambda prices: None, *coarse(problem, 2))
    while tree.has_work:
        tree.advance(1)
        assert problem.amount(run.exact_bound) >= optimum
    assert problem.amount(run.incumbent.value) == optimum
    assert run.finished and not run.discarded


@settings(max_examples=15, deadline=None, derandomize=True)
@given(TINY_CASES)
def test_the_engine_keeps_the_contract(case):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(registry, "ENGINES", (replace(PAIRS, scope=Scope(honours=PAIRS.scope.honours)),))
        result = case.solve(threads=1)
    assert case.check(result) == result.value


@pytest.mark.parametrize(
    ("name", "products", "most_boxes"),
    [("gain-npl", 6, 40), ("min-npl", 8, 30), ("gain-pl", 8, 30), ("rank-npl", 12, 12)],
)
def test_few_boxes_prove_one_percent(name, products, most_boxes):
    run, tree = searched_tree(tiers(400, products, seed=7, cents=True), name, gap=0.01)
    while tree.has_work and tree.boxes < most_boxes:
        tree.advance(1)
    assert run.gap <= 0.01 and not run.discarded


@pytest.mark.parametrize("shared_from", [1, relaxation._LARGE])
def test_the_thread_count_changes_nothing(shared_from, monkeypatch):
    monkeypatch.setattr(relaxation, "_LARGE", shared_from)

    def outcome(threads):
        with using_threads(threads):
            run, tree = searched_tree(tiers(200, 6, seed=2, cents=True), "gain-npl")
            tree.advance(1e8)
        return run.exact_bound, run.prices.tolist(), tree.work

    assert outcome(1) == outcome(3)


def test_it_takes_only_the_markets_that_suit_it():
    def engine(market, name):
        return registry.engine_for(Problem.build(market, Terms(name)))

    assert engine(tiers(1000, 10), "gain-npl") is PAIRS
    assert engine(tiers(1000, 10), "max-npl") is not PAIRS
    assert engine(tiers(1000, 2), "gain-npl") is not PAIRS
    assert engine(tiers(20, 10), "gain-npl") is not PAIRS


def test_solve_meets_a_gap_through_the_registry():
    result = mpp.solve(tiers(500, 7, seed=4, cents=True), model="gain-npl", gap=0.03, threads=1)
    assert result.value >= 0.97 * result.upper_bound and not any("bound" in warning for warning in result.warnings)


def test_dropped_boxes_still_count_in_the_bound():
    run = started(problem := Problem.build(tiers(100, 4, seed=5, cents=True), Terms("gain-npl")))
    known = mpp.solve(problem.market, model="gain-npl", threads=1).value / problem.amount(1)
    tree = PairTree(run, lambda prices: None, *coarse(problem, 30))
    tree.enough = 1.05 * known
    tree.advance(1e9)
    assert not tree.has_work and run.value < known <= run.upper_bound <= 1.05 * known + 1
