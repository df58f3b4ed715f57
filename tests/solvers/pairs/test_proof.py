import numpy as np
from hypothesis import given, settings

from mpp.generate import tiers
from mpp.problem import Problem
from mpp.solvers.certify.pair_proof import proof_tree
from mpp.terms import Terms
from tests.solvers.pairs.small import TINY_CASES, enumerated, started


def nodes_of(node):
    return [node, *(below for child in node.children for below in nodes_of(child))]


def holds(node, prices):
    column = prices[node.cells.positions]
    return ((node.cells.lows <= column) & (column <= node.cells.highs)).sum() == len(prices)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(TINY_CASES)
def test_the_root_holds_every_list_and_a_leaf_each_that_beats_the_claim(case):
    """A list that beats the claim can be in no cell that was dropped for its bound, so it lies in a leaf."""
    problem = case.problem()
    prices, values = enumerated(case, problem)
    claim = values.max() - 0.6
    root = proof_tree(started(problem), claim)
    assert all(holds(root, row) for row in prices)
    leaves = [node for node in nodes_of(root) if not node.children]
    for row, value in zip(prices[values > claim], values[values > claim], strict=True):
        unsold = row > np.array(
            [problem.demand.caps[problem.demand.items == i].max(initial=0) for i in range(len(row))]
        )
        assert unsold.any() or any(holds(leaf, row) and leaf.bound >= value - 1e-9 for leaf in leaves)


def test_it_stops_at_the_most_nodes_and_leaves_the_run_alone():
    run = started(Problem.build(tiers(200, 6, seed=1, cents=True), Terms("gain-npl")))
    assert 7 <= len(nodes_of(proof_tree(run, 0.0, most_nodes=7))) <= 10
    assert run.upper_bound == np.inf and run.value == 0
