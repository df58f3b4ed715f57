import numpy as np

from mpp.solvers.relaxations.majorants.classes import _lines
from mpp.solvers.utilities.pieces import Ends


def test_the_lines_of_a_piece_lie_above_the_curve_for_any_multiplier():
    rng, steps = np.random.default_rng(0), np.linspace(0, 1, 41)[:, None]
    utilities, multipliers = rng.normal(0, 1, (500, 2)), rng.normal(5, 5, (500, 1))
    one = np.zeros(2, np.int64)
    ends = Ends(np.array([0, 2]), np.array([4, 7]), np.array([4.0, 7.0]), one, one, np.array([1, 0]), 7.0)
    lines = _lines(ends, utilities, np.exp(utilities), 0.0)
    low, high = np.maximum(
        lines.heights - multipliers * lines.slopes, lines.other_heights - multipliers * lines.other_slopes
    ).T
    curve = (4 + 3 * steps - multipliers.T) * np.exp((1 - steps) * utilities[:, 0] + steps * utilities[:, 1])
    assert ((1 - steps) * low + steps * high >= curve - 1e-12).all()
