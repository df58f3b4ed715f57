import numpy as np

from mpp.solvers.tree.cells import Cells
from mpp.solvers.tree.domain import PriceDomain
from tests.oracle import Case


def test_a_cell_that_begins_between_two_budgets_has_no_empty_half():
    """The ladder may raise a cell's low to the price of the rung below."""
    domain = PriceDomain(Case("max-pl", [[9, 0], [2, 0], [0, 4]]).problem())
    cells, _ = domain.split(Cells.of(np.arange(3), np.array([4, 4]), np.array([9, 4])), np.array([True, False]))
    assert (cells.lows <= cells.highs).all() and cells.lows[1] == 9
