import pytest
from hypothesis import given, settings

import mpp
from mpp.bounds.branching import Prover
from mpp.bounds.budget import budget_bound
from mpp.model import MODELS
from mpp.run import Run
from tests.oracle import cases


@pytest.mark.parametrize("algorithm", ["solve", "exact"])
@pytest.mark.parametrize("model", MODELS)
@settings(max_examples=40)
@given(data=cases(rules=True))
def test_small_markets_are_solved_to_the_enumerated_optimum(model, algorithm, data):
    data.model = model
    optimum = data.optimum()
    if optimum is None:
        with pytest.raises(mpp.InfeasibleError):
            data.solve(algorithm=algorithm)
        return
    result = data.solve(algorithm=algorithm)
    data.check(result, optimum)
    assert result.status == "optimal"


@pytest.mark.parametrize("model", MODELS)
@given(case=cases(rules=True, top=9, consumers=10))
def test_branching_alone_reaches_the_optimum_and_never_bounds_below_it(model, case):
    case.model = model
    if (optimum := case.optimum()) is None:
        return
    run = Run(case.problem())
    run.offer(run.problem.allowed.highs)
    run.tighten(budget_bound(run.problem))
    prover = Prover(run, run.offer)
    for _ in range(5000):
        prover.advance(1)
        assert run.problem.amount(run.upper_bound) >= float(optimum) - 1e-9
        if run.proven:
            break
    assert run.proven
    assert run.problem.amount(run.value) == pytest.approx(float(optimum))
