from dataclasses import replace

import pytest

import mpp
from mpp.generate import tiers
from mpp.solvers.plugins import BOUNDS
from mpp.solvers.run import FALSE_BOUND, Run
from soak.checks import Checker, check
from soak.families import TURNS, draw_trial
from soak.findings import ALONE
from soak.selection.checks import STARTS, SelectionChecker
from soak.selection.draws import draw


@pytest.mark.parametrize("family", [name for name in TURNS if name not in ("large", "wide", "milp")])
def test_a_slice_of_the_soak_finds_no_fault(family):
    findings = check(f"{family}-0-0")
    assert findings.faults == [] and findings.solves


@pytest.mark.parametrize("bound", [method.name for method in BOUNDS if method.name not in ("selection", "attributes")])
def test_the_soak_gives_each_bound_a_run_with_no_rival(bound):
    trial = draw_trial("gain-0-0")
    case = replace(trial.case, market=tiers(12, 6, seed=1), terms={"model": "gain-npl"}, document=None)
    runs = [run | {"time_limit": None} for run in trial.runs if run.get("bound") == bound]
    checker = Checker("alone", trial._replace(case=case, runs=runs))
    checker.check()
    assert checker.findings.faults == [] and checker.findings.solves == {("gain-npl", bound + ALONE): 1}


def refuse(_):
    raise mpp.InfeasibleError("No prices fit.")


def refuse_every_design(_):
    raise mpp.InputError("No design can be offered.")


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda result: replace(result, upper_bound=result.value - 0.01, status="feasible"), "claims at most"),
        (lambda result: replace(result, guarantee=0.5), "the guarantee of"),
        (lambda result: replace(result, upper_bound=result.value + 1, status="optimal"), "says optimal"),
        (lambda result: replace(result, value=result.value + 0.01), "but evaluate gives"),
        (lambda result: replace(result, prices={"p1": 5.99, "p2": 6.99}), "breaks the ladder"),
        (lambda result: replace(result, prices={"p1": 6.5, "p2": 5.99}), "breaks the endings for p1"),
        (lambda result: replace(result, warnings=(f"HiGHS {FALSE_BOUND}",)), "warns"),
        (refuse, "claims at most -inf"),
        (lambda result: 1 / 0, "crashed"),
    ],
)
def test_the_soak_notices_each_kind_of_fault(monkeypatch, spoil, message):
    trial, solve = draw_trial("budgets-0-0"), mpp.solve
    terms = {"model": "rank-pl", "ladder": "listed", "endings": [".99"]}
    case = replace(trial.case, market=mpp.Market.from_arrays([[9, 0], [0, 6]]), terms=terms, document=None)
    monkeypatch.setattr(mpp, "solve", lambda *a, seed, **k: spoil(solve(*a, **k)) if seed else solve(*a, **k))
    checker = Checker("spoilt", trial._replace(case=case, runs=[{"seed": 0}, {"seed": 1}]))
    checker.check()
    assert any(message in fault for fault in checker.findings.faults)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda result: replace(result, upper_bound=result.value - 0.01), "solve with {} is at"),
        (lambda result: replace(result, value=result.value + 0.01), "states"),
        (lambda result: replace(result, prices={}, value=0), "the value of"),
        (lambda result: replace(result, prices={"Design 9": 50}), "has -inf"),
        (lambda result: replace(result, upper_bound=result.value + 1, status="optimal"), "says optimal"),
        (refuse, "is at -inf"),
        (refuse_every_design, "was refused"),
        (lambda result: 1 / 0, "crashed"),
    ],
)
def test_the_soak_notices_each_kind_of_fault_in_a_line(monkeypatch, spoil, message):
    solve = mpp.solve
    monkeypatch.setattr(mpp, "solve", lambda *a, **k: spoil(solve(*a, **k)))
    (checker := SelectionChecker("spoilt", draw("designs-0-1", 2000))).solve()
    assert any(message in fault for fault in checker.findings.faults)


@pytest.mark.parametrize("start", STARTS)
def test_the_soak_notices_a_bound_on_lines_that_is_too_low(monkeypatch, start):
    monkeypatch.setattr(Run, "tighten_rest", lambda run, bound, source, **_: run.tighten(0, source))
    (checker := SelectionChecker("spoilt", draw("designs-0-1", 2000))).bound_alone("selection", start)
    assert any(f"selection alone from {start}" in fault and "crashed" not in fault for fault in checker.findings.faults)
