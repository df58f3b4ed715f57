"""Designing a line: at price points beside a plain swap search, in cents, and among a million designs."""

import time

from benchmarks import design_studies
from benchmarks.bench import Bench
from benchmarks.design_studies import MODELS, DesignCase
from benchmarks.measure import Process
from benchmarks.plain_lines import PlainStudy, best_neighbour, swap_search
from benchmarks.report import Cell, Figure, seconds, share

_RESTARTS = 20
_PROVEN = ("bags", 5)  # the study and the products that `mpp exact` gets
_MILLION_ROWS = 1000


def run(bench: Bench) -> None:
    cases = design_studies.wanted(bench, design_studies.public(bench) + design_studies.small(bench))
    huge = _million(bench)
    design_studies.compile_kernels(bench, cases + huge)
    values = {case: _at_points(bench, case, "solve") for case in cases}
    for case in cases:
        if (case.path.stem, case.products) == _PROVEN:
            _at_points(bench, case, "exact", "--time-limit", bench.proof_time)
    for case in cases:
        _in_cents(bench, case, values[case])
    for case in cases if bench.baseline_time else []:
        _beside_swaps(bench, case, values[case])
    for case in huge:
        case.process("solve", "--time-limit", 2)  # compiles the kernels of a space that is not listed
        _among_a_million(bench, case)


def _million(bench: Bench) -> list[DesignCase]:
    if bench.largest < _MILLION_ROWS:
        return []
    path = bench.markets.designs(_MILLION_ROWS, attributes=6, options=10, seed=bench.seed)
    return design_studies.wanted(bench, [DesignCase(path, model, 4) for model in MODELS])


def outcome(process: Process) -> dict[str, Cell]:
    return {
        "Value": process.result["value"],
        "Gap": share(process.result["gap"]),
        "Status": process.result["status"],
        "Time": seconds(process.seconds),
        "Memory": Figure(process.gigabytes, "{:.2f} GB"),
    }


def _of(value: float, other: float | None) -> Figure:
    return Figure(value / other if other else None, "{:.4%}")


def _at_points(bench: Bench, case: DesignCase, command: str, *options: object) -> float:
    process = case.process(command, *options)
    value = float(process.result["value"])
    cells = {**case.cells, "Command": command, "Of the reference": _of(value, case.reference), **outcome(process)}
    bench.report.line("Lines at price points", cells)
    return value


def _in_cents(bench: Bench, case: DesignCase, at_points: float) -> None:
    process = case._replace(points=()).process("solve")
    cells = {**case.cells, "Of the value at price points": _of(process.result["value"], at_points), **outcome(process)}
    bench.report.line("Lines with prices in cents", cells)


def _beside_swaps(bench: Bench, case: DesignCase, value: float) -> None:
    study, began = PlainStudy(case.path, case.model), time.perf_counter()
    ends = swap_search(study, case.products, list(map(float, case.points)), _RESTARTS, bench.seed)
    cells: dict[str, Cell] = {
        **case.cells,
        "Best, of mpp's value": _of(max(ends), value),
        "Restarts within 0.001% of it": sum(end >= value * (1 - 1e-5) for end in ends),
        "Time": seconds(time.perf_counter() - began),
    }
    bench.report.line(f"Beside a swap search with {_RESTARTS} restarts, which proves nothing", cells)


def _among_a_million(bench: Bench, case: DesignCase) -> None:
    process, study = case.process("solve"), PlainStudy(case.path, case.model)
    line, value, limits = study.line_of(process.result), process.result["value"], study.spec["design"]
    whole_prices = list(map(float, range(limits["min_price"], limits["max_price"] + 1)))
    cells: dict[str, Cell] = {
        **case.cells,
        **outcome(process),
        "Recomputed, of the value": _of(study.profit(line), value),
        "Best change of one option": _of(best_neighbour(study, line, []), value),
        "With any whole price for it": _of(best_neighbour(study, line, whole_prices), value),
    }
    bench.report.line("A million synthetic designs, with prices in cents", cells)
