import numpy as np
import pytest

from mpp.solvers.relaxations.majorants.separable import LineShape, stops_of
from mpp.solvers.utilities.findings import Findings, record
from mpp.solvers.utilities.pieces import Ends


def found(prices, sums, goal, has_ladder):
    """For two positions with one piece each."""
    cells, partners = np.array([0, 0, 1, 1]), np.array([1, 0, 3, 2])
    ends = Ends(np.array([0, 2, 4]), np.array(prices), np.zeros(4), cells.copy(), cells, partners, 1.0)
    findings = Findings.blank(1, 2, 2)
    record(ends, stops_of(ends, LineShape(has_ladder, 2)), np.array(sums, float), goal, findings, 0)
    return findings


def test_a_trim_keeps_exactly_the_prices_that_can_beat_the_goal():
    """The sum is 1 + (p - 100) / 10 + (200 - q) / 5, which is 31 at best."""
    findings = found([100, 200, 100, 200], [0, 10, 20, 0, 1], goal=24.95, has_ladder=False)
    assert findings.cell_bounds.tolist() == [[31, 31]]
    assert (findings.lows.tolist(), findings.tops.tolist()) == ([[140, 100]], [[200, 130]])


def test_on_a_ladder_the_best_price_may_be_an_end_of_another_rung():
    """The sum is (200 - p) / 10 + (q - 50) / 5 with p >= q, so both are best at 150."""
    findings = found([100, 200, 50, 150], [10, 0, 0, 20, 0], goal=0.0, has_ladder=True)
    assert findings.cell_bounds[0] == pytest.approx([25, 25])
    assert findings.prices.tolist() == [[150, 150]]
