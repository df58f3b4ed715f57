import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import mpp
from mpp.problem import Problem
from mpp.solvers.milp.milp import solve_milp
from mpp.solvers.pipeline import execute
from mpp.solvers.plugins import search_for
from mpp.solvers.run import Run
from mpp.solvers.sparse.descent import MessageDescent
from mpp.solvers.sparse.graph import graph_of
from mpp.solvers.sparse.merging import earnings, merged_best
from mpp.solvers.sparse.messages import offers_of, proven_bound
from mpp.solvers.sparse.moves import DRAWS, anneal, assignment_at
from mpp.solvers.sparse.rounds import SparseRounds
from mpp.terms import Limits, Terms
from tests.oracle import Case, cases


@st.composite
def tiny_cases(draw):
    """With weights, costs and competitors."""
    case = draw(cases(["gain-npl"], top=9))
    case.tick, case.objective = 1, "profit"
    assume(len(case.problem().demand.items))
    return case


def ring_market(products, seed=0, top=100_000):
    """Synthetic: each consumer wants four of the eight products nearest to her on a ring."""
    rng, budgets = np.random.default_rng(seed), np.zeros((products, products))
    for j, row in enumerate(budgets):
        row[(j + rng.choice(8, 4, replace=False)) % products] = rng.integers(top // 4, top, 4) / 100
    return mpp.Market.from_arrays(budgets)


def ring_problem(products, seed=0):
    return Problem.build(ring_market(products, seed), Terms("gain-npl"))


@given(tiny_cases(), st.integers(0, 99), st.integers(0, 9))
def test_any_messages_on_any_cells_give_a_bound(case, seed, cuts):
    graph, rng = graph_of(case.problem()), np.random.default_rng(seed)
    tops = np.maximum(graph.closing_prices - 1, 1)[:, None]
    highs = np.hstack([np.sort(rng.integers(1, tops + 1, (case.size, cuts))), tops, graph.closing_prices[:, None]])
    lows = np.minimum(np.hstack([np.zeros_like(tops), highs[:, :-1]]) + 1, highs)
    messages = rng.normal(size=(len(graph.items), cuts + 2)) * (seed % 3)
    assert proven_bound(graph, offers_of(graph, lows, highs), messages) >= case.optimum()


@given(tiny_cases())
def test_the_bound_holds_once_it_is_lowered(case):
    problem = case.problem()
    descent = MessageDescent(graph_of(problem))
    assert min(descent.advance(problem.allowed.lows, lambda: False) for _ in range(3)) >= case.optimum()


@given(tiny_cases())
@settings(max_examples=20)
def test_the_rounds_find_the_enumerated_optimum(case):
    run = Run(case.problem())
    SparseRounds(run).advance(1e7)
    assert run.value == pytest.approx(float(case.optimum()))


def test_moves_keep_prices_as_high_as_their_purchases_allow():
    problem, rng = ring_problem(60), np.random.default_rng(0)
    graph = graph_of(problem)
    state = assignment_at(graph, graph.closing_prices // 2)
    for _ in range(20):
        anneal(graph, state, np.full(60, 20_000.0), rng.random(DRAWS), 2000)
        assert earnings(graph, state).sum() <= problem.value(state.prices)  # The evaluator settles ties our way.
        buyers = state.choices[state.choices >= 0]
        highest = graph.closing_prices.copy()  # Shortest paths, by Bellman and Ford from scratch.
        np.minimum.at(highest, graph.items[buyers], graph.caps[buyers])
        for _ in range(60):
            gains = np.maximum.reduceat(graph.budgets - highest[graph.items], graph.starts[:-1])
            np.minimum.at(highest, graph.items[buyers], graph.budgets[buyers] - gains[graph.consumers[buyers]])
        assert state.prices.tolist() == highest.tolist()


def test_merging_takes_the_better_prices_in_each_part():
    graph = graph_of(Case("gain-npl", [[10, 0], [4, 0], [0, 9], [0, 6]]).problem())
    first, second = assignment_at(graph, np.array([10, 9])), assignment_at(graph, np.array([4, 6]))
    assert merged_best(graph, first, second).prices.tolist() == [10, 6]


def test_a_counted_run_reaches_the_milps_optimum_and_nearly_proves_it():
    problem = ring_problem(50)
    reference, run = Run(problem), Run(problem)
    solve_milp(reference)
    assert search_for(problem).name == "sparse"
    execute(run)
    assert run.value == reference.value <= run.upper_bound <= 1.0051 * reference.value
    assert not run.discarded


def test_exact_closes_the_last_of_the_gap():
    assert mpp.solve(ring_market(50, top=20_000), "gain-npl", algorithm="exact").status == "optimal"


def test_the_prices_do_not_depend_on_the_threads():
    runs = [Run(ring_problem(120), Limits(threads=threads, gap=0.02)) for threads in (1, 3)]
    one, three = map(execute, runs)
    assert (one.prices, one.upper_bound) == (three.prices, three.upper_bound)


@pytest.mark.parametrize("checks", [1, 5, 30, 60])
def test_a_run_stopped_at_any_check_keeps_a_true_bound(checks):
    class Stopped(Run):
        left = checks

        @property
        def remaining(self):
            self.left -= 1
            return 0.0 if self.left < 0 else np.inf

    case = Case("gain-npl", [[10, 7, 0], [0, 5, 4], [6, 0, 9]])
    run = Stopped(case.problem())
    SparseRounds(run).advance(1e8)
    assert run.value <= case.optimum() <= run.upper_bound
    assert not run.discarded


@pytest.mark.parametrize("terms", [{"endings": [".99"]}, {"tick": 1}, {"max_products": 9}, {"model": "gain-pl"}])
def test_what_its_moves_cannot_keep_goes_to_another_search(terms):
    assert search_for(Problem.build(ring_market(50), Terms(**{"model": "gain-npl", **terms}))).name != "sparse"
