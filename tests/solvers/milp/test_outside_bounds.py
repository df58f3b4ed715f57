"""Every place where an outside solver's number could become our bound."""

import csv
import math
from pathlib import Path

import numpy as np
import pytest

import mpp
from mpp.problem import Problem
from mpp.solvers.conclusion import conclude
from mpp.solvers.milp import backends, formulate, milp, proof
from mpp.solvers.milp.backends import Answer, solve_linear
from mpp.solvers.milp.gain_model import GainModel
from mpp.solvers.milp.highs import BranchAndCut
from mpp.solvers.milp.milp import solve_milp
from mpp.solvers.milp.program import Builder
from mpp.solvers.run import FALSE_BOUND, Run
from mpp.terms import Limits, Terms
from tests.oracle import Case
from tests.solvers.milp.test_milp import random_case, solved

CASES = Path(__file__).with_name("cases")


class StoppedAtFirstBound(Run):
    def tighten(self, bound, source, **options):
        super().tighten(bound, source, **options)
        self.interrupt()


@pytest.fixture
def cuts_at_once(monkeypatch):
    monkeypatch.setattr(formulate, "_GAIN_OPTIONS", 0)
    monkeypatch.setattr(proof, "_WORK_BEFORE_CUTS", 0)


def test_the_bound_on_completing_a_start_is_not_taken_for_the_markets(cuts_at_once):
    market = mpp.read(CASES / "false-bound.csv")
    with (CASES / "false-bound-prices.csv").open() as lines:
        known = {row["product"]: row["price"] or None for row in csv.DictReader(lines)}
    assert mpp.evaluate(market, known, "gain-npl", endings=[".49", ".99"]).value == 683_448.19
    market = market.take(np.arange(40))  # HiGHS needs many seconds for its first bound on them all.
    problem = Problem.build(market, Terms("gain-npl", endings=[".49", ".99"]))
    run = StoppedAtFirstBound(problem, Limits(gap=1e-9))
    run.offer(problem.nearest(np.array([int(70 * float(price or 9999)) for price in known.values()])))
    solve_milp(run, backend="highs")
    attained = mpp.evaluate(market, known, "gain-npl", endings=[".49", ".99"]).value
    assert attained <= problem.amount(run.upper_bound) < math.inf
    assert not run.discarded


@pytest.mark.parametrize("limits", [Limits(), Limits(gap=1e-4), Limits(time_limit=600)])
@pytest.mark.parametrize("seed", [0, 2])
def test_a_poor_start_with_endings_ends_at_the_enumerated_optimum(limits, seed, cuts_at_once):
    case = random_case("gain-npl", seed, products=3, top=30)
    case.points = [4, 9, 14, 19, 24, 29]
    run = Run(Problem.build(case.market(), Terms("gain-npl", tick=1, endings=["4", "9"])), limits)
    run.solver = "exact"
    run.offer(np.array([9, 9, 9]))
    solve_milp(run)
    result = conclude(run)
    assert result.value == result.upper_bound == case.check(result)
    assert not run.discarded


def test_a_bound_of_highs_below_the_incumbent_is_discarded_and_not_lifted():
    run = Run(Case("gain-npl", [[10, 7], [0, 5]]).problem())
    run.offer(np.array([7, 5]))  # It earns 12, and the optimum is 13.
    program = GainModel(run.problem, run.problem.demand).program
    solver = BranchAndCut(program, run, lambda values: run.prices)
    solver.report(dual_bound=-10 * program.scale, primal_bound=-10 * program.scale)
    assert run.upper_bound == math.inf
    assert FALSE_BOUND in run.warnings[0]


def test_a_back_end_that_misses_the_incumbent_is_not_believed(monkeypatch):
    monkeypatch.setattr(milp, "solve_with", lambda *_: Answer(None, -1.0))
    result = solved(random_case("max-npl", 0).problem(), backend="pulp-highs")
    assert result.status == "feasible"
    assert FALSE_BOUND in result.warnings[0]


@pytest.mark.parametrize("duals", [None, np.array([0.0]), np.array([-2.0])])
def test_a_back_ends_word_on_a_linear_program_is_never_the_bound(duals, monkeypatch):
    builder = Builder()  # The most of 2x + 3y, with x + y <= 1.5 and both within 0 and 1, is 4.
    builder.put(builder.rows(1, high=1.5), builder.columns(2, [2, 3]))
    monkeypatch.setattr(backends, "_ask", lambda *_: (Answer(np.array([1, 0.5]), 3.5), duals))
    answer = solve_linear("any", builder.program(5, 1e-7), Run(Case("max-npl", [[1]]).problem()))
    assert 4 <= answer.bound < 4.001


@pytest.mark.parametrize("model", ["rank-npl", "max-npl", "gain-npl"])
@pytest.mark.parametrize("poorer", [10_000_000_000, 100_000_000_000])
def test_optimal_is_never_a_cent_short(model, poorer):
    # Selling to both earns one cent more than selling to the richer alone.
    market = mpp.Market.from_arrays([[f"{2 * poorer - 1}.99"], [poorer]])
    run = Run(Problem.build(market, Terms(model)))
    run.offer(np.array([200 * poorer - 1]))
    solve_milp(run)
    assert run.upper_bound >= 200 * poorer
    assert run.value == 200 * poorer or not run.proven
