"""Designing a line: at price points beside a plain swap search, in cents, and among a million designs."""

import time

from benchmarks import design_studies
from benchmarks.bench import Bench
from benchmarks.design_studies import MODELS, DesignRun
from benchmarks.measure import Process
from benchmarks.plain_lines import PlainStudy, best_neighbour, swap_search
from benchmarks.report import Cell, Figure, seconds, share

_RESTARTS = 20
_PROVEN = ("bags", 5)  # the study and the products that `mpp exact` gets
_MILLION_ROWS = 1000


def run(bench: Bench) -> None:
    runs = design_studies.wanted(bench, design_studies.public(bench) + design_studies.small(bench))
    huge = _million(bench)
    design_studies.compile_kernels(bench, runs + huge)
    values = {one: _at_points(bench, one, "solve") for one in runs}
    for one in runs:
        if (one.path.stem, one.products) == _PROVEN:
            _at_points(bench, one, "exact", "--time-limit", bench.proof_time)
    for one in runs:
        _in_cents(bench, one, values[one])
    for one in runs if bench.baseline_time else []:
        _beside_swaps(bench, one, values[one])
    for one in huge:
        one.process("solve", "--time-limit", 2)  # compiles the kernels of a space that is not listed
        _among_a_million(bench, one)


def _million(bench: Bench) -> list[DesignRun]:
    if bench.largest < _MILLION_ROWS:
        return []
    path = bench.markets.designs(_MILLION_ROWS, attributes=6, options=10, seed=bench.seed)
    return design_studies.wanted(bench, [DesignRun(path, model, 4) for model in MODELS])


def _outcome(process: Process) -> dict[str, Cell]:
    return {
        "Value": process.result["value"],
        "Gap": share(process.result["gap"]),
        "Status": process.result["status"],
        "Time": seconds(process.seconds),
        "Memory": Figure(process.gigabytes, "{:.2f} GB"),
    }


def _of(value: float, other: float | None) -> Figure:
    return Figure(value / other if other else None, "{:.4%}")


def _at_points(bench: Bench, one: DesignRun, command: str, *options: object) -> float:
    process = one.process(command, *options)
    value = float(process.result["value"])
    cells = {**one.cells, "Command": command, "Of the reference": _of(value, one.reference), **_outcome(process)}
    bench.report.line("Lines at price points", cells)
    return value


def _in_cents(bench: Bench, one: DesignRun, at_points: float) -> None:
    process = one._replace(points=()).process("solve")
    cells = {**one.cells, "Of the value at price points": _of(process.result["value"], at_points), **_outcome(process)}
    bench.report.line("Lines with prices in cents", cells)


def _beside_swaps(bench: Bench, one: DesignRun, value: float) -> None:
    study, began = PlainStudy(one.path, one.model), time.perf_counter()
    ends = swap_search(study, one.products, list(map(float, one.points)), _RESTARTS, bench.seed)
    cells: dict[str, Cell] = {
        **one.cells,
        "Best, of mpp's value": _of(max(ends), value),
        "Restarts within 0.001% of it": sum(end >= value * (1 - 1e-5) for end in ends),
        "Time": seconds(time.perf_counter() - began),
    }
    bench.report.line(f"Beside a swap search with {_RESTARTS} restarts, which proves nothing", cells)


def _among_a_million(bench: Bench, one: DesignRun) -> None:
    process, study = one.process("solve"), PlainStudy(one.path, one.model)
    line, value, limits = study.line_of(process.result), process.result["value"], study.spec["design"]
    whole_prices = list(map(float, range(limits["min_price"], limits["max_price"] + 1)))
    cells: dict[str, Cell] = {
        **one.cells,
        **_outcome(process),
        "Recomputed, of the value": _of(study.profit(line), value),
        "Best change of one option": _of(best_neighbour(study, line, []), value),
        "With any whole price for it": _of(best_neighbour(study, line, whole_prices), value),
    }
    bench.report.line("A million synthetic designs, with prices in cents", cells)
