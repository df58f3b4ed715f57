"""Branching on the few levels that a tight limit on the number of prices leaves, against enumeration."""

import numpy as np
import pytest

from mpp.rules.line.price_count import _Levels
from tests.oracle import Case
from tests.solvers.bounding import RELAXATIONS, check_optimum, prove
from tests.solvers.listed import listed_case


@pytest.mark.parametrize("name", RELAXATIONS)
def test_branching_on_levels_reaches_the_enumerated_optimum(name, monkeypatch):
    branches, alternatives = [], _Levels.alternatives

    def recorded(*arguments):
        branches.extend(found := alternatives(*arguments))
        return found

    monkeypatch.setattr(_Levels, "alternatives", recorded)
    for seed in range(9):
        rng = np.random.default_rng(seed)
        budgets = rng.integers(1, 6, (14, 5)) * (rng.random((14, 5)) < 0.35)
        model, limits = ["gain-npl", "min-npl", "rank-npl"][seed % 3], {i: {"max_price": 5} for i in range(seed % 6)}
        listed = listed_case(Case(model, budgets.tolist(), limits=limits, max_prices=1 + seed % 2))
        check_optimum(prove(name, listed), listed)
    assert branches
