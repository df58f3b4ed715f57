"""A box whose price lists differ only in prices at which next to nothing sells."""

import math

import numpy as np
import pytest

from mpp.market.money import WITHDRAWN
from mpp.problem import Problem
from mpp.solvers.relaxations.sales_check import SalesCheck
from mpp.solvers.relaxations.weighing import Weights
from mpp.solvers.tree.box import Box
from mpp.solvers.tree.boxes import BoxBranching
from mpp.solvers.tree.cells import Cells
from mpp.terms import Terms
from tests.oracle import Case
from tests.solvers.bounding import RELAXATIONS, relaxation_of, started


@pytest.mark.parametrize("name", RELAXATIONS)
def test_it_is_closed_at_its_value_however_poor_its_multipliers(name):
    terms = Terms(model="logit-npl", noise=1, tick=1, max_products=2)
    problem = Problem.build(Case("gain-npl", [[10, 10]]).market(), terms)
    relaxation = relaxation_of(name, started(problem))
    branching = BoxBranching(relaxation, SalesCheck(problem))
    cells = Cells.of(np.array([0, 1, 3]), np.array([8, 1000, WITHDRAWN]), np.array([8, 2000, WITHDRAWN]))
    poor = relaxation.first_multipliers(cells)._replace(weights=Weights(on_prices=[np.array([1e9])]))

    found = branching.examine(Box.unexplored(cells, poor, 100.0)._replace(rules=branching.root.rules), 0.0)

    value = 8 / (1 + math.exp(-2))
    assert found.node is None and value <= found.bound < value + 1e-9
