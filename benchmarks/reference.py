"""The rows of a reference file: the values that `solve` reaches, and how soon `exact` proves the known optima."""

from statistics import geometric_mean

from benchmarks import measure
from benchmarks.baselines import Attempt, attempt, evolution, plain_milp
from benchmarks.bench import Bench, Row
from benchmarks.report import Cell, Check
from mpp.problem import Problem
from mpp.terms import Limits

_SHARE, _SECONDS = "{:.3%}", "{:.1f} s"
_MATCHED_EXACTLY = ("30c_5p.csv", "30c_25p.csv", "60c_50p.csv")


def values(bench: Bench) -> None:
    for row in bench.rows():
        instance = bench.instance(row)
        default, long = measure.solve(instance), measure.solve(instance, "--time-limit", bench.long_time)
        is_gain = row.model.startswith("gain")
        least = 0.995 if is_gain else 1 if row.file.endswith(_MATCHED_EXACTLY) else 0.999
        long_least = 0.999 if is_gain or row.is_synthetic else 1
        bound = min(default.result["upper_bound"], long.result["upper_bound"])
        # A published value has six digits, so it may have been rounded up.
        lowest_bound = 1 - 5e-6 if row.basis == "published" else 1
        cells: dict[str, Cell | Check] = {
            "Market": row.file,
            "Model": row.model,
            "Reference": row.value,
            "Value": float(default.result["value"]),
            "Of reference": Check(_share(default.result["value"], row), ">=", least, _SHARE),
            "Bound": float(default.result["upper_bound"]),
            "Gap": f"{default.result['gap']:.2%}",
            "Time": _SECONDS.format(default.seconds)
            if row.is_synthetic
            else Check(default.seconds, "<=", 10, _SECONDS),
            f"Value in {bench.long_time:g} s": float(long.result["value"]),
            "Of reference then": Check(_share(long.result["value"], row), ">=", long_least, _SHARE),
            "Gap then": f"{long.result['gap']:.2%}",
            "Least bound, of reference": Check(_share(bound, row), ">=", lowest_bound, _SHARE),
        }
        for name, baseline in (("Plain MILP", plain_milp), ("Evolution", evolution)) if bench.baseline_time else ():
            found = attempt(baseline, instance, bench.baseline_time)
            cells[f"{name} in {bench.baseline_time:g} s"] = _describe(found, instance.problem(), row)
        bench.report.line("solve on the reference rows", cells)


def proofs(bench: Bench) -> None:
    """Where the plain MILP does not finish, its time limit stands in for its time, which understates the ratio."""
    ratios: dict[str, list[float]] = {"milp": [], "enumeration": []}
    for row in (row for row in bench.rows() if row.basis in ratios):
        instance = bench.instance(row)
        run, seconds = measure.watched(instance, "exact", Limits(time_limit=bench.proof_time))
        plain = attempt(plain_milp, instance, bench.proof_time)
        plain_seconds = plain.seconds if plain.ending == "proven" else bench.proof_time
        ratios[row.basis].append(plain_seconds / seconds)
        error = max(abs(_share(run.problem.amount(figure), row) - 1) for figure in (run.value, run.upper_bound))
        over = "" if plain.ending == "proven" else "over "
        cells: dict[str, Cell | Check] = {
            "Market": row.file,
            "Model": row.model,
            "Basis": row.basis,
            "Value": run.problem.amount(run.value),
            "Value and bound, off the optimum": Check(error, "<=", 0, _SHARE),
            "exact": f"{seconds:.2f} s",
            "Plain MILP": f"{over}{plain_seconds:.2f} s" + (f" ({plain.ending})" if over else ""),
            "Ratio": f"{over}{ratios[row.basis][-1]:.1f}",
        }
        bench.report.line("exact against the plain MILP", cells)
    for name, chosen in (("milp", ratios["milp"]), ("all", ratios["milp"] + ratios["enumeration"])):
        if chosen:
            target, goal = (Check(geometric_mean(chosen), ">=", least, "{:.1f}") for least in (5, 10))
            bench.report.line("Geometric mean of the ratios", {"Rows": name, "Target": target, "Goal": goal})


def _share(value: float, row: Row) -> float:
    return round(value / row.value, 12)


def _describe(found: Attempt, problem: Problem, row: Row) -> str:
    if found.value is None:
        return f"no prices ({found.ending})"
    proof = f", proven in {found.seconds:.1f} s" if found.ending == "proven" else ""
    return f"{_share(problem.amount(found.value), row):.2%} after {found.found_after:.1f} s{proof}"
