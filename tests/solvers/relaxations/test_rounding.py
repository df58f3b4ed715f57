"""Every allowance for rounding is needed: without it, a bound that is tight falls below the exact value.

The weights have too many digits for the sums to be exact. The expected values are worked out in fractions.
"""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import mpp
from mpp.problem import Problem
from mpp.solvers.relaxations.chain.program import chain_tables
from mpp.solvers.relaxations.chain.tables import ChainLayout
from mpp.solvers.relaxations.majorants.term import MajorantScores
from mpp.solvers.relaxations.pairs.descent import PairDescent
from mpp.solvers.relaxations.stock import StockScores
from mpp.solvers.relaxations.weighing import Weighing, Weights
from mpp.solvers.run import Run
from mpp.solvers.sparse.graph import graph_of
from mpp.solvers.sparse.messages import offers_of, proven_bound
from mpp.solvers.tree.cells import Cells
from mpp.terms import Terms
from tests.solvers.bounding import RELAXATIONS, box_of, relaxation_of, started
from tests.solvers.utilities.reference import StudyCase

SEEDS = range(20)
PRICES = np.array([700_000_001, 300_000_007])


def captives(seed, model="gain-npl", stock=None, **terms):
    """Each consumer wants one product, and can just afford it at `PRICES`. Also gives what those earn, the most."""
    wanted, weights = np.arange(30) % 2, np.random.default_rng(seed).lognormal(0, 1, 30)
    products = [mpp.Product(name, stock=stock) for name in "AB"]
    market = mpp.Market.from_arrays(np.eye(2)[wanted] * PRICES, products=products, weights=weights)
    value = sum(Fraction(weight) * int(price) for weight, price in zip(weights, PRICES[wanted], strict=True))
    return Problem.build(market, Terms(model, tick=1, **terms)), value


def steep_logit(seed):
    """A utility near 0 is the difference of two numbers near a billion. Also gives what `PRICES` earn."""
    rng = np.random.default_rng(seed)
    slopes = -rng.uniform(0.5, 1, (1, 2))
    levels, limits = rng.normal(-1, 0.3, (1, 2)) - slopes * PRICES, {i: {"max_price": 10**9} for i in range(2)}
    case = StudyCase("logit-npl", levels, slopes, 0.0, np.ones(1), [0, 0], limits=limits, terms={"tick": 1})
    odds = [(Decimal(levels[0, i]) + Decimal(slopes[0, i]) * int(PRICES[i])).exp() for i in range(2)]
    return case.problem(), Fraction(sum(int(PRICES[i]) * odds[i] for i in range(2)) / (1 + sum(odds)))


def one_list():
    return Cells.of(np.arange(3), PRICES, PRICES)


def assert_barely_above(bound, value, share=1e-9):
    assert value <= bound <= value * (1 + Fraction(share))


def test_a_run_adds_the_error_of_a_sum_of_floats_to_a_bound():
    for seed in SEEDS:
        problem, value = captives(seed)
        run = Run(problem)
        run.tighten(float(problem.market.weights @ np.tile(PRICES, 15)), "a sum")
        assert_barely_above(run.exact_bound, value)


@pytest.mark.parametrize("name", RELAXATIONS)
def test_a_relaxations_error_covers_the_rounding_of_its_sums(name):
    for seed in SEEDS:
        problem, value = captives(seed)
        relaxation = relaxation_of(name, started(problem))
        box = box_of(relaxation, PRICES)._replace(bound=2 * float(value))
        bound = relaxation.tighten(box, float(value), -np.inf).box.bound
        assert_barely_above(Fraction(bound) + Fraction(relaxation.error), value)


def test_the_pair_tables_allow_for_the_rounding_of_huge_messages():
    for seed in SEEDS:
        problem, value = captives(seed)
        relaxation = relaxation_of("pairs", started(problem))
        box = box_of(relaxation, PRICES)._replace(bound=2 * float(value))
        box.multipliers.messages[[0, 1], [1, 0]] = np.random.default_rng(seed).normal(0, 1e19, 2)
        after, _ = PairDescent(relaxation._model, box, box.multipliers.nodes, 1.0).bounded()
        assert_barely_above(Fraction(after.bound) + Fraction(relaxation.error), value, 1e-2)


def test_the_pair_tables_allow_for_the_rounding_of_utilities():
    for seed in SEEDS:
        problem, value = steep_logit(seed)
        relaxation = relaxation_of("pairs", started(problem))
        box = box_of(relaxation, PRICES)
        box.multipliers.parts[0].bases[:] = 0  # On one price list, that makes the inequality exact.
        after, _ = PairDescent(relaxation._model, box, box.multipliers.nodes, 1.0).bounded()
        assert_barely_above(Fraction(after.bound) + Fraction(relaxation.error), value, 1e-2)


def test_the_majorants_allow_for_the_rounding_of_utilities():
    for seed in SEEDS:
        problem, value = steep_logit(seed)
        found = MajorantScores(Run(problem), problem).scores(one_list(), np.zeros(2), None, np.zeros(2))
        assert_barely_above(sum(map(Fraction, found.scores)), value, 1e-2)


def test_the_bound_for_stock_allows_for_the_rounding_of_its_sums():
    for seed in SEEDS:
        problem, value = captives(seed, "max-npl", stock=1000)
        found = StockScores(problem).scores(one_list(), np.zeros(2), None, np.zeros(2))
        assert_barely_above(sum(map(Fraction, found.scores)), value)


def test_the_constant_of_a_limit_allows_for_the_rounding_of_its_multiplier():
    for seed in SEEDS:
        problem, _ = captives(seed, min_buyers=1)
        box, multiplier = box_of(relaxation_of("boxes", started(problem)), PRICES), 1e15 / 7
        layout, given = ChainLayout(chain_tables(box.cells, 0, False)), Weights(on_sales=[np.array([multiplier])])
        constant = Weighing(problem, box, layout, given, 1.0).constant()
        charged = Fraction(multiplier) * sum(map(Fraction, problem.market.weights))
        assert_barely_above(charged, -Fraction(constant))


def test_the_sparse_bound_allows_for_the_rounding_of_its_messages():
    for seed in SEEDS:
        problem, value = captives(seed)
        graph, prices = graph_of(problem), PRICES[:, None].copy()
        messages = np.random.default_rng(seed).normal(0, 1e12, (len(graph.items), 1))
        assert_barely_above(Fraction(proven_bound(graph, offers_of(graph, prices, prices), messages)), value, 1e-2)
