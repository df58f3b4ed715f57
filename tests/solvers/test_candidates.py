import numpy as np
from hypothesis import assume, given, settings

from mpp.solvers.candidates import candidate_prices
from tests.oracle import cases, ruled_cases
from tests.solvers.listed import in_units


@settings(max_examples=100)
@given(cases(rules=True, top=9, consumers=10) | ruled_cases(line=(), top=8, consumers=8))
def test_candidate_prices_hold_an_optimum(case):
    assume(case.optimum() is not None)
    problem = case.problem()
    candidates = candidate_prices(problem)
    assume(candidates is not None)
    among = [p for p in case.price_lists() if all(map(np.isin, in_units(problem, p), candidates))]
    assert max(map(case.value, among)) == case.optimum()
